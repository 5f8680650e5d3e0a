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
use crate::kernels::{Aligned, Ramp};
use crate::knowledge::Knowledge;
use crate::piece::Piece;
use crate::snapshots::Snapshots;
use crate::survey::Survey;
use crate::transforms::Transforms;
use crate::transmission::{Transmission, Worker};
use crate::updates::Updates;

pub(super) struct PerSubcarrier {
    trace: Arc<Trace>,
    pub snapshots: Snapshots,
    sample_rate_hz: f64,
    ofdm: Ofdm,
    geometry: Geometry,
    knowledge: Knowledge,
    workers: Vec<Worker<Transforms>>,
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
            workers: Vec::new(),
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
    pub fn carry(
        &mut self,
        signals: &mut Transmission,
        mut part: Range<usize>,
        updates: &mut Updates,
        look: impl Fn(u64) -> Look,
    ) {
        let (ofdm, whole) = (self.ofdm, part.clone());
        let symbol_end = |symbol| whole.start + ofdm.window(whole.len(), symbol) + ofdm.fft_size;
        let ends: Vec<usize> = (0..ofdm.symbols_in(whole.len())).map(symbol_end).collect();
        // Spare samples lengthen a prefix by less than a symbol.
        let (margin, wanted) = (2 * ofdm.period(), signals.piece_samples());
        let end_of = |start| *ends.get(ends.partition_point(|&end| end < start + wanted)).unwrap_or(&whole.end);
        while !part.is_empty() {
            let pieces = updates.cut(&mut part, (self.matrices.len(), signals.pool.threads()), end_of);
            updates.read(&pieces, |sample, out| self.read(look(sample), signals, out));
            let carry = |transforms: &mut Transforms, piece: &mut Piece| {
                carry_symbols(transforms, piece, (&ends, ofdm.fft_size), updates);
            };
            signals.share(&mut self.workers, || transforms_for(ofdm), (&pieces, margin), carry);
        }
    }

    fn read(&mut self, look: Look, signals: &Transmission, out: &mut Aligned) {
        let (ofdm, links) = (self.ofdm, self.geometry.dimensions.coefficients());
        let gain = signals.gain / ofdm.fft_size as f32;
        self.matrices(look);
        let workers = (&mut self.workers, || transforms_for(ofdm));
        Transforms::arrange(signals, workers, ofdm.subcarriers, out, |link, _, gains| {
            gains.iter_mut().zip(self.matrices.chunks_exact(links)).for_each(|(to, matrix)| *to = matrix[link] * gain);
        });
    }
}

fn transforms_for(Ofdm { fft_size, subcarriers, .. }: Ofdm) -> Transforms {
    Transforms::of_band(fft_size, subcarriers, subcarriers / 2)
}

/// `ends` says where each symbol of the part ends.
fn carry_symbols(transforms: &mut Transforms, piece: &mut Piece, (ends, size): (&[usize], usize), updates: &Updates) {
    let (links, mut start) = (piece.of.links, piece.range.start);
    while start < piece.range.end {
        let end = ends[ends.partition_point(|&end| end <= start)];
        transforms.take((links.inputs(), 1), |input, _| Some((piece.sent(input, end - size..end)?, 0)));
        while start < end.min(piece.range.end) {
            let stop = updates.later_update(start, 1).min(end).min(piece.range.end);
            for outputs in Transforms::groups(links) {
                for (gains, weight) in updates.weighted(start) {
                    transforms.give((links.inputs(), outputs.clone()), gains, |output, _, faded| {
                        // The symbol repeats backwards from its end.
                        let mut at = start;
                        while at < stop {
                            let left_of_period = (end - at - 1) % size + 1;
                            let len = left_of_period.min(stop - at);
                            let Some(heard) = piece.heard(output, at..at + len) else { return };
                            weight.after(at - start).add(&faded[size - left_of_period..], heard);
                            at += len;
                        }
                    });
                }
            }
            start = stop;
        }
    }
}
