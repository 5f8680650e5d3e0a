//! The file as the HDF5 parser sees it: with a ration of reads, so that a loop in a damaged file ends.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use hdf5_pure::{FormatError, Source};

use super::relabel::Relabeller;
use crate::error::Error;

/// A sound file is read a few times over at most: once for each kind of question about an object.
const RATION_PASSES: u64 = 64;
/// What a read costs besides its bytes, so that tiny reads run out too.
const READ_COST_BYTES: u64 = 64;

struct State {
    file: File,
    ration: u64,
    relabeller: Relabeller,
    /// Where the first read of metadata was, since this was last cleared.
    first_read: Option<u64>,
}

#[derive(Clone)]
pub(super) struct RationedFile {
    state: Arc<Mutex<State>>,
    bytes: u64,
}

impl RationedFile {
    pub(super) fn new(file: File) -> std::io::Result<Self> {
        let bytes = file.metadata()?.len();
        let state = State { file, ration: 0, relabeller: Relabeller::default(), first_read: None };
        let source = Self { state: Arc::new(Mutex::new(state)), bytes };
        source.refill();
        Ok(source)
    }

    /// Starts a new ration, for one more job of known extent.
    pub(super) fn refill(&self) {
        self.state().ration = self.bytes.saturating_mul(RATION_PASSES);
    }

    pub(super) fn is_spent(&self) -> bool {
        self.state().ration == 0
    }

    /// Asks something of an object, and also gives the address of its header, which is read first. The parser has no
    /// other way to tell that two links lead to one object.
    pub(super) fn with_address<T>(&self, ask: impl FnOnce() -> T) -> (T, Option<u64>) {
        self.state().first_read = None;
        (ask(), self.state().first_read)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Source for RationedFile {
    fn len(&self) -> u64 {
        self.bytes
    }

    fn read_at(&self, offset: u64, out: &mut [u8]) -> Result<(), FormatError> {
        let mut state = self.state();
        state.ration = state.ration.saturating_sub(out.len() as u64 + READ_COST_BYTES);
        if state.ration == 0 {
            return Err(FormatError::Source("its structure loops back on itself".into()));
        }
        let read = state.file.seek(SeekFrom::Start(offset)).and_then(|_| state.file.read_exact(out));
        read.map_err(|error| FormatError::Source(error.to_string()))
    }

    fn read_metadata_at(&self, offset: u64, len: usize) -> Result<Vec<u8>, FormatError> {
        let mut block = self.read_exact_at(offset, len)?;
        let mut state = self.state();
        state.first_read.get_or_insert(offset);
        state.relabeller.relabel(&mut block);
        Ok(block)
    }
}

pub(super) fn damaged(error: hdf5_pure::Error) -> Error {
    Error::Input(format!(
        "the file is cut off or damaged, or uses a rare part of HDF5 ({error}); copy or save it again"
    ))
}
