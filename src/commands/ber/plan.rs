//! From settings to the points of a sweep, all checked before the first one runs.

use std::collections::{BTreeMap, BTreeSet};

use blindlink_mimo::Scheme;
use blindlink_modem::Modulation;
use blindlink_sim::Point;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::Failure;
use crate::settings::{Key, Settings, keys};

/// The keys that change no count.
const UNRECORDED: &[Key] =
    &[keys::THREADS, keys::JSON, keys::LOG_FORMAT, keys::LOG_LEVEL, keys::CSV, keys::PLOT, keys::OUT, keys::SHARD];
/// The keys that every label has a field for.
const ALWAYS_LABELLED: &[Key] = &[keys::SCHEME, keys::ANTENNAS, keys::USERS, keys::MODULATION, keys::SNR, keys::EBN0];

pub(super) struct Plan {
    pub about: About,
    pub points: Vec<(Label, Point)>,
}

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
    fn new(point: &Point, settings: &Settings, swept: &[&Key]) -> Self {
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
    pub fn is_like(&self, other: &Self) -> bool {
        *self == Self { snr_db: self.snr_db, ebn0_db: self.ebn0_db, ..other.clone() }
    }

    pub(super) fn is_coded(&self) -> bool {
        self.others.contains_key("code_rate")
    }
}

impl Plan {
    /// A point that its scheme cannot serve is left out with a warning, provided that the scheme has others.
    pub fn new(settings: &Settings) -> Result<Self, Failure> {
        let sweep = settings.sweep()?;
        let swept: Vec<_> = sweep.curves.iter().copied().chain([sweep.axis]).collect();
        let schemes: Vec<Scheme> = settings.all(&keys::SCHEME);
        let (mut points, mut seen, mut left_out) = (Vec::new(), BTreeSet::new(), Vec::new());
        for settings in &sweep.points {
            let scheme = settings.require(&keys::SCHEME)?;
            match point(settings, scheme, schemes.contains(&Scheme::DualOstbc)) {
                Ok(point) => {
                    // A single-user scheme is the same for each of a list of --users.
                    let label = Label::new(&point, settings, &swept);
                    if seen.insert(format!("{label:?}")) {
                        points.push((label, point));
                    }
                }
                Err(why) if is_beyond_scheme(settings, scheme) => left_out.push((scheme, why)),
                Err(why) => return Err(why),
            }
        }
        let has_points = |scheme| points.iter().any(|(_, point)| point.scheme == scheme);
        if let Some((_, why)) = left_out.iter().find(|(scheme, _)| !has_points(*scheme)) {
            return Err(why.clone());
        }
        for why in left_out.iter().map(|(_, why)| why.to_string()).collect::<BTreeSet<_>>() {
            tracing::warn!("some points are left out: {why}");
        }
        let program = concat!("blindlink ", env!("CARGO_PKG_VERSION")).into();
        Ok(Self { about: About { program, settings: settings.record(UNRECORDED), axis: sweep.axis.field() }, points })
    }
}

/// `--ue-antennas` is for `dual-ostbc` alone, if that is among the sweep's schemes.
fn point(settings: &Settings, scheme: Scheme, sweep_has_ostbc: bool) -> Result<Point, Failure> {
    let cell = settings.cell()?;
    let mut point = Point::in_cell(scheme, cell.format, cell.channel);
    if scheme == Scheme::DualOstbc || !sweep_has_ostbc {
        point.ue_antennas = settings.get(&keys::UE_ANTENNAS).unwrap_or(point.ue_antennas);
    }
    point.code_rate = settings.get(&keys::CODE_RATE);
    if let Some(ebn0_db) = settings.get(&keys::EBN0) {
        point.set_ebn0_db(ebn0_db);
    }
    point.check().map_err(Failure::Input)?;
    Ok(point)
}

fn is_beyond_scheme(settings: &Settings, scheme: Scheme) -> bool {
    let (antennas, users) = settings.cell_size(settings.trace_shape().ok().flatten());
    scheme.check(antennas, if scheme.is_single_user() { 1 } else { users }).is_err()
        || scheme == Scheme::Differential && settings.get(&keys::MODULATION).is_some_and(Modulation::needs_gain)
}
