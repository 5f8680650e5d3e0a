//! Runs numbered batches on several threads, and adds them up in their order.
//!
//! A batch's counts depend on its number alone, and the decision to stop is taken after each batch in turn. So the
//! result is the same whichever thread ran what.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

use crate::tally::Tally;

/// How far the threads may run ahead of the oldest unfinished batch. It bounds memory when one is descheduled.
const LOOKAHEAD: u64 = 4096;

/// What each of an engine's batches holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch {
    /// Independent fades, or frames.
    pub fades: u64,
    /// Bits in each, over all users.
    pub fade_bits: u64,
}

/// One thread's simulator.
pub(crate) trait Engine: Send {
    fn batch(&self) -> Batch;

    /// `None` if `cutoff` passed before the batch was whole.
    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally>;
}

/// When a batch under way is abandoned. One of the largest cell can take minutes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cutoff(pub Option<Instant>);

impl Cutoff {
    /// `None` once it has passed.
    pub fn check(self) -> Option<()> {
        self.0.is_none_or(|cutoff| Instant::now() < cutoff).then_some(())
    }
}

struct Ledger {
    unclaimed: Range<u64>,
    next_to_add: u64,
    early: BTreeMap<u64, Tally>,
    total: Tally,
    closed: bool,
}

struct Shared<F> {
    ledger: Mutex<Ledger>,
    advanced: Condvar,
    is_enough: F,
    cutoff: Cutoff,
}

impl<F: Fn(&Tally) -> bool> Shared<F> {
    fn lock(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn claim(&self) -> Option<u64> {
        let too_far = |ledger: &mut Ledger| !ledger.closed && ledger.unclaimed.start - ledger.next_to_add >= LOOKAHEAD;
        let mut ledger = self.advanced.wait_while(self.lock(), too_far).unwrap_or_else(PoisonError::into_inner);
        if ledger.closed { None } else { ledger.unclaimed.next() }
    }

    fn hand_in(&self, batch: u64, tally: Tally) -> Tally {
        let ledger = &mut *self.lock();
        let anyone_waits = ledger.unclaimed.start - ledger.next_to_add >= LOOKAHEAD;
        ledger.early.insert(batch, tally);
        while !ledger.closed
            && let Some(next) = ledger.early.remove(&ledger.next_to_add)
        {
            ledger.total += next;
            ledger.next_to_add += 1;
            ledger.closed = (self.is_enough)(&ledger.total);
        }
        if anyone_waits {
            self.advanced.notify_all();
        }
        ledger.total
    }

    fn close(&self) {
        self.lock().closed = true;
        self.advanced.notify_all();
    }

    fn work(&self, engine: &mut dyn Engine, mut go_on: impl FnMut(&Tally) -> bool) {
        let _guard = CloseOnPanic(self);
        while let Some(batch) = self.claim() {
            let Some(tally) = engine.run(batch, self.cutoff) else { return self.close() };
            let total = self.hand_in(batch, tally);
            if !go_on(&total) {
                // Batches under way still count, so that even the shortest run has a result.
                let mut ledger = self.lock();
                ledger.unclaimed.end = ledger.unclaimed.start;
            }
        }
    }
}

/// Releases the threads that would otherwise wait for ever on a batch whose thread panicked.
struct CloseOnPanic<'a, F: Fn(&Tally) -> bool>(&'a Shared<F>);

impl<F: Fn(&Tally) -> bool> Drop for CloseOnPanic<'_, F> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.close();
        }
    }
}

/// Runs `batches`, one engine to a thread, until they end, the total `is_enough`, or `go_on` says no.
///
/// The first engine runs on the calling thread, which calls `go_on` after each of its batches.
pub(crate) fn run(
    engines: &mut [Box<dyn Engine>],
    batches: Range<u64>,
    cutoff: Cutoff,
    is_enough: impl Fn(&Tally) -> bool + Sync,
    go_on: impl FnMut(&Tally) -> bool,
) -> Tally {
    let (next_to_add, early, total) = (batches.start, BTreeMap::new(), Tally::default());
    let ledger = Mutex::new(Ledger { unclaimed: batches, next_to_add, early, total, closed: false });
    let shared = &Shared { ledger, advanced: Condvar::new(), is_enough, cutoff };
    if let Some((first, others)) = engines.split_first_mut() {
        thread::scope(|scope| {
            for engine in others {
                // A thread that the system refuses only makes the run slower.
                let _ = thread::Builder::new().spawn_scoped(scope, || shared.work(engine.as_mut(), |_| true));
            }
            shared.work(first.as_mut(), go_on);
        });
    }
    shared.lock().total
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Batch n has n errors.
    struct Counter;

    impl Engine for Counter {
        fn batch(&self) -> Batch {
            Batch { fades: 1, fade_bits: 1000 }
        }

        fn run(&mut self, batch: u64, _: Cutoff) -> Option<Tally> {
            thread::yield_now();
            let mut tally = Tally::default();
            tally.add_fade(1000, batch);
            Some(tally)
        }
    }

    fn engines(count: usize) -> Vec<Box<dyn Engine>> {
        (0..count).map(|_| Box::new(Counter) as _).collect()
    }

    #[test]
    fn stops_at_the_same_batch_on_any_number_of_threads() {
        for threads in [1, 2, 7] {
            let total =
                run(&mut engines(threads), 0..u64::MAX, Cutoff::default(), |total| total.bit_errors >= 5000, |_| true);
            assert_eq!((total.fades, total.bit_errors), (101, 5050));
        }
    }

    #[test]
    fn an_interrupted_run_holds_an_unbroken_series_of_batches() {
        let total = run(&mut engines(3), 0..u64::MAX, Cutoff::default(), |_| false, |total| total.fades < 20);
        assert!(total.fades >= 20);
        assert_eq!(total.bit_errors, total.fades * (total.fades - 1) / 2);
    }
}
