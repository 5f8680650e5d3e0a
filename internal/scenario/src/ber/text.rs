//! Numbers and settings as text.

use serde_json::Value;

/// `value` to at most this many decimals, unless that would hide it.
pub(super) fn short(value: f64, decimals: i32) -> String {
    let rounded = (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0;
    if rounded == 0.0 && value.abs() >= 1e-9 { format!("{value:e}") } else { rounded.to_string() }
}

/// A value as a flag would give it.
pub(super) fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(values) => values.iter().map(plain).collect::<Vec<_>>().join(","),
        _ => value.to_string().trim_end_matches(".0").into(),
    }
}
