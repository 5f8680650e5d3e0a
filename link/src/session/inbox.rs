//! Files on their way in, and who waits for the disk: the caller, or a thread.

use std::collections::VecDeque;
use std::time::{Duration, Instant};
use std::{fmt, io};

use blindlink_disk::Worker;

use super::Event;
use super::record::Record;
use super::store::{Store, Verdict};

/// Past this the link takes no more, and the sender has to repeat itself until the disk has caught up.
const BACKLOG_BYTES: usize = 16 << 20;

/// One record as it was sent, or `None` to abandon the file, with the number of its connection.
type Job = (u64, Option<Vec<u8>>);

struct Outcome {
    connection: u64,
    ended: Option<(Verdict, Event)>,
    bytes: (u64, u64),
}

enum Writer {
    Caller(Box<Store>),
    Thread(Worker<Job, Outcome>),
}

pub struct Inbox {
    writer: Writer,
    connection: u64,
    endings: VecDeque<(u64, Verdict, Event)>,
    bytes: (u64, u64),
    /// How long the caller waits for the thread over one file, and what is left of that.
    patience: Duration,
    patience_left: Duration,
}

fn perform(store: &mut Store, connection: u64, record: Option<Record<'_>>) -> Outcome {
    if record.is_none() {
        store.abandon();
    }
    Outcome { connection, ended: record.and_then(|record| store.handle(record)), bytes: store.bytes() }
}

fn perform_job(store: &mut Store, (connection, bytes): Job) -> Outcome {
    perform(store, connection, bytes.as_deref().and_then(|mut bytes| Record::take(&mut bytes)))
}

impl Inbox {
    /// Without `patience`, the caller does all the writing and waits for as long as it takes.
    ///
    /// With it a thread does, and the caller waits no longer than that for one file. A disk that keeps up then still
    /// has each answer ready in the same frame, so that a seed fixes the counts.
    pub fn new(mut store: Store, patience: Option<Duration>) -> io::Result<Self> {
        let Some(patience) = patience else {
            return Ok(Self { writer: Writer::Caller(store.into()), ..Self::default() });
        };
        let work = move |job| perform_job(&mut store, job);
        Ok(Self { writer: Writer::Thread(Worker::spawn("inbox", work)?), patience, ..Self::default() })
    }

    /// Bytes written, and bytes in all.
    pub fn bytes(&self) -> (u64, u64) {
        self.bytes
    }

    /// Takes one of a file's records.
    pub fn handle(&mut self, record: Record<'_>) {
        if let Record::Offer { .. } = record {
            self.patience_left = self.patience;
        }
        self.submit(Some(record));
        self.collect(if let Record::Data(_) = record { BACKLOG_BYTES } else { 0 });
    }

    /// Forgets the file that is arriving, and removes what there is of it.
    pub fn restart(&mut self) {
        self.connection += 1;
        self.submit(None);
    }

    /// Whether the disk is too far behind to be given more.
    pub fn is_behind(&self) -> bool {
        matches!(&self.writer, Writer::Thread(worker) if worker.backlog_bytes() > BACKLOG_BYTES)
    }

    /// The next transfer that has ended. It has no verdict if the connection that it came on is over.
    pub fn pop_ending(&mut self) -> Option<(Option<Verdict>, Event)> {
        self.collect(usize::MAX);
        let (connection, verdict, event) = self.endings.pop_front()?;
        // A sender that has restarted numbers its offers anew, and would take a late verdict for its own.
        Some(((connection == self.connection).then_some(verdict), event))
    }

    fn submit(&mut self, record: Option<Record<'_>>) {
        match &mut self.writer {
            Writer::Caller(store) => {
                let outcome = perform(store, self.connection, record);
                self.note(outcome);
            }
            Writer::Thread(worker) => {
                let mut bytes = Vec::new();
                record.inspect(|record| record.write(&mut bytes));
                let size = bytes.capacity();
                worker.push((self.connection, record.map(|_| bytes)), size);
            }
        }
    }

    /// Takes what the thread has done, and waits with what patience is left until the backlog is down to `bytes`.
    fn collect(&mut self, bytes: usize) {
        while let Writer::Thread(worker) = &mut self.writer {
            let (started, wait) =
                (Instant::now(), if worker.backlog_bytes() > bytes { self.patience_left } else { Duration::ZERO });
            let outcome = worker.take(wait);
            self.patience_left -= started.elapsed().min(wait);
            let Some(outcome) = outcome else { return };
            self.note(outcome);
        }
    }

    fn note(&mut self, Outcome { connection, ended, bytes }: Outcome) {
        self.bytes = bytes;
        self.endings.extend(ended.map(|(verdict, event)| (connection, verdict, event)));
    }
}

/// One that refuses every file.
impl Default for Inbox {
    fn default() -> Self {
        let (connection, endings, bytes, patience, patience_left) = Default::default();
        Self { writer: Writer::Caller(Box::default()), connection, endings, bytes, patience, patience_left }
    }
}

impl fmt::Debug for Inbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbox").field("bytes", &self.bytes).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests;
