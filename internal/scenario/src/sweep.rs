//! Lists of values, expanded into every combination.

use std::collections::BTreeMap;

use crate::error::{Error, MAX_LIST};
use crate::key::{Arity, Key, Kind};
use crate::settings::{Entry, Settings};
use crate::{Value, keys};

/// The points of a sweep.
pub struct Sweep {
    /// The key for a plot's x axis: the SNR or Eb/N0, unless that is fixed and another number has a list.
    pub axis: &'static Key,
    /// The other keys that have lists. Each combination of their values is a curve.
    pub curves: Vec<&'static Key>,
    /// Settings with one value for each swept key: curve after curve, and along the axis within each.
    pub points: Vec<Settings>,
}

impl Settings {
    /// Every combination of the listed values. The points share one loaded trace.
    pub fn sweep(&self) -> Result<Sweep, Error> {
        let given = self.schema.all_keys().filter_map(|key| self.entries.get(key.name));
        let mut lists: Vec<&Entry> =
            given.filter(|entry| entry.key.arity == Arity::Swept && entry.values.len() > 1).collect();
        let count = lists.iter().fold(1, |count: usize, entry| count.saturating_mul(entry.values.len()));
        if count > MAX_LIST {
            return Err(Error::TooManyPoints { count, lists: lists.iter().map(|entry| entry.mention()).collect() });
        }

        let power = if self.given(&keys::EBN0) { &keys::EBN0 } else { &keys::SNR };
        let listed = || lists.iter().map(|entry| entry.key);
        let axis = (listed().find(|key| *key == power))
            .or_else(|| listed().rfind(|key| matches!(key.kind, Kind::Number { .. })))
            .or_else(|| listed().find(|key| key.is_numeric()))
            .unwrap_or(power);
        lists.sort_by_key(|entry| (entry.key == axis, *entry.key != keys::SCHEME));

        let mut first = self.clone();
        // Points hold copies of their settings, so the long lists go before anything is copied.
        lists.iter().for_each(|list| drop(first.entries.remove(list.key.name)));
        let mut points = vec![first];
        for list in &lists {
            let choose = |point: &Self, value: &Value| {
                let mut point = point.clone();
                let entry = Entry { key: list.key, values: vec![value.clone()], origin: list.origin.clone() };
                point.entries.insert(list.key.name, entry);
                point
            };
            points = points.iter().flat_map(|point| list.values.iter().map(|value| choose(point, value))).collect();
        }
        if lists.iter().any(|list| [keys::SCHEME, keys::ANTENNAS, keys::USERS].contains(list.key)) {
            self.expect_several_selections();
        }
        Ok(Sweep { axis, curves: lists.iter().map(|list| list.key).filter(|key| *key != axis).collect(), points })
    }

    /// What was given for `key`, as JSON: one value or an array.
    pub fn to_json(&self, key: &Key) -> Option<serde_json::Value> {
        let convert = |value: &Value| match value {
            Value::Switch(on) => serde_json::Value::from(*on),
            Value::Count(count) => (*count).into(),
            Value::Number(number) => (*number).into(),
            _ => value.to_argument().to_string_lossy().into(),
        };
        Some(match &self.entries.get(key.name)?.values[..] {
            [value] => convert(value),
            values => values.iter().map(convert).collect(),
        })
    }

    /// The seed and the given settings, but for those in `except`, for a result to carry.
    pub fn record(&self, except: &[Key]) -> BTreeMap<String, serde_json::Value> {
        let kept = |key: &&Key| !except.contains(key) && ![keys::CONFIG, keys::SHOW_SETTINGS].contains(key);
        let given = self.schema.all_keys().filter(kept).filter_map(|key| Some((key.name.into(), self.to_json(key)?)));
        given.chain(self.get::<u64>(&keys::SEED).map(|seed| (keys::SEED.name.into(), seed.into()))).collect()
    }
}
