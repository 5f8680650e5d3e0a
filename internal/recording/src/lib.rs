//! SigMF recordings of what a base station sent and what each UE heard. `docs/recordings.md` gives the format.
//!
//! A recording holds samples and the cell's format, and nothing about the channel.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod collection;
mod error;
mod metadata;
mod player;
mod recorder;

use std::path::{Path, PathBuf};

pub use collection::{cf32_le, interleave, trim};
pub use error::{Ended, Error, MetadataError};
pub use metadata::{RECORDER, SIGMF_VERSION, read_json};
pub use player::Player;
pub use recorder::Recorder;

/// `cf32_le`.
const SAMPLE_BYTES: usize = 8;

/// The two files of one recording.
pub struct Files {
    /// The description.
    pub meta: PathBuf,
    /// The samples.
    pub data: PathBuf,
}

impl Files {
    /// From either file, or from the name that they share.
    pub fn new(path: &Path) -> Self {
        let is_either = path.extension().is_some_and(|end| end == "sigmf-meta" || end == "sigmf-data");
        let base = if is_either { path.with_extension("") } else { path.to_owned() };
        Self { meta: base.with_added_extension("sigmf-meta"), data: base.with_added_extension("sigmf-data") }
    }
}
