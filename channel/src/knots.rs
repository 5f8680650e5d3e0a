//! Follows a moving channel from sample to sample, by straight lines between knots.

use std::ops::Range;

use num_complex::Complex32;

use crate::hop::Hop;
use crate::kernels::Ramp;

/// At this rate, the straight lines err by less than -60 dB.
const KNOTS_PER_PERIOD: f64 = 64.0;

/// A medium's coefficients at the two knots around a stretch of samples. Knots are counted from sample 0.
pub(crate) struct Knots {
    spacing: u64,
    /// The sample index of the earlier knot.
    earlier: Option<u64>,
    values: [Vec<Complex32>; 2],
}

impl Knots {
    pub fn new(doppler_hz: f64, sample_rate_hz: f64) -> Self {
        let spacing = (sample_rate_hz / doppler_hz / KNOTS_PER_PERIOD).clamp(1.0, u32::MAX.into()) as u64;
        Self { spacing, earlier: None, values: Default::default() }
    }

    /// Moves to a hop's sample `start`, and gives the samples from there to the next knot.
    ///
    /// `read` gives the coefficients at a sample index.
    pub fn seek(&mut self, hop: &Hop, start: usize, mut read: impl FnMut(u64, &mut Vec<Complex32>)) -> Range<usize> {
        let earlier = hop.time_at(start) / self.spacing * self.spacing;
        let to_knot =
            start..start + (earlier + self.spacing - hop.time_at(start)).min((hop.len - start) as u64) as usize;
        match self.earlier.replace(earlier) {
            Some(before) if before == earlier => return to_knot,
            Some(before) if before + self.spacing == earlier => self.values.swap(0, 1),
            _ => read(earlier, &mut self.values[0]),
        }
        read(earlier + self.spacing, &mut self.values[1]);
        to_knot
    }

    /// Drops the coefficients, so that they are read again.
    pub fn forget(&mut self) {
        self.earlier = None;
    }

    /// Each knot's coefficients, with their weight from this sample index on.
    pub fn weighted(&self, sample: u64) -> [(&[Complex32], Ramp); 2] {
        let slope = 1.0 / self.spacing as f32;
        let first = (sample % self.spacing) as f32 * slope;
        [(&self.values[0], Ramp { first: 1.0 - first, slope: -slope }), (&self.values[1], Ramp { first, slope })]
    }
}
