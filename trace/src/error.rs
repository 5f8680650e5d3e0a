//! What can go wrong with a trace.

use std::io;
use std::path::{Path, PathBuf};

/// Why a trace could not be read or written. Every message names the cause and, where there is one, the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an option cannot be used.
    #[error("{0}")]
    Input(String),
    /// The file does not say which array is the channel, or what its axes mean.
    #[error("{message}")]
    NeedsOptions {
        /// What is missing.
        message: String,
        /// Command-line words that fit the file. They are a guess, for a person to check, and there are none where no
        /// guess is sensible.
        suggestion: Vec<String>,
    },
    /// The output could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The output file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Puts the file's name before the message.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        if let Self::Input(message) | Self::NeedsOptions { message, .. } = &mut self {
            *message = format!("{}: {message}", path.display());
        }
        self
    }
}

#[doc(hidden)]
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Input(match error.kind() {
            io::ErrorKind::UnexpectedEof => "the file is cut off; copy or save it again".into(),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
                format!("the file is damaged ({error}); copy or save it again")
            }
            _ => format!("cannot read it: {error}"),
        })
    }
}

/// Returns an [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
