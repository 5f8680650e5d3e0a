//! What a trace holds, and what a cell can expect of it.

use blindlink_modem::MAX_USERS;
use blindlink_trace::{Loaded, Paths, Shape, Trace};
use serde::Serialize;

use super::forecast::Forecast;
use crate::traces::{into_model, paired, select};
use crate::{Error, Settings, keys};

/// Paths are judged by their response on each resource block of the default carrier.
const RESOURCE_BLOCKS: usize = 100;
const RESOURCE_BLOCK_HZ: f64 = 180e3;
/// Snapshots are skipped to keep that response within so many values, and so many terms: about a second's work.
const MOST_VALUES: usize = 1 << 22;
const MOST_TERMS: usize = 1 << 28;

/// A trace in figures.
#[derive(Debug, Serialize)]
pub struct TraceSummary {
    /// The names of the axes of `shape`: the second is `subcarrier` or `path`.
    pub axes: [&'static str; 5],
    /// Their lengths, once each user has two antennas.
    pub shape: [usize; 5],
    /// What was assumed, dropped, paired or cut.
    pub notes: Vec<String>,
    /// Says that the snapshots are too far apart to interpolate at the given rate, if they are.
    pub warning: Option<String>,
    /// The first users, as many as a cell can have.
    pub users: Vec<UserSummary>,
}

/// One user's channel in figures.
#[derive(Debug, Serialize)]
pub struct UserSummary {
    /// Its place in the trace.
    pub id: usize,
    /// Mean |h|², or the summed power of its paths, in the file's units.
    pub power_db: f64,
    /// The median ratio of its two singular values.
    pub condition_db: f64,
    /// What was taken off the delays of its paths.
    pub first_arrival_ns: Option<f64>,
    /// The rms spread of those delays.
    pub delay_spread_ns: Option<f64>,
    /// Its mean Doppler shift, where the rate of the snapshots is given.
    pub doppler_shift_hz: Option<f64>,
    /// The rms spread about that.
    pub doppler_spread_hz: Option<f64>,
}

impl Settings {
    /// Sums up a whole trace, and returns of it the users that a cell could play, with two antennas each.
    pub fn summarize(&self, mut trace: Loaded) -> Result<(TraceSummary, Loaded), Error> {
        let Shape { time, subcarriers, users, antennas } = paired(&mut trace)?;
        let kept = users.min(MAX_USERS);
        select(&mut trace, antennas, kept)?;
        let rate_hz = self.get(&keys::TRACE_RATE_HZ);
        let motion = rate_hz.and_then(|rate_hz| into_model(trace.clone()).trace_motion(rate_hz));
        let figures = |response: &Trace, powers: Vec<f64>, paths: Option<&Paths>| {
            let users = powers.into_iter().enumerate().map(|(id, power)| UserSummary {
                id,
                power_db: 10.0 * power.log10(),
                condition_db: response.condition_db(id),
                first_arrival_ns: paths.map(|paths| paths.first_arrival_s(id) * 1e9),
                delay_spread_ns: paths.map(|paths| paths.delay_spread_s(id) * 1e9),
                doppler_shift_hz: motion.as_ref().map(|motion| motion.doppler_shifts_hz[id]),
                doppler_spread_hz: motion.as_ref().map(|motion| motion.doppler_spreads_hz[id]),
            });
            users.collect()
        };
        let (axis, length, figures) = match &trace {
            Loaded::Response(own) => ("subcarrier", subcarriers, figures(own, own.user_powers(), None)),
            Loaded::Paths(own) => ("path", own.shape().paths, figures(&response(own)?, own.user_powers(), Some(own))),
        };
        let summary = TraceSummary {
            axes: ["time", axis, "user", "bs", "ue"],
            shape: [time, length, users, antennas, 2],
            notes: trace.notes().into(),
            warning: motion.and_then(|motion| motion.warning),
            users: figures,
        };
        Ok((summary, trace))
    }

    /// The error rates to expect at `snrs_db`. It leaves of the trace what a run would play, normalised.
    pub fn forecast(&self, trace: &mut Loaded, snrs_db: &[f64]) -> Result<Forecast, Error> {
        let (antennas, users) = self.cell_size(Some(paired(trace)?));
        let users = self.get(&keys::USERS).unwrap_or(users.min(antennas));
        select(trace, antennas, users)?;
        trace.normalize(self.normalization()?);
        let modulation = self.require(&keys::MODULATION)?;
        match trace {
            Loaded::Response(trace) => Forecast::new(trace, modulation, snrs_db),
            Loaded::Paths(paths) => Forecast::new(&response(paths)?, modulation, snrs_db),
        }
    }
}

fn response(paths: &Paths) -> Result<Trace, Error> {
    let shape = paths.shape();
    let values = shape.time * shape.users * shape.antennas * 2 * RESOURCE_BLOCKS;
    let stride = values.div_ceil(MOST_VALUES.min(MOST_TERMS / shape.paths));
    paths.response(RESOURCE_BLOCKS, RESOURCE_BLOCK_HZ, stride).map_err(Error::refused)
}
