//! Gaussian processes with the Jakes spectrum, which can be read at any time in any order.
//!
//! Each is a sum of sinusoids at the Gauss-Chebyshev nodes of the spectrum. Their amplitudes are Gaussian and are
//! redrawn for each epoch, and epochs overlap under a sine window. So a process is exactly CN(0, 1) at every instant,
//! has no seam, and is ergodic. Time is in Doppler periods.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use blindlink_modem::simd::level;
use blindlink_modem::vectorized;
use num_complex::Complex32;

use crate::kernels::add_products;
use crate::stream::Stream;

/// The nodes match J0 up to a lag of 19 periods, by which the window has taken most of the correlation.
const SINUSOIDS: usize = 64;
/// Cubic interpolation between the sum's values at this rate errs by less than -70 dB.
const POINTS_PER_PERIOD: f64 = 16.0;
/// A new epoch starts every 16 periods. Its window lowers the autocorrelation at one period by 0.5%.
const POINTS_PER_EPOCH: i64 = 256;
/// Enough for the uplink, a few frames ahead, to leave its points for the downlink at vehicular speeds.
const KEPT_POINTS: usize = 16;

/// Independent processes, side by side.
pub(crate) struct Jakes {
    seed: u64,
    /// A point's number and values are kept at that number modulo [`KEPT_POINTS`].
    points: [(Option<i64>, Vec<Complex32>); KEPT_POINTS],
    amplitudes: Vec<Complex32>,
}

impl Jakes {
    pub fn new(seed: u64) -> Self {
        Self { seed, points: Default::default(), amplitudes: Vec::new() }
    }

    /// The processes' values at a time. `out` has the same length in every call.
    pub fn read(&mut self, periods: f64, out: &mut [Complex32]) {
        let position = periods * POINTS_PER_PERIOD;
        let (before, t) = (position.floor() as i64, (position - position.floor()) as f32);
        let slots = [-1, 0, 1, 2].map(|offset| self.point(before + offset, out.len()));
        let lagrange = [
            -t * (t - 1.0) * (t - 2.0) / 6.0,
            (t + 1.0) * (t - 1.0) * (t - 2.0) / 2.0,
            -(t + 1.0) * t * (t - 2.0) / 2.0,
            (t + 1.0) * t * (t - 1.0) / 6.0,
        ];
        out.fill(Complex32::ZERO);
        let terms = lagrange.into_iter().zip(slots).map(|(weight, slot)| (weight.into(), &self.points[slot].1[..]));
        vectorized!(level(), simd => add_products(simd, terms, out));
    }

    /// Computes a point unless it is kept, and says where it is.
    fn point(&mut self, number: i64, len: usize) -> usize {
        let slot = number.rem_euclid(KEPT_POINTS as i64) as usize;
        let (kept, values) = &mut self.points[slot];
        if kept.replace(number) == Some(number) {
            return slot;
        }
        values.clear();
        values.resize(len, Complex32::ZERO);
        self.amplitudes.resize(4 * len, Complex32::ZERO);
        let earlier = number.div_euclid(POINTS_PER_EPOCH);
        for epoch in [earlier, earlier + 1] {
            let from_centre = (number - epoch * POINTS_PER_EPOCH) as f64;
            let window = (FRAC_PI_2 * from_centre / POINTS_PER_EPOCH as f64).cos() / (SINUSOIDS as f64).sqrt();
            let mut source = Stream::Sinusoids.open(self.seed, epoch as u64);
            // The nodes come in pairs of opposite frequency, and four sinusoids are added in one pass.
            for node in (0..SINUSOIDS / 2).step_by(2) {
                let [a, b] = [node, node + 1].map(|node| {
                    let frequency = (PI * (node as f64 + 0.5) / SINUSOIDS as f64).cos();
                    crate::phasor(TAU * frequency * from_centre / POINTS_PER_PERIOD) * window as f32
                });
                source.fill(bytemuck::cast_slice_mut(&mut self.amplitudes));
                let terms = [a, a.conj(), b, b.conj()].into_iter().zip(self.amplitudes.chunks_exact(len));
                vectorized!(level(), simd => add_products(simd, terms, values));
            }
        }
        slot
    }
}
