//! From settings to the points of a sweep, all checked before the first one runs.

use std::collections::BTreeSet;

use blindlink_mimo::Scheme;
use blindlink_modem::Modulation;
use blindlink_sim::{Point, Shard, Simulation, Stop};

use super::error::Error;
use super::label::{About, Label};
use crate::{Key, Mention, Settings, keys};

/// The keys that change no count.
const UNRECORDED: &[Key] =
    &[keys::THREADS, keys::JSON, keys::LOG_FORMAT, keys::LOG_LEVEL, keys::CSV, keys::PLOT, keys::OUT, keys::SHARD];

/// A sweep whose points can all be simulated.
#[derive(Debug)]
pub struct Plan {
    /// What its result will say of it.
    pub about: About,
    /// Why some points were left out. A front end shows these.
    pub warnings: BTreeSet<String>,
    pub(super) points: Vec<(Label, Point)>,
    pub(super) stop: Stop,
    pub(super) threads: usize,
    /// A limit that is not on the bits, if one was given.
    other_limit: Option<Mention>,
}

impl Plan {
    /// A point that its scheme cannot serve is left out with a warning, provided that the scheme has others.
    pub fn new(settings: &Settings) -> Result<Self, Error> {
        let sweep = settings.sweep()?;
        let swept: Vec<_> = sweep.curves.iter().copied().chain([sweep.axis]).collect();
        let schemes: Vec<Scheme> = settings.all(&keys::SCHEME);
        let (mut points, mut seen, mut left_out) = (Vec::new(), BTreeSet::new(), Vec::new());
        for settings in &sweep.points {
            let scheme = settings.require(&keys::SCHEME)?;
            match point(settings, scheme, schemes.contains(&Scheme::DualOstbc)) {
                Ok(point) => {
                    // A single-user scheme is the same for each of a list of `users`.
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
        if let Some(hopeless) = left_out.iter().position(|(scheme, _)| !has_points(*scheme)) {
            return Err(left_out.swap_remove(hopeless).1);
        }
        let program = concat!("blindlink ", env!("CARGO_PKG_VERSION")).into();
        let mut stop = Stop::default();
        stop.bits = settings.get(&keys::BITS);
        stop.errors = settings.get(&keys::ERRORS);
        stop.seconds = settings.get(&keys::SECONDS);
        Ok(Self {
            about: About { program, settings: settings.record(UNRECORDED), axis: sweep.axis.field() },
            warnings: left_out.iter().map(|(_, why)| format!("some points are left out: {why}")).collect(),
            points,
            stop,
            threads: settings.threads(),
            other_limit: [keys::ERRORS, keys::SECONDS]
                .iter()
                .find(|key| settings.given(key))
                .map(|key| settings.origin(key)),
        })
    }

    /// The points, in the order in which they are run.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &Label> {
        self.points.iter().map(|(label, _)| label)
    }

    /// The bits that the shards divide among them. Only a sweep that ends on its bits alone has shards.
    pub fn bits_to_share(&self, shard: Shard) -> Result<u64, Error> {
        match &self.other_limit {
            Some(limit) => Err(Error::ShardWithOtherLimit(shard, limit.clone())),
            None => self.stop.bits.ok_or(Error::ShardNeedsBits(shard)),
        }
    }
}

/// `ue-antennas` is for `dual-ostbc` alone, if that is among the sweep's schemes.
fn point(settings: &Settings, scheme: Scheme, sweep_has_ostbc: bool) -> Result<Point, Error> {
    let cell = settings.cell()?;
    let mut point = Point::in_cell(scheme, cell.format, cell.channel);
    if scheme == Scheme::DualOstbc || !sweep_has_ostbc {
        point.ue_antennas = settings.get(&keys::UE_ANTENNAS).unwrap_or(point.ue_antennas);
    }
    point.code_rate = settings.get(&keys::CODE_RATE);
    point.peak_db = settings.require(&keys::PEAK_DB)?;
    point.predict = settings.on(&keys::PREDICT);
    if let Some(ebn0_db) = settings.get(&keys::EBN0) {
        point.set_ebn0_db(ebn0_db);
    }
    Simulation::new(&point).check()?;
    Ok(point)
}

fn is_beyond_scheme(settings: &Settings, scheme: Scheme) -> bool {
    let (antennas, users) = settings.cell_size(settings.trace_shape().ok().flatten());
    scheme.validate(antennas, if scheme.is_single_user() { 1 } else { users }).is_err()
        || scheme == Scheme::Differential && settings.get(&keys::MODULATION).is_some_and(Modulation::needs_gain)
}
