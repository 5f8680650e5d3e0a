//! What paths add up to: their power over delay, and their frequency response.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::{PathShape, Paths};
use crate::error::{Result, refuse};
use crate::limits::zeroed;
use crate::trace::{Shape, Trace, energy};

impl Paths {
    /// The delay and the share of [`Self::user_powers`] of each of a user's paths, in every snapshot and pair.
    fn arrivals(&self, user: usize) -> impl Iterator<Item = (f64, f64)> {
        let PathShape { time, antennas, ue_antennas, .. } = self.shape;
        let links = (time * antennas * ue_antennas) as f64;
        PathShape { users: 1, ..self.shape }.links().flat_map(move |[time, _, bs, ue]| {
            let (gains, delays_s) = self.link([time, user, bs, ue]);
            gains.iter().zip(delays_s).map(move |(&gain, &delay)| (delay.into(), energy(&[gain]) / links))
        })
    }

    /// The rms width of a user's power over delay, averaged over the trace. It is NaN for a user with no path.
    ///
    /// # Panics
    /// If the trace has no such user.
    pub fn delay_spread_s(&self, user: usize) -> f64 {
        let moments = |[a, b, c]: [f64; 3], (delay, power)| [a + power, b + power * delay, c + power * delay * delay];
        let [power, first, second] = self.arrivals(user).fold([0.0; 3], moments);
        (second / power - (first / power).powi(2)).abs().sqrt()
    }

    /// A user's mean power at each multiple of `step_s`, up to the longest delay. A path counts at the nearest.
    #[doc(hidden)]
    pub fn delay_profile(&self, user: usize, step_s: f64) -> Vec<f64> {
        let bin = |delay_s: f64| (delay_s / step_s).round() as usize;
        let mut powers = vec![0.0; bin(self.longest_delay_s()) + 1];
        self.arrivals(user).for_each(|(delay_s, power)| powers[bin(delay_s)] += power);
        powers
    }

    /// The response of every `stride`th snapshot, at `subcarriers` frequencies `step_hz` apart around the carrier.
    #[doc(hidden)]
    pub fn response(&self, subcarriers: usize, step_hz: f64, stride: usize) -> Result<Trace> {
        let PathShape { users, antennas, ue_antennas: 2, .. } = self.shape else {
            refuse!("a frequency response has users with two antennas: pair them first");
        };
        let shape = Shape { time: self.shape.time.div_ceil(stride), subcarriers, users, antennas };
        let mut coefficients = zeroed::<Complex32>(shape.matrices() * shape.matrix_len())?;
        let mut sums = vec![Complex64::ZERO; subcarriers];
        for [time, user, bs, ue] in (PathShape { time: shape.time, ..self.shape }).links() {
            let (gains, delays_s) = self.link([time * stride, user, bs, ue]);
            sums.fill(Complex64::ZERO);
            for (gain, &delay_s) in gains.iter().zip(delays_s).filter(|(gain, _)| **gain != Complex32::ZERO) {
                let angle = -TAU * step_hz * f64::from(delay_s);
                let lowest = Complex64::cis(-angle * (subcarriers as f64 - 1.0) / 2.0);
                let (mut term, turn) = (Complex64::new(gain.re.into(), gain.im.into()) * lowest, Complex64::cis(angle));
                for sum in &mut sums {
                    *sum += term;
                    term *= turn;
                }
            }
            let first = time * subcarriers * shape.matrix_len() + (user * antennas + bs) * 2 + ue;
            for (out, sum) in coefficients[first..].iter_mut().step_by(shape.matrix_len()).zip(&sums) {
                *out = Complex32::new(sum.re as f32, sum.im as f32);
            }
        }
        Trace::from_coefficients(shape, coefficients)
    }
}
