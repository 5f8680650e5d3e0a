//! Why settings were refused. Every case is bad input, and its message names the cause and the way out.
#![allow(missing_docs, reason = "each message says what its case means")]

use std::path::PathBuf;

use crate::Mention;

/// The format of the scenario files that this release reads and writes.
pub(crate) const SCENARIO_VERSION: u64 = 1;
/// The most values in one list or range, and the most points in a sweep.
pub(crate) const MAX_LIST: usize = 10_000;

/// Why there is no run. A front end passes the message through [`respell`](crate::respell).
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{setting}: {problem}")]
    Value { setting: Mention, problem: ValueError },
    #[error("{setting}: unknown key; the nearest valid one is {nearest}")]
    Unknown { setting: Mention, nearest: &'static str },
    #[error("`{name}={placeholder}` is needed: {help}")]
    Missing { name: &'static str, placeholder: &'static str, help: &'static str },
    #[error("{0}: it is already set, as {1}: keep one")]
    Repeated(Mention, Mention),
    #[error("{0} and {1} are alternatives: keep one")]
    Alternatives(Mention, Mention),
    #[error("{setting} would have no effect: {advice}")]
    NoEffect { setting: Mention, advice: &'static str },
    /// A setting that this run, or this place in a file, cannot take.
    #[error("{setting}: {advice}")]
    Misplaced { setting: Mention, advice: &'static str },
    #[error("{channel} names a channel with delays, which the flat waveform cannot undo: change {waveform} to ofdm")]
    FlatWithDelays { channel: Mention, waveform: Mention },
    #[error("{setting} {address} is beyond loopback: add {way_to_tls}, or `insecure` on a network that you trust")]
    Exposed { setting: Mention, address: String, way_to_tls: String },
    #[error("there is nothing to change: add {0}, pause or resume")]
    NothingToChange(String),
    #[error("the sweep has {count} points, past the limit of {MAX_LIST}: shorten one of {}", joined(.lists))]
    TooManyPoints { count: usize, lists: Vec<Mention> },
    #[error("cannot read the scenario {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("{0}: this blindlink reads scenarios of version {SCENARIO_VERSION} only: upgrade it")]
    Version(Mention),
    #[error("{}, line {line}: {problem} in {text:?}; {advice}", path.display())]
    Syntax { path: PathBuf, line: usize, problem: String, text: String, advice: &'static str },
    #[error("{message}. A guess that fits, for you to check: {suggestion}")]
    TraceNeedsOptions { message: String, suggestion: String },
    #[error(
        "`credentials`: {folder:?} holds neither cert.pem nor {role}/cert.pem: name a folder that `blindlink certs` made, \
         with enough `users`"
    )]
    NoCredentials { folder: PathBuf, role: String },
    #[error("{path:?} is what UE {id} heard: leave out `id`")]
    OtherUe { path: PathBuf, id: u32 },
    #[error("{0:?} exists: move it, or add `overwrite`")]
    Exists(PathBuf),
    #[error("{setting} {}: {why}", path.display())]
    Output { setting: Mention, path: PathBuf, why: String },
    /// A library's refusal of what one setting holds or names.
    #[error("{setting}: {cause}")]
    Unusable { setting: Mention, cause: Box<dyn std::error::Error + Send + Sync> },
    /// A library's own refusal.
    #[error(transparent)]
    Refused(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps a library's refusal.
    pub fn refused(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Refused(cause.into())
    }
}

fn joined(settings: &[Mention]) -> String {
    settings.iter().map(Mention::to_string).collect::<Vec<_>>().join(", ")
}

/// What is wrong with one setting's value.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ValueError {
    #[error("the {0} is empty")]
    Empty(&'static str),
    /// Text that is not of the key's kind.
    #[error("{text:?} is not {expected}")]
    Malformed { text: String, expected: &'static str },
    #[error("{text:?} is unknown; the nearest valid value is {nearest} (of {})", names.join(", "))]
    UnknownName { text: String, nearest: &'static str, names: Vec<&'static str> },
    #[error("{text} is out of range ({limits}); the nearest valid value is {nearest}")]
    OutOfRange { text: String, limits: String, nearest: String },
    #[error("{text} is not a whole number; the nearest valid value is {nearest}")]
    NotWhole { text: String, nearest: u64 },
    #[error("{0} is odd, but a block takes two slots; the nearest valid value is {next}", next = .0 + 1)]
    Odd(u64),
    #[error("steps of {step} never get from {first} to {last}: write first:step:last, like 0:2:20")]
    BadStep { first: f64, step: f64, last: f64 },
    #[error("the list has more than {MAX_LIST} values: shorten it, or take a larger step")]
    TooLong,
    #[error("{run} takes one value, not a list of {count}{advice}")]
    NotOne { run: &'static str, count: usize, advice: String },
    #[error("{text:?} may be {} or {}: write it without a comma", text.replace(',', ""), text.replace(',', "."))]
    AmbiguousComma { text: String },
    #[error("the file is not UTF-8, so {0:?} may be misread: save it as UTF-8")]
    CodePage(String),
    #[error("a {0} makes no sense here: put the value in quotes")]
    TomlType(&'static str),
    #[error("{0}")]
    Address(String),
    #[error(
        "a timeline has no key {name:?}; the nearest is {nearest} (of {names}); any other key goes outside the \
         timeline, and in a file above it"
    )]
    UnknownField { name: String, nearest: &'static str, names: String },
    #[error("{name}: {problem}")]
    Field { name: &'static str, problem: Box<ValueError> },
    #[error("an entry has more than one value of {0}: keep one")]
    RepeatedField(&'static str),
    #[error("an entry does not say when it happens: add its frame")]
    NoFrame,
    #[error("the entry for frame {frame} changes nothing: add one of {names}")]
    NoChange { frame: u64, names: String },
}

impl ValueError {
    pub(crate) fn of(self, setting: Mention) -> Error {
        Error::Value { setting, problem: self }
    }
}
