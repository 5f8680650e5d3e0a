//! How text becomes checked values.

use std::ffi::OsStr;

use super::Value;
use crate::error::{MAX_LIST, ValueError};
use crate::key::{Key, Kind};
use crate::mention::nearest;

/// Reads the value, list or range in one argument. An error does not name the key: the caller knows its origin.
pub(crate) fn parse(key: &Key, text: &OsStr) -> Result<Vec<Value>, ValueError> {
    if text.is_empty() {
        return Err(ValueError::Empty("value"));
    }
    let words = || text.to_str().map(str::trim).ok_or_else(|| malformed(&text.to_string_lossy(), "valid UTF-8"));
    match key.kind {
        Kind::Path => Ok(vec![Value::Path(text.into())]),
        Kind::Text => Ok(vec![Value::Text(words()?.to_owned())]),
        Kind::Switch => Ok(vec![Value::Switch(switch(words()?)?)]),
        Kind::Change => words()?.split(';').map(|change| change.parse().map(Value::Change)).collect(),
        Kind::Choice(names) => words()?.split(',').map(|name| choice(key, name.trim(), &names())).collect(),
        Kind::Count { .. } | Kind::Number { .. } => {
            let mut values = Vec::new();
            // Word processors and PDFs write the minus sign as U+2212.
            let list = words()?.replace('\u{2212}', "-");
            if has_thousands(&list) {
                return Err(malformed(&list, "clear: write a number without commas, and a list without leading zeros"));
            }
            for item in list.split(',').map(str::trim) {
                if item.contains(':') {
                    for step in range(item)? {
                        values.push(numeric(key, &step.to_string())?);
                    }
                } else {
                    values.push(numeric(key, item)?);
                }
                if values.len() > MAX_LIST {
                    return Err(ValueError::TooLong);
                }
            }
            Ok(values)
        }
    }
}

/// Whether 1,000 or 2,048 is about to be read as a list of two. A list that pads all its numbers starts with a zero.
fn has_thousands(list: &str) -> bool {
    let is_group = |item: &str| item.len() == 3 && item.starts_with('0') && item.bytes().all(|c| c.is_ascii_digit());
    !list.starts_with('0') && list.split(',').skip(1).any(is_group)
}

fn malformed(text: &str, expected: &'static str) -> ValueError {
    ValueError::Malformed { text: text.into(), expected }
}

fn switch(text: &str) -> Result<bool, ValueError> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Ok(true),
        "false" | "no" | "off" | "0" => Ok(false),
        _ => Err(malformed(text, "true or false")),
    }
}

fn choice(key: &Key, text: &str, names: &[&'static str]) -> Result<Value, ValueError> {
    // "16-QAM" and "TDL_A" are as clear as "16qam" and "tdl-a".
    let plain = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
    match names.iter().find(|name| plain(name) == plain(text)) {
        Some(name) => Ok(Value::Text((*name).to_owned())),
        None => {
            let names = key.choices().unwrap_or_default();
            Err(ValueError::UnknownName { text: text.into(), nearest: nearest(text, names.iter().copied()), names })
        }
    }
}

fn finite(text: &str) -> Result<f64, ValueError> {
    match text.trim().replace('_', "").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number + 0.0), // -0 becomes 0
        Ok(_) => Err(malformed(text, "a finite number")),
        Err(_) => Err(malformed(text, "a number: write it like 8, -2.5 or 2e7, with no unit")),
    }
}

fn numeric(key: &Key, text: &str) -> Result<Value, ValueError> {
    let outside = |nearest: &dyn ToString| ValueError::OutOfRange {
        text: text.into(),
        limits: key.limits().unwrap_or_default(),
        nearest: nearest.to_string(),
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
                Err(ValueError::NotWhole { text: text.into(), nearest: valid })
            } else if i128::from(within) != count {
                Err(outside(&valid))
            } else if valid != within {
                Err(ValueError::Odd(within))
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
        _ => unreachable!("{} is not numeric", key.name),
    }
}

/// Reads `first:step:last` or `first:last`, as MATLAB does.
fn range(text: &str) -> Result<Vec<f64>, ValueError> {
    let (first, step, last) = match text.split(':').map(finite).collect::<Result<Vec<_>, _>>()?[..] {
        [first, last] => (first, 1.0, last),
        [first, step, last] => (first, step, last),
        _ => return Err(malformed(text, "a range: write first:step:last, like 0:2:20")),
    };
    // The allowance keeps the last value of 0:0.1:0.3, where the division falls just short of 3.
    let steps = ((last - first) / step + 1e-9).floor();
    if step == 0.0 || steps < 0.0 || steps == 0.0 && first != last {
        return Err(ValueError::BadStep { first, step, last });
    }
    if steps >= MAX_LIST as f64 {
        return Err(ValueError::TooLong);
    }
    // Rounding gives 0.3 where the sum is 0.30000000000000004.
    Ok((0..=steps as usize).map(|index| ((first + index as f64 * step) * 1e9).round() / 1e9).collect())
}
