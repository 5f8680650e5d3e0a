//! Why a command ended without its result.

use std::fmt;
use std::process::ExitCode;

/// A message for the user, and whose fault it was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// A flag, variable or file was wrong: exit 2.
    Input(String),
    /// Anything else: exit 1.
    Other(String),
}

impl Failure {
    /// Bad input. The message names the cause and the way out.
    pub fn input(message: impl fmt::Display) -> Self {
        Self::Input(message.to_string())
    }

    /// A failure that no other input would have avoided.
    pub fn other(message: impl fmt::Display) -> Self {
        Self::Other(message.to_string())
    }

    pub fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        match self {
            Self::Input(message) => Self::Input(reword(&message)),
            Self::Other(message) => Self::Other(reword(&message)),
        }
    }

    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Input(_) => ExitCode::from(2),
            Self::Other(_) => ExitCode::FAILURE,
        }
    }
}

impl From<blindlink_scenario::Error> for Failure {
    fn from(error: blindlink_scenario::Error) -> Self {
        Self::input(error)
    }
}

impl From<blindlink_scenario::ber::Error> for Failure {
    fn from(error: blindlink_scenario::ber::Error) -> Self {
        match error {
            blindlink_scenario::ber::Error::Unwritable { .. } => Self::other(error),
            _ => Self::input(error),
        }
    }
}

impl From<blindlink_scenario::apply::Error> for Failure {
    fn from(error: blindlink_scenario::apply::Error) -> Self {
        if error.is_input() { Self::input(error) } else { Self::other(error) }
    }
}

impl From<blindlink_node::NodeError> for Failure {
    fn from(error: blindlink_node::NodeError) -> Self {
        if error.is_input() { Self::input(error) } else { Self::other(error) }
    }
}

impl From<blindlink_operator::Error> for Failure {
    fn from(error: blindlink_operator::Error) -> Self {
        if error.is_input() { Self::input(error) } else { Self::other(error) }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(message) | Self::Other(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Failure {}
