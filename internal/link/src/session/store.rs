//! The folder of received files. Each is written under a hidden name, and takes its own only when it is whole.

use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use crc_fast::Digest;
use tempfile::TempPath;

use super::Event;
use super::record::{FILE_CRC, Record, printable};
use crate::{Config, Role};

const TEMPORARY_PREFIX: &str = ".blindlink-";
const MAX_NAME_BYTES: usize = 255;
const BUFFER_BYTES: usize = 128 << 10;
/// A file goes to the disk in pieces of this size, so that no one wait is long enough for its sender to give up.
const SYNC_BYTES: u64 = 8 << 20;

/// The name as text, if it can only mean a file directly in the receiving folder.
pub fn check_name(name: &[u8]) -> io::Result<&str> {
    let name = str::from_utf8(name).map_err(|_| io::Error::other("its name is not UTF-8"))?;
    if Path::new(name).file_name().is_none_or(|last| last != name) {
        Err(io::Error::other("its name is not that of a file in a folder"))
    } else if name.contains(char::is_control) {
        Err(io::Error::other("its name holds a control character"))
    } else if name.len() > MAX_NAME_BYTES {
        Err(io::Error::other("its name is longer than 255 bytes"))
    } else if name.starts_with(TEMPORARY_PREFIX) {
        Err(io::Error::other("its name starts with .blindlink-, as those of unfinished files do"))
    } else {
        Ok(name)
    }
}

/// The answer to an offer.
#[derive(Debug)]
pub struct Verdict {
    pub transfer: u32,
    pub refusal: Option<String>,
}

struct Folder {
    path: PathBuf,
    /// How its temporary files' names start. It is fixed for a role and user, so that the next session finds what a
    /// killed one left. The rest is random, so that a live one never takes another's file for its own.
    prefix: String,
    overwrite: bool,
}

enum Sink {
    /// The path is removed when it is dropped.
    Write(BufWriter<File>, TempPath),
    /// A file of this name and length exists. If it is the same, it was delivered before a restart.
    Compare(BufReader<File>),
}

struct Arriving {
    transfer: u32,
    name: String,
    bytes: u64,
    received_bytes: u64,
    checksum: Digest,
    sink: Sink,
}

#[derive(Default)]
pub struct Store {
    folder: Option<Folder>,
    arriving: Option<Arriving>,
    kept_bytes: u64,
}

impl Store {
    pub fn new(path: &Path, overwrite: bool, config: Config) -> io::Result<Self> {
        let direction = if config.role == Role::Ue { "to" } else { "from" };
        let prefix = format!("{TEMPORARY_PREFIX}{direction}-ue{}-", config.user);
        let folder = Folder { path: path.to_owned(), prefix, overwrite };
        // Making a temporary file shows that the folder can be written.
        folder.create_temporary()?;
        folder.clear_leftovers()?;
        Ok(Self { folder: Some(folder), ..Self::default() })
    }

    /// Bytes received, and bytes in all.
    pub fn bytes(&self) -> (u64, u64) {
        let (received, all) = self.arriving.as_ref().map_or((0, 0), |file| (file.received_bytes, file.bytes));
        (self.kept_bytes + received, self.kept_bytes.saturating_add(all))
    }

    /// Forgets the file that is arriving, and removes what there is of it.
    pub fn abandon(&mut self) {
        self.arriving = None;
    }

    /// Takes one of a file's records. Returns the answer and the event, if the transfer ends with it.
    pub fn handle(&mut self, record: Record<'_>) -> Option<(Verdict, Event)> {
        let refuse = |transfer, name, error: io::Error| {
            let reason = error.to_string();
            Some((Verdict { transfer, refusal: Some(reason.clone()) }, Event::Refused { name, reason }))
        };
        match (record, self.arriving.take()) {
            (Record::Offer { transfer, bytes, name }, unfinished) => {
                drop(unfinished);
                let (received_bytes, checksum) = (0, Digest::new(FILE_CRC));
                match self.open(name, bytes) {
                    Ok((name, sink)) => {
                        self.arriving = Some(Arriving { transfer, name, bytes, received_bytes, checksum, sink });
                    }
                    Err(error) => return refuse(transfer, printable(name), error),
                }
            }
            (Record::Data(data), Some(mut file)) => match file.append(data) {
                Ok(()) => self.arriving = Some(file),
                Err(error) => return refuse(file.transfer, file.name, error),
            },
            (Record::End { checksum }, Some(file)) => {
                let (transfer, name, bytes) = (file.transfer, file.name.clone(), file.bytes);
                return match file.keep(checksum, self.folder.as_ref()?) {
                    Ok(path) => {
                        self.kept_bytes += bytes;
                        Some((Verdict { transfer, refusal: None }, Event::Received { path, bytes }))
                    }
                    Err(error) => refuse(transfer, name, error),
                };
            }
            (_, Some(file)) => return refuse(file.transfer, file.name, io::Error::other("the sender gave it up")),
            (_, None) => {}
        }
        None
    }

