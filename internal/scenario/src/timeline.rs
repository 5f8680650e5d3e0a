//! Changes to a running cell, each from a chosen frame on.

use std::fmt;
use std::str::FromStr;

use crate::keys::{AT_FRAME, LIVE};
use crate::mention::{canonical, nearest};
use crate::value::{self, FromValue, Value};
use crate::{Key, ValueError};

const FRAME: Key = Key { name: "frame", ..AT_FRAME };

/// An entry of the timeline. It changes at least one of the settings in [`LIVE`].
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// The first frame that has the change.
    pub frame: u64,
    pub(crate) values: Vec<(&'static str, Value)>,
}

/// The key of an entry that `name` stands for.
pub(crate) fn field(name: &str) -> Result<&'static Key, ValueError> {
    let fields = || [&FRAME].into_iter().chain(&LIVE);
    fields().find(|key| key.name == canonical(name)).ok_or_else(|| ValueError::UnknownField {
        name: name.into(),
        nearest: nearest(name, fields().map(|key| key.name)),
        names: format!("frame, {}", live_names()),
    })
}

fn live_names() -> String {
    LIVE.map(|key| key.name).join(", ")
}

impl Change {
    /// The value that `key` changes to, if it changes.
    pub fn get<T: FromValue>(&self, key: &Key) -> Option<T> {
        self.values.iter().find(|(name, _)| *name == key.name).map(|(_, value)| value.read(key))
    }

    /// Makes an entry from the checked values of each [`field`].
    pub(crate) fn from_fields(fields: &[(&Key, Vec<Value>)]) -> Result<Self, ValueError> {
        let only = |key: &Key| {
            let mut values = fields.iter().filter(|(field, _)| *field == key).flat_map(|(_, values)| values);
            let first = values.next().cloned();
            values.next().map_or(Ok(first), |_| Err(ValueError::RepeatedField(key.name)))
        };
        let frame = only(&FRAME)?.ok_or(ValueError::NoFrame)?.read(&FRAME);
        let mut values = Vec::new();
        for key in &LIVE {
            values.extend(only(key)?.map(|value| (key.name, value)));
        }
        if values.is_empty() {
            Err(ValueError::NoChange { frame, names: live_names() })
        } else {
            Ok(Self { frame, values })
        }
    }
}

/// The form `frame=100,snr=5`.
impl FromStr for Change {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let pair = |pair: &str| {
            let expected = "a change: write it like frame=100,snr=5";
            let (name, text) = pair.split_once('=').ok_or(ValueError::Malformed { text: text.into(), expected })?;
            let key = field(name)?;
            let in_field = |problem| ValueError::Field { name: key.name, problem: Box::new(problem) };
            Ok((key, value::parse(key, text.as_ref()).map_err(in_field)?))
        };
        Self::from_fields(&text.split(',').map(pair).collect::<Result<Vec<_>, _>>()?)
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame={}", self.frame)?;
        self.values.iter().try_for_each(|(name, value)| write!(f, ",{name}={}", value.to_argument().display()))
    }
}
