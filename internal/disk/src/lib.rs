//! Files that appear whole or not at all, and a thread to write them on.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod worker;

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
pub use worker::Worker;

/// Says why `path` could not be written, so that a long run can be refused before it starts.
pub fn check_writable(path: &Path) -> io::Result<()> {
    draft(path).map(drop)
}

/// Whether `path` is one of the `others`, under whatever name.
pub fn is_among(path: &Path, others: &[PathBuf]) -> bool {
    path.canonicalize()
        .is_ok_and(|path| others.iter().any(|other| other.canonicalize().is_ok_and(|other| other == path)))
}

/// Replaces `path` in one step: after a failure or an interruption, it is as it was.
pub fn write(path: &Path, contents: &[u8]) -> io::Result<()> {
    write_with(path, |mut file| file.write_all(contents))
}

/// As [`write()`], with whatever `fill` writes.
pub fn write_with(path: &Path, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let draft = Draft::new(path)?;
    fill(draft.file())?;
    draft.keep()
}

/// A file that gets its name only when it is kept. Dropping it removes it.
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    /// An empty one, for `path`.
    pub fn new(path: &Path) -> io::Result<Self> {
        Ok(Self { file: draft(path)?, path: path.into() })
    }

    /// Where to write.
    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Replaces the file of its name, in one step.
    pub fn keep(self) -> io::Result<()> {
        self.file().sync_all()?;
        self.file.persist(self.path)?;
        Ok(())
    }
}

/// A temporary file beside `path`, since renaming is atomic only within one file system.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    if path.metadata().is_ok_and(|old| !old.is_file()) || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::Error::new(ErrorKind::InvalidInput, "it is a folder, a pipe or a device; name a file"));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        let text = format!("there is no folder {}; make it first", folder.display());
        return Err(io::Error::new(ErrorKind::NotFound, text));
    }
    // Opened here, to have the permissions of an ordinary new file.
    tempfile::Builder::new().make_in(folder, |name| File::create_new(name))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_write_that_fails_half_way_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        write(&path, b"old").unwrap();
        let failed = write_with(&path, |mut file| file.write_all(b"n").and(Err(ErrorKind::StorageFull.into())));
        assert_eq!(failed.unwrap_err().kind(), ErrorKind::StorageFull);
        assert_eq!((fs::read(&path).unwrap(), fs::read_dir(&folder).unwrap().count()), (b"old".into(), 1));
    }
}
