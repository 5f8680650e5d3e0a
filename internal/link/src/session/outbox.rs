//! Files on their way out, one at a time.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use super::Event;
use super::record::{MAX_BODY_BYTES, Record, printable};
use super::source::{Piece, Source, open};
use super::store::check_name;
use crate::Error;

/// A shorter record would be mostly prefix. It spills into the next frame instead.
const MIN_DATA_BYTES: usize = 64;

#[derive(Debug)]
struct Queued {
    path: PathBuf,
    name: String,
    bytes: u64,
}

/// How far the first file of the queue is.
#[derive(Default)]
enum Stage {
    #[default]
    Unopened,
    Opening,
    Reading,
    AwaitingAnswer,
}

#[derive(Default)]
pub struct Outbox {
    queue: VecDeque<Queued>,
    stage: Stage,
    /// Numbers the offers, so that a late answer is not taken for the next file's.
    transfer: u32,
    read_bytes: u64,
    delivered_bytes: u64,
    pub source: Source,
    /// What the source has given and the link has not taken.
    unsent: Vec<u8>,
}

impl std::fmt::Debug for Outbox {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Outbox").field("queue", &self.queue).finish_non_exhaustive()
    }
}

impl Outbox {
    pub fn push(&mut self, path: &Path) -> Result<(), Error> {
        let refuse = |cause| Error::Send { path: path.to_owned(), cause };
        let bytes = open(path).and_then(|file| file.metadata()).map_err(refuse)?.len();
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let name = check_name(name).map_err(|cause| refuse(io::Error::other(format!("{cause}: rename it"))))?;
        if let Some(other) = self.queue.iter().find(|queued| queued.name == name) {
            return Err(refuse(io::Error::other(format!("{} has the same name: rename one", other.path.display()))));
        }
        self.queue.push_back(Queued { path: path.to_owned(), name: name.to_owned(), bytes });
        Ok(())
    }

    pub fn waiting(&self) -> usize {
        self.queue.len()
    }

    /// Bytes sent, and bytes in all.
    pub fn bytes(&self) -> (u64, u64) {
        let queued: u64 = self.queue.iter().map(|file| file.bytes).sum();
        (self.delivered_bytes + self.read_bytes, self.delivered_bytes + queued)
    }

    /// Appends the next record, if any, with about `room` bytes of data. Returns the failure of a file, if it fails.
    pub fn write_record(&mut self, out: &mut Vec<u8>, room: usize) -> Option<Event> {
        let error = self.try_write_record(out, room).err()?;
        Record::Abandon.write(out);
        self.finish(Some(error.to_string()))
    }

    /// Appends nothing while it waits for the disk.
    fn try_write_record(&mut self, out: &mut Vec<u8>, room: usize) -> io::Result<()> {
        let Some(queued) = self.queue.front_mut() else { return Ok(()) };
        loop {
            let wanted =
                (queued.bytes - self.read_bytes).min(room.clamp(MIN_DATA_BYTES, MAX_BODY_BYTES) as u64) as usize;
            match self.stage {
                Stage::Unopened => {
                    self.source.start(&queued.path);
                    self.stage = Stage::Opening;
                }
                Stage::Reading if (1..=self.unsent.len()).contains(&wanted) => {
                    Record::Data(&self.unsent[..wanted]).write(out);
                    self.unsent.drain(..wanted);
                    self.read_bytes += wanted as u64;
                    return Ok(());
                }
                Stage::AwaitingAnswer => return Ok(()),
                Stage::Opening | Stage::Reading => {}
            }
            match self.source.next()? {
                Some(Piece::Data(data)) => {
                    self.unsent.extend_from_slice(&data);
                    continue;
                }
                Some(Piece::Length(bytes)) => {
                    (queued.bytes, self.transfer, self.stage) = (bytes, self.transfer.wrapping_add(1), Stage::Reading);
                    Record::Offer { transfer: self.transfer, bytes, name: queued.name.as_bytes() }.write(out);
                }
                Some(Piece::Checksum(checksum)) => {
                    Record::End { checksum }.write(out);
                    self.stage = Stage::AwaitingAnswer;
                }
                None => {}
            }
            return Ok(());
        }
    }

    /// Takes the other end's answer to an offer.
    pub fn answer(&mut self, transfer: u32, refusal: Option<&[u8]>) -> Option<Event> {
        let expected = match self.stage {
            Stage::Unopened | Stage::Opening => false,
            Stage::Reading => refusal.is_some(),
            Stage::AwaitingAnswer => true,
        };
        if !expected || transfer != self.transfer {
            return None;
        }
        self.finish(refusal.map(|reason| format!("the other end refused it: {}", printable(reason))))
    }

    /// The file that was under way starts again.
    pub fn restart(&mut self) {
        (self.stage, self.read_bytes) = (Stage::Unopened, 0);
        self.unsent.clear();
    }

    fn finish(&mut self, failure: Option<String>) -> Option<Event> {
        self.restart();
        let Queued { path, bytes, .. } = self.queue.pop_front()?;
        if let Some(reason) = failure {
            return Some(Event::Failed { path, reason });
        }
        self.delivered_bytes += bytes;
        Some(Event::Delivered { path, bytes })
    }
}
