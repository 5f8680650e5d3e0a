//! Band-limited interpolation between a trace's snapshots.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::fractional_delay::sinc;
use crate::updates::UPDATES_PER_PERIOD;

/// Up to this many Doppler periods between snapshots, the short window errs by less than -55 dB.
const SLOW_PERIODS: f64 = 0.2;
const SHORT_WINDOW: usize = 8;
const LONG_WINDOW: usize = 16;

/// Says which snapshots make the channel of an instant.
pub(crate) struct Snapshots {
    count: usize,
    /// Without it, each draw is one snapshot.
    interpolator: Option<Interpolator>,
}

/// A least-squares fit over the band that the trace occupies. Unlike a windowed sinc, it holds up to the trace's ends.
struct Interpolator {
    rate_hz: f64,
    periods: f64,
    window: usize,
    solver: Cholesky<f64, Dyn>,
}

impl Snapshots {
    /// `periods` is how many Doppler periods lie between two snapshots.
    pub fn new(count: usize, rate_hz: Option<f64>, periods: f64) -> Self {
        let interpolator = rate_hz.map(|rate_hz| {
            let window = count.min(if periods < SLOW_PERIODS { SHORT_WINDOW } else { LONG_WINDOW });
            let gram = DMatrix::from_fn(window, window, |i, j| correlation(periods, i as f64 - j as f64));
            Interpolator { rate_hz, periods, window, solver: gram.cholesky().expect("the spectrum is nowhere zero") }
        });
        Self { count, interpolator }
    }

    /// The Doppler shift at which to follow the trace: enough to read it at least once for each snapshot.
    pub fn doppler_hz(&self) -> f64 {
        self.interpolator.as_ref().map_or(0.0, |fit| fit.rate_hz * fit.periods.max(1.0 / UPDATES_PER_PERIOD))
    }

    /// The most snapshots in one instant.
    pub fn window(&self) -> usize {
        self.interpolator.as_ref().map_or(1, |fit| fit.window)
    }

    /// The snapshots and their weights, at a time up to one snapshot past the last.
    pub fn weights(&self, draw: u64, time_s: f64) -> Vec<(usize, f32)> {
        let Some(Interpolator { rate_hz, periods, window, solver }) = &self.interpolator else {
            return vec![((draw % self.count as u64) as usize, 1.0)];
        };
        let position = time_s * rate_hz;
        let first = (position as usize + 1).saturating_sub(window / 2).min(self.count - window);
        let wanted = DVector::from_fn(*window, |at, _| correlation(*periods, (first + at) as f64 - position));
        (first..).zip(solver.solve(&wanted).iter().map(|&weight| weight as f32)).collect()
    }
}

/// Of the spectrum that is assumed: the trace's own band with a margin, a shoulder for weak paths that are faster, and a
/// floor that keeps the weights small. The fit still passes through every snapshot.
fn correlation(periods: f64, lag: f64) -> f64 {
    sinc((2.2 * periods).min(1.0) * lag) + 1e-2 * sinc(0.75 * lag) + 1e-4 * sinc(lag)
}
