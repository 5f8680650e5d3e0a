//! A thread that does the waiting for a disk, so that a service's own thread never has to.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// Roughly what a job takes besides its data, so that small ones count too.
const JOB_BYTES: usize = 1024;
/// The most that one wait is charged, so that a process that is kept off the processor does not blame its disk.
const WAIT_SLICE: Duration = Duration::from_millis(10);

/// Does jobs in order, and gives an outcome for each. Dropping it waits until all are done.
///
/// Its owner bounds the memory, by holding back work while the [backlog](Self::backlog_bytes) is long.
pub struct Worker<Job, Outcome> {
    /// Fields are dropped in order: this one closes the thread's queue before the next waits for its end.
    start: Box<dyn FnMut(Job) + Send>,
    _thread: Joined,
    outcomes: Receiver<Outcome>,
    /// The size of each job whose outcome has not been taken, and their sum.
    sizes: VecDeque<usize>,
    backlog_bytes: usize,
}

struct Joined(Option<JoinHandle<()>>);

impl Drop for Joined {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

impl<Job: Send + 'static, Outcome: Send + 'static> Worker<Job, Outcome> {
    /// One with no thread, which does each job as it is pushed.
    pub fn inline(mut work: impl FnMut(Job) -> Outcome + Send + 'static) -> Self {
        let (done, outcomes) = mpsc::channel();
        let start = Box::new(move |job| drop(done.send(work(job))));
        Self { start, _thread: Joined(None), outcomes, sizes: VecDeque::new(), backlog_bytes: 0 }
    }

    /// Moves the work to a thread of this name, after which pushing never waits.
    pub fn spawn(self, name: &str) -> io::Result<Self> {
        let ((jobs, queued), work) = (mpsc::channel(), self.start);
        let thread = std::thread::Builder::new().name(name.into()).spawn(move || queued.into_iter().for_each(work))?;
        // A thread that has panicked shows in `take`.
        Ok(Self { start: Box::new(move |job| drop(jobs.send(job))), _thread: Joined(Some(thread)), ..self })
    }

    /// Queues a job that stands for `bytes` of data.
    pub fn push(&mut self, job: Job, bytes: usize) {
        self.sizes.push_back(JOB_BYTES + bytes);
        self.backlog_bytes += JOB_BYTES + bytes;
        (self.start)(job);
    }

    /// The oldest job's outcome, if there is a job and it is done within `patience`, from which the wait is taken off.
    pub fn take(&mut self, patience: &mut Duration) -> Option<Outcome> {
        let bytes = *self.sizes.front()?;
        let outcome = loop {
            let (started, wait) = (Instant::now(), WAIT_SLICE.min(*patience));
            let outcome = self.outcomes.recv_timeout(wait);
            *patience -= started.elapsed().min(wait);
            if patience.is_zero() || !matches!(outcome, Err(RecvTimeoutError::Timeout)) {
                break outcome;
            }
        };
        assert!(!matches!(outcome, Err(RecvTimeoutError::Disconnected)), "the disk's thread has panicked");
        let outcome = outcome.ok()?;
        self.sizes.pop_front();
        self.backlog_bytes -= bytes;
        Some(outcome)
    }

    /// The size of the jobs whose outcomes have not been taken.
    pub fn backlog_bytes(&self) -> usize {
        self.backlog_bytes
    }
}
