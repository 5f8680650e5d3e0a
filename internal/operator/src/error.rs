//! Why the operator did not get what was asked for.
#![allow(missing_docs, reason = "each message says what its case means")]

use std::fmt::Display;
use std::io;
use std::ops::RangeInclusive;
use std::process::ExitStatus;
use std::time::Duration;

use blindlink_proto::Address;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot reach the emulator at {address}: {reason}")]
    Unreachable { address: Address, reason: String },
    #[error("cannot use the emulator at {address}: {reason}")]
    Denied { address: Address, reason: String },
    #[error("{0} has no operator's service: give `air` the emulator's `listen`")]
    WrongListener(Address),
    #[error("the emulator broke the protocol: {0}")]
    Protocol(String),
    /// Nothing was changed.
    #[error("{0}")]
    ChangeRefused(String),
    #[error("{text:?} is none of {}", names.join(", "))]
    UnknownName { text: String, names: Vec<&'static str> },
    #[error("UE {ue} dropped out of the cell at frame {frame}")]
    UeLost { ue: u32, frame: u64 },
    #[error("the time of {time:?} was up before {awaited}: raise `seconds`")]
    TimeUp { time: Duration, awaited: &'static str },
    #[error("stopped before {0}")]
    Stopped(&'static str),
    /// A process of the cell refused its settings, in these words.
    #[error("{0}")]
    ChildRefused(String),
    #[error("{name} failed: {message}")]
    ChildFailed { name: String, message: String },
    #[error("{name} died before the run was over ({status})")]
    ChildDied { name: String, status: ExitStatus },
    #[error("the recording is cut short: it was not written in {0:?}")]
    RecordingLate(Duration),
    #[error("a token is {} to {} letters, digits or any of -._~+/=", .0.start(), .0.end())]
    Token(RangeInclusive<usize>),
    #[error("cannot {action}: {cause}")]
    Io { action: String, cause: io::Error },
    /// A library's own error.
    #[error(transparent)]
    Library(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Whether other settings would have avoided it.
    pub fn is_input(&self) -> bool {
        use Error::*;
        matches!(self, WrongListener(_) | ChangeRefused(_) | UnknownName { .. } | ChildRefused(_) | Token(_))
    }

    pub(crate) fn protocol(cause: impl Display) -> Self {
        Self::Protocol(cause.to_string())
    }

    pub(crate) fn library(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Library(cause.into())
    }

    /// For `map_err`.
    pub(crate) fn cannot(action: impl Display) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action: action.to_string(), cause }
    }
}
