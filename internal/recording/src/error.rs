//! What can go wrong with a recording.

use std::io;
use std::path::PathBuf;

use blindlink_proto::FormatError;

/// Why a recording cannot be started, cut or replayed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("cannot record in {0:?}: {1}")]
    Folder(PathBuf, io::Error),
    #[error("{0:?} exists: record in another folder, or add `overwrite`")]
    Exists(PathBuf),
    #[error("cannot cut {0:?}: {1}")]
    Cut(PathBuf, io::Error),
    #[error("{0:?} is a folder: name a recording in it, such as {example:?}", example = .0.join("ue0.sigmf-meta"))]
    IsFolder(PathBuf),
    #[error("cannot replay {0:?}: {1}")]
    Metadata(PathBuf, MetadataError),
    #[error("cannot read {0:?}: {1}")]
    Data(PathBuf, io::Error),
    #[error("cannot read frame {0} of the recording: {1}")]
    Frame(u64, io::Error),
}

/// Why a `.sigmf-meta` file does not describe something to replay.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum MetadataError {
    #[error(transparent)]
    Unreadable(#[from] io::Error),
    #[error("it is past the limit of {0} MiB: leave out some annotations")]
    TooLarge(u64),
    #[error("it is not JSON: {0}")]
    NotJson(serde_json::Error),
    #[error("it is damaged: {0}")]
    Damaged(serde_json::Error),
    #[error("it is of version {0}, and this program reads {ours}: upgrade", ours = crate::metadata::VERSION)]
    Version(u64),
    #[error("it does not give a cell's format: make one with `record`")]
    Foreign,
    #[error("its samples are {0:?}: convert them to {ours}", ours = crate::metadata::DATATYPE)]
    Datatype(String),
    #[error("{0:?} is unknown to this version")]
    UnknownName(String),
    #[error(transparent)]
    Format(#[from] FormatError),
    #[error("it is not what a UE heard: name one such as ue0.sigmf-meta")]
    NotOfUe,
    #[error("its capture at sample {0} is out of order, or does not start a frame")]
    Capture(u64),
    #[error("it does not hold one whole frame")]
    NoFrame,
}

/// Why a recorder takes no more frames. What it has written stays valid.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Ended {
    #[error("the recording is full, and ends before frame {0}: `record-limit-mib` sets its size")]
    Full(u64),
    #[error("the recording ends before frame {0}: it has too many gaps and changes of format")]
    Fragmented(u64),
    /// `uncut` is there if the part of the frame that was written could not be taken off again.
    #[error(
        "the recording ended before frame {frame}: cannot write {path:?}: {cause}{}",
        .uncut.as_ref().map(|error| format!("; {error}")).unwrap_or_default()
    )]
    Failed { frame: u64, path: PathBuf, cause: io::Error, uncut: Option<Box<Error>> },
}
