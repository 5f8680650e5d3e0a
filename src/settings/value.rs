//! Checked values, and how text becomes them.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use blindlink_channel::Csit;
use blindlink_mimo::Scheme;
use blindlink_modem::Modulation;

use super::key::{Key, Kind};
use super::timeline::Change;

/// The most values in one list or range.
pub(super) const MAX_LIST: usize = 10_000;

/// One value of a setting, within its key's limits.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Switch(bool),
    Count(u64),
    Number(f64),
    Text(String),
    Path(PathBuf),
    Change(Change),
}

impl Value {
    /// The text that reads back as this value.
    pub(super) fn to_argument(&self) -> OsString {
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

/// Reads the value, list or range in one argument. An error does not name the key: the caller knows its origin.
pub(super) fn parse(key: &Key, text: &OsStr) -> Result<Vec<Value>, String> {
    if text.is_empty() {
        return Err("the value is empty".into());
    }
    let words = || text.to_str().map(str::trim).ok_or_else(|| format!("{text:?} is not valid UTF-8"));
    match key.kind {
        Kind::Path => Ok(vec![Value::Path(text.into())]),
        Kind::Text => Ok(vec![Value::Text(words()?.to_owned())]),
        Kind::Switch => Ok(vec![Value::Switch(switch(words()?)?)]),
        Kind::Change => words()?.split(';').map(|change| change.parse().map(Value::Change)).collect(),
        Kind::Choice(names) => words()?.split(',').map(|name| choice(key, name.trim(), &names())).collect(),
        Kind::Count { .. } | Kind::Number { .. } => {
            let mut values = Vec::new();
            // Word processors and PDFs write the minus sign as U+2212.
            for item in words()?.replace('\u{2212}', "-").split(',').map(str::trim) {
                if item.contains(':') {
                    for step in range(item)? {
                        values.push(numeric(key, &step.to_string())?);
                    }
                } else {
                    values.push(numeric(key, item)?);
                }
                if values.len() > MAX_LIST {
                    return Err(format!("the list has more than {MAX_LIST} values: shorten it"));
                }
            }
            Ok(values)
        }
    }
}

fn switch(text: &str) -> Result<bool, String> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err(format!("{text:?} is neither true nor false")),
    }
}

fn choice(key: &Key, text: &str, names: &[&'static str]) -> Result<Value, String> {
    // "16-QAM" and "TDL_A" are as clear as "16qam" and "tdl-a".
    let plain = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
    let shown = key.choices().unwrap_or_default();
    match names.iter().find(|name| plain(name) == plain(text)) {
        Some(name) => Ok(Value::Text((*name).to_owned())),
        None => Err(format!(
            "{text:?} is unknown; the nearest valid value is {} (of {})",
            nearest(text, shown.iter().copied()),
            shown.join(", ")
        )),
    }
}

/// The candidate most like `text`.
pub(super) fn nearest<'a>(text: &str, candidates: impl Iterator<Item = &'a str>) -> &'a str {
    let text: String = text.to_lowercase().chars().take(64).collect();
    let unlikeness =
        |name: &str| -strsim::jaro_winkler(&text, name) - strsim::normalized_damerau_levenshtein(&text, name);
    candidates.min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b))).unwrap_or_default()
}

fn finite(text: &str) -> Result<f64, String> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number + 0.0), // -0 becomes 0
        Ok(_) => Err(format!("{text:?} is not a finite number")),
        Err(_) => Err(format!("{text:?} is not a number: write it like 8, -2.5 or 2e7, with no unit")),
    }
}

fn numeric(key: &Key, text: &str) -> Result<Value, String> {
    let outside = |nearest: &dyn std::fmt::Display| {
        format!("{text} is out of range ({}); the nearest valid value is {nearest}", key.limits().unwrap_or_default())
    };
    match key.kind {
        Kind::Count { min, max, even } => {
            // Digits are read exactly: a seed may have more of them than a float holds.
            let (count, whole) = match text.replace('_', "").parse::<i128>() {
                Ok(count) => (count, true),
                Err(_) => finite(text).map(|number| (number.round() as i128, number.fract() == 0.0))?,
            };
            let within = count.clamp(min.into(), max.into()) as u64;
            let valid = if even { within.next_multiple_of(2) } else { within };
            if !whole {
                Err(format!("{text} is not a whole number; the nearest valid value is {valid}"))
            } else if i128::from(within) != count {
                Err(outside(&valid))
            } else if valid != within {
                Err(format!("{text} is odd, but a block takes two slots; the nearest valid value is {valid}"))
            } else {
                Ok(Value::Count(valid))
            }
        }
        Kind::Number { min, max } => {
            let number = match text.split_once('/') {
                // A code rate is written 1/3.
                Some((above, below)) if max <= 1.0 && finite(below)? != 0.0 => finite(above)? / finite(below)?,
                _ => finite(text)?,
            };
            if (min..=max).contains(&number) {
                Ok(Value::Number(number))
            } else {
                Err(outside(&number.clamp(min, max)))
            }
        }
        _ => unreachable!("--{} is not numeric", key.name),
    }
}

/// Reads `first:step:last` or `first:last`, as MATLAB does.
fn range(text: &str) -> Result<Vec<f64>, String> {
    let (first, step, last) = match text.split(':').map(finite).collect::<Result<Vec<_>, _>>()?[..] {
        [first, last] => (first, 1.0, last),
        [first, step, last] => (first, step, last),
        _ => return Err(format!("{text:?} is not a range: write first:step:last, like 0:2:20")),
    };
    // The allowance keeps the last value of 0:0.1:0.3, where the division falls just short of 3.
    let steps = ((last - first) / step + 1e-9).floor();
    if step == 0.0 || steps < 0.0 {
        return Err(format!("steps of {step} never get from {first} to {last}: write first:step:last, like 0:2:20"));
    }
    if steps == 0.0 && first != last {
        return Err(format!("the first step of {text} is already past {last}: write first:step:last, like 0:2:20"));
    }
    if steps >= MAX_LIST as f64 {
        return Err(format!("{text} has more than {MAX_LIST} values: take a larger step"));
    }
    // Rounding gives 0.3 where the sum is 0.30000000000000004.
    Ok((0..=steps as usize).map(|index| ((first + index as f64 * step) * 1e9).round() / 1e9).collect())
}
