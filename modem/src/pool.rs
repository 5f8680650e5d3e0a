//! Threads that share the jobs of one step.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// Samples of a frame that repay one more thread. Waking it takes about as long as a tenth of them.
const SAMPLES_PER_THREAD: usize = 1 << 15;

thread_local! {
    /// The sum so far, while [`Pool::time_shared`] runs.
    static SHARED: Cell<Option<Duration>> = const { Cell::new(None) };
}

/// The calling thread and its helpers. A clone shares the helpers, and the default has none.
///
/// Which thread takes which job is left to chance. So that no result depends on it, cut the jobs without regard to
/// [`threads`](Self::threads), let each write to a place of its own, and add those places up in order afterwards.
#[derive(Clone, Debug, Default)]
pub struct Pool {
    helpers: Option<Arc<ThreadPool>>,
}

impl Pool {
    /// So many threads, the caller's included. If the system refuses them, the caller works alone.
    pub fn new(threads: usize) -> Self {
        let helpers = || ThreadPoolBuilder::new().num_threads(threads - 1).thread_name(|_| "dsp".into()).build().ok();
        Self { helpers: (threads > 1).then(helpers).flatten().map(Arc::new) }
    }

    /// For a process of a cell that handles `samples` in a frame, over all antennas: `threads`, if that is given.
    ///
    /// Otherwise it takes as many as the frame repays, up to half of the cores, since the cell's other processes may
    /// work on the same host at the same time.
    pub fn for_cell(threads: Option<usize>, samples: usize) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self::new(threads.unwrap_or_else(|| (samples / SAMPLES_PER_THREAD).min(cores() / 2)))
    }

    /// The number of threads, the caller's included.
    pub fn threads(&self) -> usize {
        1 + self.helpers.as_ref().map_or(0, |helpers| helpers.current_num_threads())
    }

    /// Does `work` on every job, and returns when all are done.
    pub fn for_each<J>(&self, jobs: impl IntoIterator<Item = J, IntoIter: Send>, work: impl Fn(J) + Sync) {
        self.for_each_with(&mut Vec::new(), || (), jobs, |(), job| work(job));
    }

    /// As [`for_each`](Self::for_each), with a scratch for each thread. `new` makes those that `scratches` lacks.
    pub fn for_each_with<S: Send, J>(
        &self,
        scratches: &mut Vec<S>,
        new: impl FnMut() -> S,
        jobs: impl IntoIterator<Item = J, IntoIter: Send>,
        work: impl Fn(&mut S, J) + Sync,
    ) {
        let jobs = jobs.into_iter();
        let most_jobs = jobs.size_hint().1.unwrap_or(usize::MAX);
        // Taken, so that a step within a step is not counted twice.
        let timed = if most_jobs > 1 { SHARED.take().map(|sum| (sum, Instant::now())) } else { None };
        let threads = self.threads().min(most_jobs).max(1);
        scratches.resize_with(threads.max(scratches.len()), new);
        let (own, others) = scratches[..threads].split_first_mut().expect("there is at least one thread");
        let jobs = Mutex::new(jobs.fuse());
        // A job that panicked in the queue ends it, and the scope passes the panic on.
        let next = || jobs.lock().ok()?.next();
        let drain = |scratch: &mut S| std::iter::from_fn(next).for_each(|job| work(scratch, job));
        match &self.helpers {
            Some(helpers) if threads > 1 => helpers.in_place_scope(|scope| {
                others.iter_mut().for_each(|scratch| scope.spawn(|_| drain(scratch)));
                drain(own);
            }),
            _ => drain(own),
        }
        if let Some((sum, start)) = timed {
            SHARED.set(Some(sum + start.elapsed()));
        }
    }

    /// For a benchmark: the time that `work` spends in steps of more than one job. On one thread, the rest is serial.
    pub fn time_shared(work: impl FnOnce()) -> Duration {
        SHARED.set(Some(Duration::ZERO));
        work();
        SHARED.take().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn every_job_is_done_once() {
        for (threads, jobs) in [(0, 3), (1, 0), (2, 1), (2, 100), (5, 0), (5, 3), (5, 100)] {
            let (mut done, mut counts) = (vec![0; jobs], Vec::new());
            Pool::new(threads).for_each_with(&mut counts, usize::default, &mut done, |count, job| {
                *count += 1;
                *job += 1;
            });
            assert_eq!((done, counts.iter().sum()), (vec![1; jobs], jobs));
            assert!(counts.len() <= threads.min(jobs).max(1));
        }
    }

    #[test]
    fn all_threads_work_at_once() {
        let all = Barrier::new(3);
        Pool::new(3).for_each(0..3, |_| _ = all.wait());
    }
}
