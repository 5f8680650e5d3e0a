//! Files on their way in, between the link and whoever writes them.

use std::collections::VecDeque;
use std::time::Duration;
use std::{fmt, io};

use blindlink_disk::Worker;

use super::Event;
use super::record::Record;
use super::store::{Store, Verdict};

/// Past this the link takes no more, and the sender has to repeat itself until the disk has caught up.
const BACKLOG_BYTES: usize = 16 << 20;

/// The number of a connection, and one of its records. With no record, the file is abandoned.
type Job = (u64, Vec<u8>);

struct Outcome {
    ended: Option<(u64, (Verdict, Event))>,
    bytes: (u64, u64),
}

pub struct Inbox {
    writer: Worker<Job, Outcome>,
    connection: u64,
    endings: VecDeque<(u64, (Verdict, Event))>,
    bytes: (u64, u64),
    /// How long the caller waits for the writer over one file, and what is left of that.
    patience: Duration,
    patience_left: Duration,
}

fn perform(store: &mut Store, (connection, bytes): Job) -> Outcome {
    let record = Record::take(&mut &bytes[..]);
    if record.is_none() {
        store.abandon();
    }
    let ended = record.and_then(|record| store.handle(record));
    Outcome { ended: ended.map(|ended| (connection, ended)), bytes: store.bytes() }
}

impl Inbox {
    /// One whose caller does the writing.
    pub fn new(mut store: Store) -> Self {
        let (connection, endings, bytes, patience, patience_left) = Default::default();
        let writer = Worker::inline(move |job| perform(&mut store, job));
        Self { writer, connection, endings, bytes, patience, patience_left }
    }

    /// Leaves the writing to a thread, for which the caller waits no longer than `patience` over one file.
    pub fn in_background(self, patience: Duration) -> io::Result<Self> {
        Ok(Self { writer: self.writer.spawn("inbox")?, patience, ..self })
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
        let mut bytes = Vec::new();
        record.write(&mut bytes);
        let size = bytes.capacity();
        self.writer.push((self.connection, bytes), size);
        self.collect(if let Record::Data(_) = record { BACKLOG_BYTES } else { 0 });
    }

    /// Forgets the file that is arriving, and removes what there is of it.
    pub fn restart(&mut self) {
        self.connection += 1;
        self.writer.push((self.connection, Vec::new()), 0);
        self.collect(usize::MAX);
    }

    /// Whether the disk is too far behind to be given more.
    pub fn is_behind(&self) -> bool {
        self.writer.backlog_bytes() > BACKLOG_BYTES
    }

    /// The next transfer that has ended. It has no verdict if the connection that it came on is over.
    pub fn pop_ending(&mut self) -> Option<(Option<Verdict>, Event)> {
        self.collect(usize::MAX);
        let (connection, (verdict, event)) = self.endings.pop_front()?;
        // A sender that has restarted numbers its offers anew, and would take a late verdict for its own.
        Some(((connection == self.connection).then_some(verdict), event))
    }

    /// Takes what the writer has done, and waits with what patience is left until the backlog is down to `bytes`.
    fn collect(&mut self, bytes: usize) {
        loop {
            let none = &mut Duration::default();
            let patience = if self.writer.backlog_bytes() > bytes { &mut self.patience_left } else { none };
            let Some(outcome) = self.writer.take(patience) else { return };
            self.bytes = outcome.bytes;
            self.endings.extend(outcome.ended);
        }
    }
}

/// One that refuses every file.
impl Default for Inbox {
    fn default() -> Self {
        Self::new(Store::default())
    }
}

impl fmt::Debug for Inbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inbox").field("bytes", &self.bytes).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests;
