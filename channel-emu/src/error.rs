//! What the cell refuses, and its limits.

pub(crate) const MAX_PENDING: usize = 4096;
pub(crate) const MAX_OFFERS: usize = 64;
pub(crate) const MAX_NAME_BYTES: usize = 64;
pub(crate) const MAX_SCATTER_VALUES: usize = 2048;
pub(crate) const MAX_KINDS: usize = 16;

/// Why the cell's settings, a change to them, or a base station's offers are refused.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum SettingsError {
    /// The format or the channel fails its check.
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    Recording(#[from] blindlink_recording::Error),
    #[error("unknown {0} {1}")]
    UnknownValue(&'static str, i32),
    #[error("the timeline at frame {0}: {1}")]
    Timeline(u64, Box<Self>),
    #[error("it conflicts with the change at frame {0}: {1}")]
    Conflict(u64, Box<Self>),
    #[error("frame {frame} has already started: choose {next_frame} or later")]
    Started { frame: u64, next_frame: u64 },
    #[error("a paused cell never reaches a later frame: resume without naming one")]
    ResumesLater,
    #[error("{MAX_PENDING} changes are waiting, which is the limit: let some take effect")]
    TooManyChanges,
    #[error("only a bridge changes `path-loss-db` as it runs: start the cell with it")]
    PathLoss,
    #[error("no base station has attached yet: start one")]
    NoBaseStation,
    #[error("the base station does not offer {scheme:?}, only: {}", .offered.join(", "))]
    NotOffered { scheme: String, offered: Vec<String> },
    #[error("the base station cannot predict: it is of an earlier release, or the cell is too large. Drop `predict`")]
    CannotPredict,
    #[error("{0} offers came, but 1 to {MAX_OFFERS} are allowed")]
    OfferCount(usize),
    #[error(
        "an offer needs a name of at most {MAX_NAME_BYTES} bytes, a known traffic, and a finite peak if it has one"
    )]
    BadOffer,
}

/// Why a UE's message ends its connection.
#[derive(Debug, thiserror::Error)]
pub(crate) enum UeFault {
    #[error(transparent)]
    Block(#[from] blindlink_proto::BlockError),
    #[error("a second hello came")]
    SecondHello,
    #[error("a report has {errors} errors in {bits} bits")]
    MoreErrorsThanBits { errors: u64, bits: u64 },
    #[error("a report may count {MAX_KINDS} kinds of message, with short names")]
    Kinds,
    #[error("a scatter may hold {MAX_SCATTER_VALUES} finite values in each list")]
    Scatter,
}
