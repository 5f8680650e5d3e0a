//! What a bridge refuses.
#![allow(missing_docs, reason = "each message says what its case means")]

use std::io;

use blindlink_channel::ConfigError;

pub(crate) const MAX_PENDING: usize = 4096;

/// Why a change is refused. Nothing has been changed.
#[derive(Debug, thiserror::Error)]
pub enum ChangeError {
    #[error(transparent)]
    Invalid(#[from] ConfigError),
    #[error("`{0}` has no meaning between other people's radios: change `snr`, `path-loss-db` or `doppler-hz`")]
    OfACell(&'static str),
    #[error("frame {frame} has already started: choose {next_frame} or later")]
    Started { frame: u64, next_frame: u64 },
    #[error("a paused bridge never reaches a later frame: resume without naming one")]
    ResumesLater,
    #[error("{MAX_PENDING} changes are waiting, which is the limit: let some take effect")]
    TooManyChanges,
}

/// Why a bridge could not start or go on.
#[derive(Debug, thiserror::Error)]
pub enum ServeError {
    #[error(transparent)]
    Channel(#[from] ConfigError),
    #[error("the timeline at frame {0}: {1}")]
    Timeline(u64, ChangeError),
    #[error("cannot listen on {address}: {source}; free it, or give `{setting}` another address{advice}")]
    Listen { setting: String, address: String, source: io::Error, advice: &'static str },
    #[error("{0} has stopped: {1}")]
    Stopped(&'static str, String),
}

impl ServeError {
    /// Whether the settings are at fault.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Channel(_) | Self::Timeline(..))
    }
}
