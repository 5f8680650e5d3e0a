//! Why a channel cannot be built.

use std::ops::RangeInclusive;

/// Why a channel cannot be built. Its message names settings in backticks, for a front end to spell in its own way.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// A number is outside its range.
    #[error("`{setting}` is {}, but must be from {} to {}", short(*value), short(*range.start()), short(*range.end()))]
    OutOfRange {
        /// The setting's name.
        setting: &'static str,
        /// What it was.
        value: f64,
        /// What it may be.
        range: RangeInclusive<f64>,
    },
    /// A setting was given that this channel would ignore.
    #[error("`{setting}` has no effect {reason}")]
    NoEffect {
        /// The setting's name.
        setting: &'static str,
        /// Where it has none, and the way out.
        reason: String,
    },
    /// A setting does not fit the others.
    #[error("{reason}")]
    Conflict {
        /// The name of the setting that is most likely to be wrong.
        setting: &'static str,
        /// What does not fit, and the way out.
        reason: String,
    },
    /// The cell's format is wrong in itself.
    #[error("{0}")]
    Format(String),
}

impl ConfigError {
    /// The channel's setting that is at fault.
    pub fn setting(&self) -> Option<&'static str> {
        match self {
            Self::OutOfRange { setting, .. } | Self::NoEffect { setting, .. } | Self::Conflict { setting, .. } => {
                Some(setting)
            }
            Self::Format(_) => None,
        }
    }
}

impl From<ConfigError> for String {
    fn from(error: ConfigError) -> Self {
        error.to_string()
    }
}

fn short(number: f64) -> String {
    format!("{number:?}").trim_end_matches(".0").to_owned()
}

pub(crate) fn within(setting: &'static str, value: f64, range: RangeInclusive<f64>) -> Result<(), ConfigError> {
    if range.contains(&value) { Ok(()) } else { Err(ConfigError::OutOfRange { setting, value, range }) }
}

/// Unless the condition holds, returns this kind of error for the setting, with the formatted reason.
macro_rules! require {
    ($holds:expr, $kind:ident($setting:expr), $($reason:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::ConfigError::$kind { setting: $setting, reason: format!($($reason)+) });
        }
    };
}

pub(crate) use require;
