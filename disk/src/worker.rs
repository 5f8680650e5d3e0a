//! A thread that does the waiting for a disk, so that a service's own thread never has to.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

/// Roughly what a job takes besides its data, so that small ones count too.
const JOB_BYTES: usize = 1024;

/// Does jobs in order, and gives an outcome for each. Dropping it waits until all are done.
///
/// Its owner bounds the memory, by holding back work while the [backlog](Self::backlog_bytes) is long.
pub struct Worker<Job, Outcome> {
    /// `None` only while it is dropped.
    running: Option<(Sender<Job>, JoinHandle<()>)>,
    outcomes: Receiver<Outcome>,
    /// The size of each job whose outcome has not been taken, and their sum.
    sizes: VecDeque<usize>,
    backlog_bytes: usize,
}

impl<Job: Send + 'static, Outcome: Send + 'static> Worker<Job, Outcome> {
    /// Starts a thread of this name.
    pub fn spawn(name: &str, mut work: impl FnMut(Job) -> Outcome + Send + 'static) -> io::Result<Self> {
        let ((jobs, queued), (done, outcomes)) = (mpsc::channel(), mpsc::channel());
        let run = move || queued.into_iter().for_each(|job| drop(done.send(work(job))));
        let thread = std::thread::Builder::new().name(name.into()).spawn(run)?;
        Ok(Self { running: Some((jobs, thread)), outcomes, sizes: VecDeque::new(), backlog_bytes: 0 })
    }

    /// Queues a job that holds `bytes` of data. It never waits.
    pub fn push(&mut self, job: Job, bytes: usize) {
        self.sizes.push_back(JOB_BYTES + bytes);
        self.backlog_bytes += JOB_BYTES + bytes;
        // A thread that has panicked shows in `take`.
        let _ = self.running.as_ref().map(|(jobs, _)| jobs.send(job));
    }

    /// The oldest job's outcome, if there is a job and it is done within `patience`.
    pub fn take(&mut self, patience: Duration) -> Option<Outcome> {
        let bytes = *self.sizes.front()?;
        let outcome = match self.outcomes.recv_timeout(patience) {
            Ok(outcome) => outcome,
            Err(RecvTimeoutError::Timeout) => return None,
            Err(RecvTimeoutError::Disconnected) => panic!("the thread that writes to the disk has panicked"),
        };
        self.sizes.pop_front();
        self.backlog_bytes -= bytes;
        Some(outcome)
    }

    /// The size of the jobs whose outcomes have not been taken.
    pub fn backlog_bytes(&self) -> usize {
        self.backlog_bytes
    }
}

impl<Job, Outcome> Drop for Worker<Job, Outcome> {
    fn drop(&mut self) {
        if let Some((jobs, thread)) = self.running.take() {
            drop(jobs);
            let _ = thread.join();
        }
    }
}
