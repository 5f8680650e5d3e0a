//! Why a link, or a transfer over it, cannot start.

use std::io;
use std::path::PathBuf;

/// A refusal. Its message names settings in backticks, for the front end to spell.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("{0}")]
    Format(String),
    #[error("`{setting}` leaves {blocks} blocks of two symbols, but a header and coded data need {needed}: raise it")]
    NoRoomForData { setting: &'static str, blocks: usize, needed: usize },
    #[error("a frame that says whom it is for needs {needed} blocks, and this one holds {blocks}: raise `frame`")]
    NoRoomForAddress { blocks: usize, needed: usize },
    #[error("the frame has no room for a byte at this `code-rate`: raise `frame`")]
    NoRoomForPayload,
    #[error("`code-rate` is {0}, but must be from 0.05 to 0.92")]
    CodeRate(f64),
    #[error("`id` is {user}, but the cell has users 0 to {}", users - 1)]
    UnknownUser { user: usize, users: usize },
    #[error("cannot send {}: {cause}", path.display())]
    Send { path: PathBuf, cause: io::Error },
    #[error("cannot receive files in {}: {cause}", folder.display())]
    Receive { folder: PathBuf, cause: io::Error },
    #[error("cannot start a thread: {0}")]
    Thread(io::Error),
}
