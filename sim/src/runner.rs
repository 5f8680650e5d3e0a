//! Runs numbered batches on several threads, and adds them up in their order.
//!
//! A batch's counts depend on its number alone, and the decision to stop is taken after each batch in turn. So the
//! result is the same whichever thread ran what.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use blindlink_mimo::PrecoderError;

use crate::engine::{Cutoff, Engine};
use crate::tally::Tally;

/// How far the threads may run ahead of the oldest unfinished batch. It bounds memory when one is descheduled.
const LOOKAHEAD: u64 = 4096;
/// Or so many claims, if that is further.
const LOOKAHEAD_CLAIMS: u64 = 64;

struct Ledger {
    unclaimed: Range<u64>,
    next_to_add: u64,
    early: BTreeMap<u64, Tally>,
    total: Tally,
    closed: bool,
    /// The first batch that failed, and why.
    failure: Option<(u64, PrecoderError)>,
}

struct Shared<F> {
    ledger: Mutex<Ledger>,
    advanced: Condvar,
    is_enough: F,
    cutoff: Cutoff,
    /// The batches in a claim.
    stride: u64,
}

impl<F: Fn(&Tally) -> bool> Shared<F> {
    fn lock(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_too_far(&self, ledger: &Ledger) -> bool {
        !ledger.unclaimed.is_empty()
            && ledger.unclaimed.start - ledger.next_to_add >= LOOKAHEAD.max(LOOKAHEAD_CLAIMS * self.stride)
    }

    fn claim(&self) -> Option<Range<u64>> {
        let waited = self.advanced.wait_while(self.lock(), |ledger| self.is_too_far(ledger));
        let unclaimed = &mut waited.unwrap_or_else(PoisonError::into_inner).unclaimed;
        let claim = unclaimed.start..unclaimed.start.saturating_add(self.stride).min(unclaimed.end);
        unclaimed.start = claim.end;
        (!claim.is_empty()).then_some(claim)
    }

    /// The total so far, and whether it is final.
    fn hand_in(&self, batch: u64, tally: Tally) -> (Tally, bool) {
        let ledger = &mut *self.lock();
        let anyone_waits = self.is_too_far(ledger);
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
        (ledger.total, ledger.closed)
    }

    fn fail(&self, batch: u64, error: PrecoderError) {
        let failure = &mut self.lock().failure;
        *failure = failure.take().filter(|(earlier, _)| *earlier < batch).or(Some((batch, error)));
    }

    fn work(&self, engine: &mut dyn Engine, mut go_on: impl FnMut(&Tally) -> bool) {
        let _guard = EndClaims(self);
        while let Some(claim) = self.claim() {
            if let Err(error) = engine.prepare(claim.clone()) {
                return self.fail(claim.start, error);
            }
            for batch in claim {
                let Some(tally) = engine.run(batch, self.cutoff) else {
                    return engine.take_failure().map_or((), |error| self.fail(batch, error));
                };
                let (total, closed) = self.hand_in(batch, tally);
                if !go_on(&total) || closed {
                    return;
                }
            }
        }
    }
}

/// Once one thread leaves, even by a panic, no other starts or waits for more. Batches under way still count, so that
/// even the shortest run has a result.
struct EndClaims<'a, F: Fn(&Tally) -> bool>(&'a Shared<F>);

impl<F: Fn(&Tally) -> bool> Drop for EndClaims<'_, F> {
    fn drop(&mut self) {
        let unclaimed = &mut self.0.lock().unclaimed;
        unclaimed.end = unclaimed.start;
        self.0.advanced.notify_all();
    }
}

/// Runs `batches`, one engine to a thread, until they end, the total `is_enough`, or `go_on` says no.
///
/// The first engine runs on the calling thread, which calls `go_on` after each of its batches. A failure in a batch that
/// one thread alone would not have reached is no failure.
pub(crate) fn run(
    engines: &mut [Box<dyn Engine + '_>],
    batches: Range<u64>,
    cutoff: Cutoff,
    is_enough: impl Fn(&Tally) -> bool + Sync,
    go_on: impl FnMut(&Tally) -> bool,
) -> Result<Tally, PrecoderError> {
    let (first, others) = engines.split_first_mut().expect("a run has an engine");
    let (next_to_add, early, total) = (batches.start, BTreeMap::new(), Tally::default());
    let ledger = Mutex::new(Ledger { unclaimed: batches, next_to_add, early, total, closed: false, failure: None });
    let shared = &Shared { ledger, advanced: Condvar::new(), is_enough, cutoff, stride: first.stride() };
    thread::scope(|scope| {
        for engine in others {
            // A thread that the system refuses only makes the run slower.
            let _ = thread::Builder::new().spawn_scoped(scope, || shared.work(engine.as_mut(), |_| true));
        }
        shared.work(first.as_mut(), go_on);
    });
    let ledger = &mut *shared.lock();
    ledger.failure.take().filter(|_| !ledger.closed).map_or(Ok(ledger.total), |(_, error)| Err(error))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Batch;

    /// Batch n has n errors. It takes three at a time, and fails from batch 102 on.
    struct Counter;

    impl Engine for Counter {
        fn batch(&self) -> Batch {
            Batch { fades: 1, fade_bits: 1000 }
        }

        fn stride(&self) -> u64 {
            3
        }

        fn prepare(&mut self, batches: Range<u64>) -> Result<(), PrecoderError> {
            if batches.start < 102 { Ok(()) } else { Err(PrecoderError::own(batches.start.to_string())) }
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
    fn stops_or_fails_at_the_same_batch_on_any_number_of_threads() {
        for threads in [1, 2, 7] {
            let until = |errors| {
                run(&mut engines(threads), 0..u64::MAX, Cutoff::default(), |total| total.bit_errors >= errors, |_| true)
            };
            assert_eq!(until(5000).map(|total| (total.fades, total.bit_errors)).unwrap(), (101, 5050));
            assert_eq!(until(6000).unwrap_err().to_string(), "the precoder failed: 102");
        }
    }

    #[test]
    fn an_interrupted_run_holds_an_unbroken_series_of_batches() {
        let total = run(&mut engines(3), 0..100, Cutoff::default(), |_| false, |total| total.fades < 20).unwrap();
        assert!(total.fades >= 20);
        assert_eq!(total.bit_errors, total.fades * (total.fades - 1) / 2);
    }
}
