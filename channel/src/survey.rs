//! How fast a trace changes and where its power lies, measured on the trace itself.

use std::f64::consts::{PI, TAU};

use blindlink_trace::Paths;
use num_complex::{Complex32, Complex64};

use crate::Model;

/// So many snapshots, spread over a trace, stand for all of it.
const SNAPSHOTS_FOR_MOTION: usize = 256;
const SNAPSHOTS_FOR_PROFILE: usize = 16;
const PROFILE_BINS: usize = 256;
/// A bin with less than this share of the power is left out of the profile.
const LEAST_SHARE: f64 = 1e-4;
/// Past this many Doppler periods from one snapshot to the next, a trace can hardly be told from unrelated snapshots.
const MOST_PERIODS: f64 = 0.3;

/// What a trace shows at a rate of snapshots.
#[derive(Clone, Debug, PartialEq)]
pub struct TraceMotion {
    /// Each user's mean Doppler shift.
    pub doppler_shifts_hz: Vec<f64>,
    /// Each user's RMS Doppler spread.
    pub doppler_spreads_hz: Vec<f64>,
    /// Says that the snapshots are too far apart to interpolate, if they are.
    pub warning: Option<String>,
}

impl Model {
    /// How a trace moves if it has this many snapshots in a second. `None` for a model.
    #[doc(hidden)]
    pub fn trace_motion(&self, rate_hz: f64) -> Option<TraceMotion> {
        let users = changes(self)?;
        let fastest = users.iter().enumerate().max_by(|a, b| a.1.periods().total_cmp(&b.1.periods()))?;
        let warning = (fastest.1.periods() > MOST_PERIODS).then(|| {
            format!(
                "the trace's snapshots are too far apart to interpolate: user {}'s correlate by only {:.2} with the next, \
                 so what is played between them is not the real channel. Drop `trace-rate-hz` to hold each snapshot",
                fastest.0,
                fastest.1.correlation().re
            )
        });
        // The pulse-pair estimate, up to the spread of a flat spectrum.
        let spread =
            |user: &Change| ((-2.0 * user.correlation().norm().ln()).max(0.0).sqrt() / TAU).min(12f64.sqrt().recip());
        Some(TraceMotion {
            doppler_shifts_hz: users.iter().map(|user| user.correlation().arg() / TAU * rate_hz).collect(),
            doppler_spreads_hz: users.iter().map(|user| spread(user) * rate_hz).collect(),
            warning,
        })
    }
}

/// What it takes to play a trace, beside its values.
#[derive(Debug)]
pub(crate) struct Survey {
    /// The Doppler periods from one snapshot to the next, for the fastest user.
    pub periods: f64,
    /// Delays, and the share of the power at each.
    pub profile: (Vec<f64>, Vec<f32>),
}

impl Survey {
    pub fn new(model: &Model, is_timed: bool) -> Self {
        let users = if is_timed { changes(model) } else { None };
        Self {
            periods: users.iter().flatten().map(Change::periods).fold(0.0, f64::max),
            profile: if let Model::Paths(paths) = model { profile(paths) } else { (vec![0.0], vec![1.0]) },
        }
    }
}

/// Sums over one user's coefficients in three successive snapshots.
#[derive(Clone, Default)]
struct Change {
    power: f64,
    product: Complex64,
    second_difference: f64,
}

impl Change {
    fn add(&mut self, values: [Complex32; 3]) {
        let [a, b, c] = values.map(|value| Complex64::new(value.re.into(), value.im.into()));
        self.power += (a.norm_sqr() + 2.0 * b.norm_sqr() + c.norm_sqr()) / 4.0;
        self.product += (b * a.conj() + c * b.conj()) / 2.0;
        self.second_difference += (a - 2.0 * b + c).norm_sqr();
    }

    fn correlation(&self) -> Complex64 {
        if self.power > 0.0 { self.product / self.power } else { Complex64::ONE }
    }

    /// The largest shift, in periods for each snapshot, of a Jakes spectrum that has differences as large as these.
    fn periods(&self) -> f64 {
        let by_first = (1.0 - self.correlation().re).max(0.0).sqrt();
        let by_second = (self.second_difference / self.power.max(f64::MIN_POSITIVE) / 6.0).powf(0.25);
        by_first.max(by_second).min(1.0).asin() / PI
    }
}

fn changes(model: &Model) -> Option<Vec<Change>> {
    let (snapshots, users, _) = model.trace_size()?;
    let mut changes = vec![Change::default(); users];
    let firsts = snapshots.saturating_sub(2).max(1);
    for first in (0..firsts).step_by(firsts.div_ceil(SNAPSHOTS_FOR_MOTION)) {
        // With two snapshots, the first stands in for the third.
        let times = [0, 1, 2].map(|step| (first + step) % snapshots);
        for (user, change) in changes.iter_mut().enumerate() {
            let [a, b, c] = times.map(|time| coefficients(model, time, user));
            a.into_iter().zip(b).zip(c).for_each(|((a, b), c)| change.add([a, b, c]));
        }
    }
    Some(changes)
}

/// Numbers of one user that keep their meaning from one snapshot to the next.
fn coefficients(model: &Model, time: usize, user: usize) -> Vec<Complex32> {
    match model {
        Model::Trace(trace) => {
            let (subcarriers, len) = (0..trace.shape().subcarriers, 2 * trace.shape().antennas);
            subcarriers.flat_map(|subcarrier| &trace.matrix(time, subcarrier)[user * len..][..len]).copied().collect()
        }
        // Such paths need not keep their numbers, so take the response at the carrier.
        Model::Paths(paths) if paths.layout().moving => {
            pairs(paths).map(|(bs, ue)| paths.gains(time, user, bs, ue).iter().sum()).collect()
        }
        Model::Paths(paths) => pairs(paths).flat_map(|(bs, ue)| paths.gains(time, user, bs, ue)).copied().collect(),
        Model::Rayleigh | Model::Awgn | Model::Rician | Model::Tdl(_) => Vec::new(),
    }
}

fn pairs(paths: &Paths) -> impl Iterator<Item = (usize, usize)> {
    let shape = paths.shape();
    (0..shape.antennas).flat_map(move |bs| (0..shape.ue_antennas).map(move |ue| (bs, ue)))
}

fn profile(paths: &Paths) -> (Vec<f64>, Vec<f32>) {
    let (shape, longest_s) = (paths.shape(), paths.longest_delay_s());
    let mut powers = [0.0; PROFILE_BINS + 1];
    for time in (0..shape.time).step_by(shape.time.div_ceil(SNAPSHOTS_FOR_PROFILE)) {
        for (user, (bs, ue)) in (0..shape.users).flat_map(|user| pairs(paths).map(move |pair| (user, pair))) {
            for (gain, &delay_s) in paths.gains(time, user, bs, ue).iter().zip(paths.delays_s(time, user, bs, ue)) {
                // With no delay at all this is NaN, which makes bin 0.
                let bin = (f64::from(delay_s) / longest_s * PROFILE_BINS as f64) as usize;
                powers[bin] += f64::from(gain.norm()).powi(2);
            }
        }
    }
    let least = LEAST_SHARE * powers.iter().sum::<f64>();
    if least == 0.0 {
        return (vec![0.0], vec![1.0]);
    }
    let kept = || powers.iter().enumerate().filter(|&(_, &power)| power > least);
    let total: f64 = kept().map(|(_, power)| power).sum();
    kept().map(|(bin, power)| (longest_s * bin as f64 / PROFILE_BINS as f64, (power / total) as f32)).unzip()
}
