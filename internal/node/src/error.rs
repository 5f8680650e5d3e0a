//! Why a node stops, or drops its connection.
#![allow(missing_docs, reason = "each message says what its case means")]

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use blindlink_link::Stall;

use crate::tun::TunError;

#[derive(Debug, thiserror::Error)]
pub enum NodeError {
    /// The node dials again.
    #[error("the emulator broke the protocol: {0}")]
    Protocol(String),
    /// The node's settings do not fit its cell, its files or its recording.
    #[error("{0}")]
    Unfit(String),
    /// The emulator has another node in this role, or does not take this one's credentials.
    #[error("{0}")]
    Denied(String),
    #[error(transparent)]
    Tun(#[from] TunError),
    #[error(
        "gave up on a file on the link of UE {user} after {:.1} s ({}). The link is too weak, or the cell or a \
         disk too slow: raise the SNR, or wait longer with `give-up-after`",
        waited.as_secs_f64(),
        if stall.frames == 0 { "no frame came".into() } else { stall.to_string() }
    )]
    GaveUp { user: usize, waited: Duration, stall: Stall },
    #[error("{}", .0.iter().map(|(path, why)| format!("{path:?} was not delivered: {why}")).collect::<Vec<_>>().join("; "))]
    Undelivered(Vec<(PathBuf, String)>),
    #[error("stopped with {0} of its files not delivered")]
    Stopped(usize),
    #[error("{0}")]
    Replay(String),
}

impl NodeError {
    /// For a library's refusal of what the emulator sent.
    pub fn protocol(cause: impl Display) -> Self {
        Self::Protocol(cause.to_string())
    }

    /// For a library's refusal of the node's own settings.
    pub fn unfit(cause: impl Display) -> Self {
        Self::Unfit(cause.to_string())
    }

    /// Whether other settings would have avoided it.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Unfit(_)) || matches!(self, Self::Tun(error) if error.is_input())
    }
}

impl From<blindlink_proto::BlockError> for NodeError {
    fn from(error: blindlink_proto::BlockError) -> Self {
        Self::protocol(error)
    }
}