    fn open(&self, name: &[u8], bytes: u64) -> io::Result<(String, Sink)> {
        let folder = self.folder.as_ref().ok_or_else(|| io::Error::other("the receiver has no `receive-dir`"))?;
        let name = check_name(name)?;
        let path = folder.path.join(name);
        let sink = match fs::symlink_metadata(&path) {
            Ok(taken) if taken.is_dir() => return Err(io::Error::other("a folder has that name")),
            Ok(_) if folder.overwrite => folder.create_temporary()?,
            Ok(taken) if taken.is_file() && taken.len() == bytes => Sink::Compare(BufReader::new(File::open(path)?)),
            Ok(_) => return Err(name_taken()),
            Err(_) => folder.create_temporary()?,
        };
        Ok((name.to_owned(), sink))
    }
}

impl Folder {
    fn create_temporary(&self) -> io::Result<Sink> {
        fs::create_dir_all(&self.path)?;
        let mut builder = tempfile::Builder::new();
        // Opened here, to have the permissions of an ordinary new file.
        let draft = builder.prefix(&self.prefix).suffix(".part").make_in(&self.path, |path| File::create_new(path))?;
        let (file, path) = draft.into_parts();
        Ok(Sink::Write(BufWriter::with_capacity(BUFFER_BYTES, file), path))
    }

    fn clear_leftovers(&self) -> io::Result<()> {
        let is_leftover =
            |entry: &fs::DirEntry| entry.file_name().as_encoded_bytes().starts_with(self.prefix.as_bytes());
        for entry in fs::read_dir(&self.path)?.flatten().filter(is_leftover) {
            match fs::remove_file(entry.path()) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Arriving {
    fn append(&mut self, data: &[u8]) -> io::Result<()> {
        let before = self.received_bytes;
        self.received_bytes += data.len() as u64;
        if self.received_bytes > self.bytes {
            return Err(io::Error::other("it is longer than was announced"));
        }
        self.checksum.update(data);
        match &mut self.sink {
            Sink::Write(file, _) => {
                file.write_all(data)?;
                if before / SYNC_BYTES < self.received_bytes / SYNC_BYTES {
                    file.get_ref().sync_data()?;
                }
            }
            Sink::Compare(file) => {
                let mut existing = [0; 4096];
                for chunk in data.chunks(existing.len()) {
                    let existing = &mut existing[..chunk.len()];
                    file.read_exact(existing)?;
                    if existing != chunk {
                        return Err(name_taken());
                    }
                }
            }
        }
        Ok(())
    }

    fn keep(self, checksum: u64, folder: &Folder) -> io::Result<PathBuf> {
        if self.received_bytes != self.bytes || self.checksum.finalize() != checksum {
            return Err(io::Error::other("its length or checksum is wrong"));
        }
        let path = folder.path.join(&self.name);
        if let Sink::Write(file, temporary) = self.sink {
            file.into_inner()?.sync_data()?;
            let renamed = if folder.overwrite { temporary.persist(&path) } else { temporary.persist_noclobber(&path) };
            renamed.map_err(|failed| match failed.error.kind() {
                io::ErrorKind::AlreadyExists => name_taken(),
                _ => failed.error,
            })?;
        }
        Ok(path)
    }
}

fn name_taken() -> io::Error {
    io::Error::other("a different file of that name exists; `overwrite` at the receiver replaces it")
}

#[cfg(test)]
mod tests {
    use super::check_name;

    #[test]
    fn only_plain_names_pass() {
        for name in ["a b.txt", "été", "..a", "-x", &"é".repeat(127)] {
            assert_eq!(check_name(name.as_bytes()).unwrap(), name);
        }
        for name in ["", ".", "..", "../a", "/a", "a/b", "a/", "a/.", "a\0", "a\n", ".blindlink-x", &"é".repeat(128)] {
            assert!(check_name(name.as_bytes()).is_err(), "{name:?}");
        }
        assert!(check_name(b"\xff").is_err());
    }
}
