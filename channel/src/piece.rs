//! The stretch of a transmission that one thread carries, and its noise.

use std::ops::Range;

use blindlink_modem::simd::level;
use blindlink_modem::vectorized;
use num_complex::Complex32;

use crate::stream::Stream;
use crate::transmission::Transmission;

/// Noise is seeded anew at each multiple of this sample index. Four antennas' worth fits the first-level cache.
pub(crate) const NOISE_CHUNK: usize = 512;

/// Each input's samples, unless it is silent, and the number of the first.
pub(crate) type Inputs<'a> = (Vec<Option<&'a [Complex32]>>, usize);

/// A channel reads the inputs and adds to the outputs. Samples are counted from the transmission's first.
pub(crate) struct Piece<'a> {
    pub of: &'a Transmission<'a>,
    pub range: Range<usize>,
    sent: &'a [Option<&'a [Complex32]>],
    origin: usize,
    /// Each output's samples, unless it does not listen, and where the noise that they hold so far ends. The rows
    /// of the piece's [repeats](Transmission::repeats) follow, if it has any.
    heard: Vec<Option<(&'a mut [Complex32], usize)>>,
}

impl<'a> Piece<'a> {
    pub fn new(
        of: &'a Transmission<'a>,
        range: Range<usize>,
        (sent, origin): &'a Inputs<'a>,
        heard: Vec<Option<&'a mut [Complex32]>>,
    ) -> Self {
        let heard = heard.into_iter().map(|row| Some((row?, range.start))).collect();
        Self { of, range, sent, origin: *origin, heard }
    }

    /// What an antenna sends, unless it is silent.
    #[inline(always)]
    pub fn sent(&self, input: usize, range: Range<usize>) -> Option<&'a [Complex32]> {
        Some(&self.sent[input]?[range.start - self.origin..range.end - self.origin])
    }

    /// For each antenna that sends: the place in a matrix of its link to `output`, and its samples.
    #[inline(always)]
    pub fn links(
        &self,
        output: usize,
        range: Range<usize>,
    ) -> impl Iterator<Item = (usize, &'a [Complex32])> + use<'a> {
        let (links, start, end) = (self.of.links, range.start - self.origin, range.end - self.origin);
        let inputs = self.sent.iter().enumerate();
        inputs.filter_map(move |(input, &sent)| Some((links.place(input, output), &sent?[start..end])))
    }

    pub fn listens(&self, output: usize) -> bool {
        self.heard[output].is_some()
    }

    /// The rows that hear an output's signal. The first has the output's own number.
    pub fn rows(&self, output: usize) -> impl Iterator<Item = usize> + use<> {
        (output..self.heard.len()).step_by(self.of.links.outputs())
    }

    /// What an antenna hears, unless it does not listen. Its noise is laid only now, so that it is still in the cache.
    #[inline(always)]
    pub fn heard(&mut self, row: usize, range: Range<usize>) -> Option<&mut [Complex32]> {
        let (samples, noisy) = self.heard[row].as_mut()?;
        while *noisy < range.end {
            let (output, shift) = (row % self.of.links.outputs(), row / self.of.links.outputs() * self.of.period);
            let end = (self.of.stretch(*noisy + shift, NOISE_CHUNK as u64).end - shift).min(self.range.end);
            lay_noise(self.of, output, *noisy + shift, &mut samples[*noisy - self.range.start..end - self.range.start]);
            *noisy = end;
        }
        Some(&mut samples[range.start - self.range.start..range.end - self.range.start])
    }

    /// Lets `carry` add the signal, and lays the noise wherever it has added none.
    pub fn finish(mut self, carry: impl FnOnce(&mut Self)) {
        carry(&mut self);
        for row in 0..self.heard.len() {
            self.heard(row, self.range.clone());
        }
    }
}

/// Sets an output's samples from number `start` on, which lie within one chunk.
fn lay_noise(signals: &Transmission, output: usize, start: usize, samples: &mut [Complex32]) {
    let (parts, amplitude): (&mut [f32], _) = (bytemuck::cast_slice_mut(samples), signals.noise_amplitude);
    if amplitude == 0.0 {
        return parts.fill(0.0);
    }
    let index = signals.first + start as u64;
    let (chunk, skipped) = (index / NOISE_CHUNK as u64, (index % NOISE_CHUNK as u64) as usize);
    let stream = if signals.links.is_uplink { Stream::UplinkNoise(output) } else { Stream::DownlinkNoise(output) };
    vectorized!(level(), _simd => stream.open(signals.seed, chunk)).fill_after(2 * skipped, parts);
    if amplitude != 1.0 {
        vectorized!(level(), _simd => parts.iter_mut().for_each(|part| *part *= amplitude));
    }
}
