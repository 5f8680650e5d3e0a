//! A channel that is known only by its frequency response, applied to each OFDM symbol.

use std::ops::Range;
use std::sync::Arc;

use blindlink_modem::{Format, Ofdm};
use blindlink_trace::Trace;
use bytemuck::cast_slice_mut;
use num_complex::Complex32;

use super::observed::Look;
use crate::ChannelConfig;
use crate::geometry::{Dimensions, Geometry};
use crate::kernels::{Ramp, WIDTH};
use crate::knowledge::Knowledge;
use crate::snapshots::Snapshots;
use crate::survey::Survey;
use crate::transforms::Transforms;
use crate::transmission::Transmission;
use crate::updates::Updates;

pub(super) struct PerSubcarrier {
    trace: Arc<Trace>,
    pub snapshots: Snapshots,
    sample_rate_hz: f64,
    ofdm: Ofdm,
    geometry: Geometry,
    knowledge: Knowledge,
    transforms: Transforms,
    /// One for each of the trace's subcarriers, between two snapshots.
    interpolated: Vec<Complex32>,
    /// One for each used subcarrier.
    matrices: Vec<Complex32>,
}

impl PerSubcarrier {
    pub fn new(
        trace: &Arc<Trace>,
        format: &Format,
        config: &ChannelConfig,
        dimensions: Dimensions,
        ofdm: Ofdm,
        survey: &Survey,
    ) -> Self {
        Self {
            trace: Arc::clone(trace),
            snapshots: Snapshots::new(trace.shape().time, config.trace_rate_hz, survey.periods),
            sample_rate_hz: format.sample_rate_hz,
            interpolated: Vec::new(),
            ofdm,
            geometry: Geometry::new(config, dimensions),
            knowledge: Knowledge::new(config, dimensions),
            transforms: Transforms::new(ofdm.fft_size),
            matrices: vec![Complex32::ZERO; ofdm.subcarriers * dimensions.coefficients()],
        }
    }

    /// A matrix for each used subcarrier: the nearest of the trace's, when those are spread evenly over the band.
    pub fn matrices(&mut self, look: Look) -> &[Complex32] {
        let (shape, links) = (self.trace.shape(), self.geometry.dimensions.coefficients());
        let snapshot =
            |time: usize| &self.trace.coefficients()[time * shape.subcarriers * links..][..shape.subcarriers * links];
        let time_s = look.sample as f64 / self.sample_rate_hz - self.knowledge.age_s(look.view);
        let response = match &self.snapshots.weights(look.draw, time_s)[..] {
            &[(time, _)] => snapshot(time),
            weights => {
                self.interpolated.clear();
                self.interpolated.resize(shape.subcarriers * links, Complex32::ZERO);
                for &(time, weight) in weights {
                    Ramp { first: weight, slope: 0.0 }.add(snapshot(time), &mut self.interpolated);
                }
                &self.interpolated
            }
        };
        for (subcarrier, matrix) in self.matrices.chunks_exact_mut(links).enumerate() {
            let nearest = (2 * subcarrier + 1) * shape.subcarriers / (2 * self.ofdm.subcarriers);
            matrix.copy_from_slice(&response[nearest * links..][..links]);
            if !self.geometry.is_white() {
                self.geometry.shape::<1>(cast_slice_mut(matrix), 1.0, Complex32::ZERO);
            }
        }
        if !self.knowledge.sees_exactly(look.view) {
            let powers = std::iter::repeat(1.0);
            self.knowledge.apply::<1>(look.view, look.interval, powers, cast_slice_mut(&mut self.matrices));
        }
        &self.matrices
    }

    /// Carries the symbols of a part. The unused subcarriers are dropped, and each prefix is made anew.
    pub fn carry(&mut self, signals: &mut Transmission, part: Range<usize>, look: Look, updates: &mut Updates) {
        let Ofdm { fft_size, subcarriers, .. } = self.ofdm;
        let (below_carrier, mut start) = (subcarriers / 2, part.start);
        for symbol in 0..self.ofdm.symbols_in(part.len()) {
            let window = part.start + self.ofdm.window(part.len(), symbol);
            let end = window + fft_size;
            signals.lay_noise(end);
            self.transforms.take(signals, below_carrier, |_, samples| (&samples[window..end], 0));
            while start < end {
                let now = look.sample + (start - part.start) as u64;
                let to_update = updates.seek(now, |sample, out| self.read(Look { sample, ..look }, signals.gain, out));
                let stop = start + to_update.min(end - start);
                for output in 0..signals.outputs() {
                    for (gains, mut weight) in updates.weighted(now) {
                        let given = self.transforms.give(signals, output, gains, subcarriers, below_carrier);
                        let Some((faded, heard)) = given else { continue };
                        // The symbol repeats backwards from its end.
                        let mut at = start;
                        while at < stop {
                            let left_of_period = (end - at - 1) % fft_size + 1;
                            let len = left_of_period.min(stop - at);
                            weight.add(&faded[fft_size - left_of_period..], &mut heard[at..at + len]);
                            (at, weight.first) = (at + len, weight.first + weight.slope * len as f32);
                        }
                    }
                }
                start = stop;
            }
        }
    }

    /// The channel as `[link][subcarrier]`, with each row padded to whole vectors.
    fn read(&mut self, look: Look, gain: Complex32, out: &mut Vec<Complex32>) {
        let (links, row) = (self.geometry.dimensions.coefficients(), self.ofdm.subcarriers.next_multiple_of(WIDTH));
        let gain = gain / self.ofdm.fft_size as f32;
        let matrices = self.matrices(look);
        out.resize(links * row, Complex32::ZERO);
        for (link, gains) in out.chunks_exact_mut(row).enumerate() {
            gains.iter_mut().zip(matrices.chunks_exact(links)).for_each(|(out, matrix)| *out = matrix[link] * gain);
        }
    }
}
