//! Checked values, and the types that they are read as.

mod parse;

use std::ffi::OsString;
use std::path::PathBuf;

use blindlink_channel::Csit;
use blindlink_mimo::Scheme;
use blindlink_modem::Modulation;

pub(crate) use self::parse::parse;
use crate::{Change, Key};

/// One value of a setting, within its key's limits.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "there is one for each `Kind`")]
pub enum Value {
    Switch(bool),
    Count(u64),
    Number(f64),
    Text(String),
    Path(PathBuf),
    Change(Change),
}

impl Value {
    pub(crate) fn read<T: FromValue>(&self, key: &Key) -> T {
        T::from_value(self).unwrap_or_else(|| panic!("{} is of another type", key.name))
    }

    /// The text that reads back as this value.
    pub(crate) fn to_argument(&self) -> OsString {
        match self {
            Self::Switch(on) => on.to_string().into(),
            Self::Count(count) => count.to_string().into(),
            Self::Number(number) => number.to_string().into(),
            Self::Text(text) => text.into(),
            Self::Path(path) => path.into(),
            Self::Change(change) => change.to_string().into(),
        }
    }
}

/// A type that the getters can return.
pub trait FromValue: Sized {
    /// `None` where the key is of another kind.
    fn from_value(value: &Value) -> Option<Self>;
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Option<Self> {
        Some(value.clone())
    }
}

macro_rules! from_value {
    ($($type:ty { $($pattern:pat => $result:expr),+ })+) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<Self> {
                match value {
                    $($pattern => $result,)+
                    _ => None,
                }
            }
        }
    )+};
}

from_value! {
    bool { Value::Switch(on) => Some(*on) }
    u64 { Value::Count(count) => Some(*count) }
    u32 { Value::Count(count) => (*count).try_into().ok() }
    usize { Value::Count(count) => (*count).try_into().ok() }
    f64 { Value::Number(number) => Some(*number), Value::Count(count) => Some(*count as f64) }
    String { Value::Text(text) => Some(text.clone()), Value::Count(n) => Some(n.to_string()), Value::Number(x) => Some(x.to_string()) }
    PathBuf { Value::Path(path) => Some(path.clone()) }
    Change { Value::Change(change) => Some(change.clone()) }
    Scheme { Value::Text(name) => Scheme::ALL.iter().copied().find(|scheme| scheme.name() == name) }
    Modulation { Value::Text(name) => Modulation::ALL.iter().copied().find(|modulation| modulation.name() == name) }
    Csit { Value::Text(name) => Csit::ALL.iter().copied().find(|csit| csit.name() == name) }
}
