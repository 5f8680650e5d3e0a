//! Files on their way out, one at a time.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::Event;
use super::record::{FILE_CRC, MAX_BODY_BYTES, Record, printable};
use super::store::check_name;

/// A shorter record would be mostly prefix. It spills into the next frame instead.
const MIN_DATA_BYTES: usize = 64;

#[derive(Debug)]
struct Queued {
    path: PathBuf,
    name: String,
    bytes: u64,
}

struct Reading {
    file: BufReader<File>,
    modified: Option<SystemTime>,
    checksum: crc::Digest<'static, u64, crc::Table<16>>,
}

/// How far the first file of the queue is.
#[derive(Default)]
enum Stage {
    #[default]
    Unopened,
    Reading(Reading),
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
    chunk: Vec<u8>,
}

impl std::fmt::Debug for Outbox {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Outbox").field("queue", &self.queue).finish_non_exhaustive()
    }
}

impl Outbox {
    pub fn push(&mut self, path: &Path) -> Result<(), String> {
        let refuse = |reason: &dyn std::fmt::Display| format!("cannot send {}: {reason}", path.display());
        let bytes = open(path).and_then(|file| file.metadata()).map_err(|error| refuse(&error))?.len();
        let name = path.file_name().unwrap_or_default().as_encoded_bytes();
        let name = check_name(name).map_err(|reason| refuse(&format_args!("{reason}: rename it")))?;
        if let Some(other) = self.queue.iter().find(|queued| queued.name == name) {
            return Err(refuse(&format_args!("{} has the same name: rename one", other.path.display())));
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

    fn try_write_record(&mut self, out: &mut Vec<u8>, room: usize) -> io::Result<()> {
        let Some(queued) = self.queue.front_mut() else { return Ok(()) };
        let changed = || io::Error::other("the file changed while it was being sent");
        match &mut self.stage {
            Stage::Unopened => {
                let file = open(&queued.path)?;
                let metadata = file.metadata()?;
                queued.bytes = metadata.len();
                self.transfer = self.transfer.wrapping_add(1);
                Record::Offer { transfer: self.transfer, bytes: queued.bytes, name: queued.name.as_bytes() }.write(out);
                let (file, modified) = (BufReader::new(file), metadata.modified().ok());
                self.stage = Stage::Reading(Reading { file, modified, checksum: FILE_CRC.digest() });
            }
            Stage::Reading(reading) if self.read_bytes < queued.bytes => {
                let bytes = (queued.bytes - self.read_bytes).min(room.clamp(MIN_DATA_BYTES, MAX_BODY_BYTES) as u64);
                self.chunk.resize(bytes as usize, 0);
                let shrank =
                    |error: io::Error| if error.kind() == io::ErrorKind::UnexpectedEof { changed() } else { error };
                reading.file.read_exact(&mut self.chunk).map_err(shrank)?;
                reading.checksum.update(&self.chunk);
                self.read_bytes += bytes;
                Record::Data(&self.chunk).write(out);
            }
            Stage::Reading(reading) => {
                let modified = reading.file.get_ref().metadata()?.modified().ok();
                if modified != reading.modified || reading.file.read(&mut [0])? > 0 {
                    return Err(changed());
                }
                Record::End { checksum: reading.checksum.clone().finalize() }.write(out);
                self.stage = Stage::AwaitingAnswer;
            }
            Stage::AwaitingAnswer => {}
        }
        Ok(())
    }

    /// Takes the other end's answer to an offer.
    pub fn answer(&mut self, transfer: u32, refusal: Option<&[u8]>) -> Option<Event> {
        let expected = match self.stage {
            Stage::Unopened => false,
            Stage::Reading(_) => refusal.is_some(),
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

/// Looks before it opens, for opening a named pipe would wait for a writer.
fn open(path: &Path) -> io::Result<File> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    File::open(path)
}
