//! What names a sweep, and each of its points.

use std::collections::{BTreeMap, BTreeSet};

use blindlink_sim::Point;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Key, Settings, keys};

/// The keys that every label has a field for.
const ALWAYS_LABELLED: &[Key] = &[keys::SCHEME, keys::ANTENNAS, keys::USERS, keys::MODULATION, keys::SNR, keys::EBN0];

/// What made a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct About {
    /// The program's name and version.
    pub program: String,
    /// The settings that were given, and the seed.
    pub settings: BTreeMap<String, Value>,
    /// The field of the labels that a curve runs along.
    pub axis: String,
}

/// What tells a point from the others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "these are the keys of the manual's results")]
pub struct Label {
    pub scheme: String,
    pub antennas: usize,
    pub users: usize,
    pub modulation: String,
    pub snr_db: f64,
    pub ebn0_db: f64,
    /// The code's rate, the antennas of a UE that has more than two, and any other number that is swept.
    #[serde(flatten)]
    pub others: BTreeMap<String, serde_json::Number>,
}

impl Label {
    pub(super) fn new(point: &Point, settings: &Settings, swept: &[&Key]) -> Self {
        let ue_antennas = (point.ue_antennas != 2).then(|| (keys::UE_ANTENNAS.field(), point.ue_antennas.into()));
        let listed = swept.iter().copied().filter(|key| !ALWAYS_LABELLED.contains(key) && **key != keys::UE_ANTENNAS);
        let number = |key: &Key| Some((key.field(), settings.to_json(key)?.as_number()?.clone()));
        Self {
            scheme: point.scheme.to_string(),
            antennas: point.channel.antennas,
            users: point.format.users,
            modulation: point.format.modulation.to_string(),
            snr_db: point.channel.snr_db,
            ebn0_db: settings.get(&keys::EBN0).unwrap_or_else(|| point.ebn0_db()),
            others: listed.chain([&keys::CODE_RATE]).filter_map(number).chain(ue_antennas).collect(),
        }
    }

    /// A numeric field, by its name in JSON.
    pub(super) fn number(&self, field: &str) -> Option<f64> {
        match field {
            "antennas" => Some(self.antennas as f64),
            "users" => Some(self.users as f64),
            "snr_db" => Some(self.snr_db),
            "ebn0_db" => Some(self.ebn0_db),
            "ue_antennas" if !self.others.contains_key(field) => Some(2.0),
            _ => self.others.get(field)?.as_f64(),
        }
    }

    /// Whether both name one point. Powers are left out, since two machines may round their logarithms differently.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        *self == Self { snr_db: self.snr_db, ebn0_db: self.ebn0_db, ..other.clone() }
    }

    pub(super) fn is_coded(&self) -> bool {
        self.others.contains_key("code_rate")
    }
}

/// The fields that some label has beyond those that all have.
pub(super) fn other_fields<'a>(labels: impl IntoIterator<Item = &'a Label>) -> BTreeSet<&'a str> {
    labels.into_iter().flat_map(|label| label.others.keys()).map(String::as_str).collect()
}
