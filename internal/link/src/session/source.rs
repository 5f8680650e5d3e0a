//! Reading the files that are sent, ahead of the link.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use blindlink_disk::Worker;
use crc_fast::Digest;

use super::record::FILE_CRC;

const PIECE_BYTES: usize = 64 << 10;
/// More than the longest frame carries.
const READ_AHEAD_BYTES: usize = 2 << 20;

/// A file comes as its length, its data, and then its checksum, which shows that it did not change.
pub enum Piece {
    Length(u64),
    Data(Vec<u8>),
    Checksum(u64),
}

/// Looks before it opens, for opening a named pipe would wait for a writer.
pub fn open(path: &Path) -> io::Result<File> {
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    File::open(path)
}

struct Reading {
    file: File,
    as_opened: Metadata,
    unread_bytes: u64,
    checksum: Digest,
}

/// The first piece of a file that is named, and otherwise the next of the one that is open, if it has more.
fn read(reading: &mut Option<Reading>, path: Option<PathBuf>) -> io::Result<Option<Piece>> {
    let changed = || io::Error::other("the file changed while it was being sent");
    match (path, reading.take()) {
        (Some(path), _) => {
            let file = open(&path)?;
            let as_opened = file.metadata()?;
            let unread_bytes = as_opened.len();
            *reading = Some(Reading { file, as_opened, unread_bytes, checksum: Digest::new(FILE_CRC) });
            Ok(Some(Piece::Length(unread_bytes)))
        }
        (None, Some(mut open)) if open.unread_bytes > 0 => {
            let mut data = vec![0; open.unread_bytes.min(PIECE_BYTES as u64) as usize];
            let shrank =
                |error: io::Error| if error.kind() == io::ErrorKind::UnexpectedEof { changed() } else { error };
            open.file.read_exact(&mut data).map_err(shrank)?;
            open.checksum.update(&data);
            open.unread_bytes -= data.len() as u64;
            *reading = Some(open);
            Ok(Some(Piece::Data(data)))
        }
        (None, Some(Reading { mut file, as_opened, checksum, .. })) => {
            if file.metadata()?.modified().ok() != as_opened.modified().ok() || file.read(&mut [0])? > 0 {
                return Err(changed());
            }
            Ok(Some(Piece::Checksum(checksum.finalize())))
        }
        (None, None) => Ok(None),
    }
}

/// Gives the pieces of one file at a time.
pub struct Source {
    reader: Worker<Option<PathBuf>, io::Result<Option<Piece>>>,
    ahead_bytes: usize,
    /// Pieces that were asked for and not taken, and how many of the first of them are of an earlier file.
    asked: usize,
    stale: usize,
    /// How long the caller waits for the reader over one file, and what is left of that.
    patience: Duration,
    patience_left: Duration,
}

/// One whose caller does the reading.
impl Default for Source {
    fn default() -> Self {
        let (mut reading, ahead_bytes, asked, stale, patience, patience_left) = Default::default();
        let reader = Worker::inline(move |path| read(&mut reading, path));
        Self { reader, ahead_bytes, asked, stale, patience, patience_left }
    }
}

impl Source {
    /// One with a thread to do the reading, for which the caller waits no longer than `patience` over one file.
    pub fn in_background(patience: Duration) -> io::Result<Self> {
        let inline = Self::default();
        Ok(Self { reader: inline.reader.spawn("outbox")?, ahead_bytes: READ_AHEAD_BYTES, patience, ..inline })
    }

    /// Leaves the last file for this one.
    pub fn start(&mut self, path: &Path) {
        (self.stale, self.patience_left) = (self.asked, self.patience);
        self.ask(Some(path.to_owned()));
    }

    /// The file's next piece, or `None` while the disk has not given it.
    pub fn next(&mut self) -> io::Result<Option<Piece>> {
        loop {
            while self.asked * PIECE_BYTES <= self.ahead_bytes {
                self.ask(None);
            }
            let Some(piece) = self.reader.take(&mut self.patience_left) else { return Ok(None) };
            self.asked -= 1;
            match self.stale.checked_sub(1) {
                Some(stale) => self.stale = stale,
                None => return piece,
            }
        }
    }

    fn ask(&mut self, path: Option<PathBuf>) {
        self.asked += 1;
        self.reader.push(path, PIECE_BYTES);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frozen_disk_keeps_nobody_waiting_and_a_file_that_was_left_is_passed_over() {
        let folder = tempfile::tempdir().unwrap();
        let [left, wanted] = ["left", "wanted"].map(|name| folder.path().join(name));
        fs::write(&left, vec![1; 3 * PIECE_BYTES]).and(fs::write(&wanted, [2; 5])).unwrap();
        let ((thaw, frozen), mut reading) = (std::sync::mpsc::channel::<()>(), None);
        let reader = Worker::inline(move |path| {
            let _ = frozen.recv();
            read(&mut reading, path)
        });
        let mut source = Source::in_background(Duration::from_millis(1)).unwrap();
        source.reader = reader.spawn("frozen").unwrap();
        source.start(&left);
        assert!((0..100).all(|_| matches!(source.next(), Ok(None))));
        assert!(source.reader.backlog_bytes() < 2 * READ_AHEAD_BYTES);

        source.patience = Duration::MAX;
        source.start(&wanted);
        drop(thaw);
        assert!(matches!(source.next(), Ok(Some(Piece::Length(5)))));
        assert!(matches!(source.next(), Ok(Some(Piece::Data(data))) if data == [2; 5]));
        assert!(
            matches!(source.next(), Ok(Some(Piece::Checksum(sum))) if sum == crc_fast::checksum(FILE_CRC, &[2; 5]))
        );
    }
}
