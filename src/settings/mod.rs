//! A command's settings. One description of each key gives its flag, its variable and its key in a scenario file.
//!
//! A command lists the keys that it takes in its [`Command`]: shared ones from [`keys`], and its own, made with
//! [`Key`]'s constructors. By the time that it runs, every value is within its key's limits.
//!
//! ```text
//! const OUT: Key = Key::path("out", "DIR", "Where the figures go");
//! pub const COMMAND: Command = Command::new("paper", "About", "blindlink paper --out x", run).keys(&[OUT, keys::SEED]);
//!
//! let out: PathBuf = settings.require(&OUT)?;
//! let bits: Option<u64> = settings.get(&keys::BITS);
//! for point in settings.sweep()?.points { let cell = point.cell(Traffic::Test)?; }
//! ```

mod cell;
mod command;
mod export;
mod key;
pub mod keys;
mod rules;
mod scenario;
mod sources;
mod sweep;
#[cfg(test)]
mod tests;
mod timeline;
mod traces;
mod value;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

pub use cell::default_gain_span;
pub use command::{Command, parser};
pub use key::{Key, VARIABLE_PREFIX};
pub use timeline::Change;
pub use traces::shell_line;

use self::key::Fallback;
use self::value::{FromValue, Value};
use crate::error::Failure;

/// Where a value came from.
#[derive(Clone, Debug)]
enum Origin {
    File { path: PathBuf, line: usize },
    Variable,
    Flag,
    Argument,
}

impl Origin {
    /// The higher one wins.
    fn precedence(&self) -> u8 {
        match self {
            Self::File { .. } => 0,
            Self::Variable => 1,
            Self::Flag | Self::Argument => 2,
        }
    }

    /// The key `name` as the user wrote it there.
    fn describe(&self, name: &str) -> String {
        match self {
            Self::File { path, line } => format!("{} ({}, line {line})", name.escape_debug(), path.display()),
            Self::Variable => key::variable(name),
            Self::Flag => format!("--{name}"),
            Self::Argument => name.to_owned(),
        }
    }
}

/// A key that was given, with at least one value.
#[derive(Clone, Debug)]
struct Entry {
    key: &'static Key,
    values: Vec<Value>,
    origin: Origin,
}

impl Entry {
    fn describe(&self) -> String {
        self.origin.describe(self.key.name)
    }
}

/// A key's name as the table has it, whatever its case and separators.
fn canonical(name: &str) -> String {
    name.trim().trim_start_matches('-').to_lowercase().replace(['_', ' '], "-")
}

/// The checked settings of one command.
#[derive(Clone)]
pub struct Settings {
    command: &'static Command,
    entries: BTreeMap<&'static str, Entry>,
    warnings: Vec<String>,
    traces: Arc<Mutex<traces::Cache>>,
}

impl Settings {
    /// Runs the command that these settings are for.
    pub fn run(&self) -> Result<(), Failure> {
        self.command.run.expect("settings are loaded only for a command that runs")(self)
    }

    /// What looked like a mistake while the settings were read, which is before logging starts.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether a flag, a variable or the scenario set `key`.
    pub fn given(&self, key: &Key) -> bool {
        self.entries.contains_key(key.name)
    }

    /// Names `key` for a message, as the user gave it: `--snr`, `BLINDLINK_SNR` or `snr (cell.toml, line 3)`.
    pub fn origin(&self, key: &Key) -> String {
        self.entries.get(key.name).map_or_else(|| Origin::Flag.describe(key.name), Entry::describe)
    }

    /// All the values of `key`, or else its default. Panics if `T` does not suit the kind of key.
    pub fn all<T: FromValue>(&self, key: &Key) -> Vec<T> {
        let convert = |value| T::from_value(value).unwrap_or_else(|| panic!("--{} is of another type", key.name));
        let default;
        let values = match (self.entries.get(key.name), self.command.key(key.name).unwrap_or(key).fallback) {
            (Some(entry), _) => &entry.values,
            (None, Fallback::Value(text)) => {
                default = value::parse(key, text.as_ref()).expect("a default is a valid value");
                &default
            }
            (None, _) => return Vec::new(),
        };
        values.iter().map(convert).collect()
    }

    /// The value of `key`, or else its default.
    pub fn get<T: FromValue>(&self, key: &Key) -> Option<T> {
        self.all(key).into_iter().next()
    }

    /// As [`get`](Self::get), but asks the user for a key that has neither.
    pub fn require<T: FromValue>(&self, key: &Key) -> Result<T, Failure> {
        self.get(key)
            .ok_or_else(|| Failure::input(format!("--{} {} is needed: {}", key.name, key.placeholder, key.help)))
    }

    /// Whether a switch is on.
    pub fn on(&self, key: &Key) -> bool {
        self.get(key).unwrap_or(false)
    }

    /// `--threads`, or else the number of cores.
    pub fn threads(&self) -> usize {
        self.get(&keys::THREADS).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// The timeline's entries, in the order of their frames.
    pub fn timeline(&self) -> Vec<Change> {
        let mut changes: Vec<Change> = self.all(&keys::TIMELINE);
        changes.sort_by_key(|change| change.frame);
        changes
    }

    /// What the command line itself gave, without the variables and the scenario.
    pub fn flags_only(&self) -> Self {
        let mut settings = self.clone();
        settings.entries.retain(|_, entry| matches!(entry.origin, Origin::Flag | Origin::Argument));
        settings
    }

    /// These settings with `key` set as a flag would set it, such as the SNR that an Eb/N0 stands for.
    pub fn with(&self, key: &'static Key, text: impl ToString) -> Result<Self, Failure> {
        let values = value::parse(key, text.to_string().as_ref())
            .map_err(|problem| Failure::input(format!("--{}: {problem}", key.name)))?;
        let mut settings = self.clone();
        settings.entries.insert(key.name, Entry { key, values, origin: Origin::Flag });
        Ok(settings)
    }
}
