//! Changes to a running cell, each from a chosen frame on.

use std::fmt;
use std::str::FromStr;

use crate::keys::{AT_FRAME, LIVE};
use crate::mention::{canonical, nearest};
use crate::value::{self, FromValue, Value};
use crate::{Arity, Key, ValueError};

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
        self.all(key).into_iter().next()
    }

    /// The same for a key that takes a list.
    pub fn all<T: FromValue>(&self, key: &Key) -> Vec<T> {
        self.values.iter().filter(|(name, _)| *name == key.name).map(|(_, value)| value.read(key)).collect()
    }

    /// Makes an entry from the checked values of each [`field`].
    pub(crate) fn from_fields(fields: &[(&Key, Vec<Value>)]) -> Result<Self, ValueError> {
        let values_of = |key: &Key| {
            let given: Vec<_> = fields.iter().filter(|(field, _)| *field == key).map(|(_, values)| values).collect();
            match given[..] {
                [] => Ok(Vec::new()),
                [values] if values.len() == 1 || key.arity == Arity::Many => Ok(values.clone()),
                _ => Err(ValueError::RepeatedField(key.name)),
            }
        };
        let frame = values_of(&FRAME)?.pop().ok_or(ValueError::NoFrame)?.read(&FRAME);
        let mut values = Vec::new();
        for key in &LIVE {
            values.extend(values_of(key)?.into_iter().map(|value| (key.name, value)));
        }
        if values.is_empty() {
            Err(ValueError::NoChange { frame, names: live_names() })
        } else {
            Ok(Self { frame, values })
        }
    }
}

/// The form `frame=100,snr=5,path-loss-db=0,6`.
impl FromStr for Change {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let mut fields: Vec<(&Key, Vec<Value>)> = Vec::new();
        for item in text.split(',') {
            let expected = "a change: write it like frame=100,snr=5";
            let ((key, mut values), item) = match item.split_once('=') {
                Some((name, item)) => ((field(name)?, Vec::new()), item),
                None => {
                    let list = fields.pop().filter(|(key, _)| key.arity == Arity::Many);
                    (list.ok_or(ValueError::Malformed { text: text.into(), expected })?, item)
                }
            };
            let in_field = |problem| ValueError::Field { name: key.name, problem: Box::new(problem) };
            values.extend(value::parse(key, item.as_ref()).map_err(in_field)?);
            fields.push((key, values));
        }
        Self::from_fields(&fields)
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame={}", self.frame)?;
        for list in self.values.chunk_by(|one, next| one.0 == next.0) {
            let texts: Vec<_> = list.iter().map(|(_, value)| value.to_argument().display().to_string()).collect();
            write!(f, ",{}={}", list[0].0, texts.join(","))?;
        }
        Ok(())
    }
}
