//! The checked values of one run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::mention::{Mention, Origin, respell};
use crate::value::{self, FromValue, Value};
use crate::{Change, Error, Fallback, Key, Schema, keys, traces};

/// A key that was given, with at least one value.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: &'static Key,
    pub values: Vec<Value>,
    pub origin: Origin,
}

impl Entry {
    pub fn mention(&self) -> Mention {
        self.origin.of(self.key.name)
    }
}

/// The settings of one run. Every value is within its key's limits.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) schema: Schema,
    pub(crate) entries: BTreeMap<&'static str, Entry>,
    pub(crate) warnings: Vec<String>,
    pub(crate) traces: Arc<Mutex<traces::Cache>>,
}

impl Settings {
    /// What looked like a mistake while the settings were read. A front end shows these.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the caller, a variable or the scenario set `key`.
    pub fn given(&self, key: &Key) -> bool {
        self.entries.contains_key(key.name)
    }

    /// Whether `key` was given a value other than its default.
    pub fn is_changed(&self, key: &Key) -> bool {
        let default = Self { entries: BTreeMap::new(), ..self.clone() }.all::<Value>(key);
        self.entries
            .get(key.name)
            .is_some_and(|entry| entry.values != default && entry.values != [Value::Switch(false)])
    }

    pub(crate) fn takes(&self, key: &Key) -> bool {
        self.schema.key(key.name).is_some()
    }

    /// Names `key` for a message, as the user gave it.
    pub fn origin(&self, key: &Key) -> Mention {
        self.entries.get(key.name).map_or_else(|| Origin::Named.of(key.name), Entry::mention)
    }

    /// A library's refusal of what `key` holds or names.
    pub fn unusable(&self, key: &Key, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        Error::Unusable { setting: self.origin(key), cause: cause.into() }
    }

    /// Refuses a `path` that `key` has to be written, before any long work, if it cannot be or is among those `read`.
    pub fn check_output(&self, key: &Key, path: &Path, read: &[PathBuf]) -> Result<(), Error> {
        let refuse = |why: String| Error::Output { setting: self.origin(key), path: path.into(), why };
        if blindlink_disk::is_among(path, &[read, &self.all(&keys::CONFIG)].concat()) {
            return Err(refuse("it is among the files that are read, and would be lost; choose another name".into()));
        }
        blindlink_disk::check_writable(path).map_err(|error| refuse(error.to_string()))
    }

    /// Names the settings in a library's message as the user gave them: by their variable, or their file and line.
    pub fn locate(&self, message: &str) -> String {
        let given = |name: &str| self.entries.values().find(|entry| entry.key.is_called(name));
        respell(message, |name, value| Some(given(name).filter(|_| value.is_none())?.mention().to_string()))
    }

    /// All the values of `key`, or else its default. Panics if `T` does not suit the kind of key.
    pub fn all<T: FromValue>(&self, key: &Key) -> Vec<T> {
        let read = |values: &[Value]| values.iter().map(|value| value.read(key)).collect();
        match (self.entries.get(key.name), self.schema.key(key.name).unwrap_or(key).fallback) {
            (Some(entry), _) => read(&entry.values),
            (None, Fallback::Value(text)) => read(&value::parse(key, text.as_ref()).expect("a default is valid")),
            (None, _) => Vec::new(),
        }
    }

    /// The value of `key`, or else its default.
    pub fn get<T: FromValue>(&self, key: &Key) -> Option<T> {
        self.all(key).into_iter().next()
    }

    /// As [`get`](Self::get), but asks the user for a key that has neither.
    pub fn require<T: FromValue>(&self, key: &Key) -> Result<T, Error> {
        self.get(key).ok_or(Error::Missing { name: key.name, placeholder: key.placeholder, help: key.help })
    }

    /// Whether a switch is on.
    pub fn on(&self, key: &Key) -> bool {
        self.get(key).unwrap_or(false)
    }

    /// `threads`, or else the number of cores.
    pub fn threads(&self) -> usize {
        self.get(&keys::THREADS).unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// The timeline's entries, in the order of their frames.
    pub fn timeline(&self) -> Vec<Change> {
        let mut changes: Vec<Change> = self.all(&keys::TIMELINE);
        changes.sort_by_key(|change| change.frame);
        changes
    }

    /// What the caller itself gave, without the variables and the scenario.
    pub fn flags_only(&self) -> Self {
        let mut settings = self.clone();
        settings.entries.retain(|_, entry| matches!(entry.origin, Origin::Named | Origin::Positional));
        settings
    }
}
