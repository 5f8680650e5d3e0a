//! One part of a frame on its way through the air, in either direction.

use std::ops::Range;

use blindlink_modem::simd::level;
use blindlink_modem::{Signal, vectorized};
use num_complex::Complex32;

use crate::stream::Stream;

/// Noise is seeded anew at each multiple of this sample index. Four antennas' worth fits the first-level cache.
pub(crate) const NOISE_CHUNK: usize = 512;

pub(crate) enum Ends<'a> {
    Downlink { sent: &'a Signal, attached: u32, heard: &'a mut [Signal] },
    Uplink { sent: &'a [Option<&'a Signal>], heard: &'a mut Signal },
}

/// Numbers the antennas at both ends, so that a medium need not know the direction.
///
/// A medium adds to the outputs, after it has called [`Hop::lay_noise`] on that stretch.
pub(crate) struct Hop<'a> {
    ends: Ends<'a>,
    seed: u64,
    /// The index of the first sample.
    pub first: u64,
    /// The samples from `start` to `len` are those that a medium carries.
    pub start: usize,
    pub len: usize,
    /// The channel's time at `start`, in samples.
    pub time: u64,
    /// Scales every coefficient.
    pub gain: Complex32,
    /// The outputs hold noise up to here.
    noisy: usize,
}

impl<'a> Hop<'a> {
    pub fn new(ends: Ends<'a>, seed: u64, first: u64, len: usize, gain: Complex32) -> Self {
        Self { ends, seed, first, start: 0, len, time: first, gain, noisy: 0 }
    }

    /// The channel's time at a sample.
    pub fn time_at(&self, at: usize) -> u64 {
        self.time + (at - self.start) as u64
    }

    #[inline(always)]
    pub fn inputs(&self) -> usize {
        match &self.ends {
            Ends::Downlink { sent, .. } => sent.antennas(),
            Ends::Uplink { sent, .. } => 2 * sent.len(),
        }
    }

    #[inline(always)]
    pub fn outputs(&self) -> usize {
        match &self.ends {
            Ends::Downlink { heard, .. } => 2 * heard.len(),
            Ends::Uplink { heard, .. } => heard.antennas(),
        }
    }

    /// For each antenna that sends: its number, the place in a matrix of its link to `output`, and its samples.
    #[inline(always)]
    pub fn links(&self, output: usize) -> impl Iterator<Item = (usize, usize, &'a [Complex32])> + use<'a> {
        let (down, up, antennas) = match &self.ends {
            Ends::Downlink { sent, .. } => (Some(*sent), &[][..], sent.antennas()),
            Ends::Uplink { sent, heard } => (None, *sent, heard.antennas()),
        };
        let place = move |bs: usize, ue: usize| (ue / 2 * antennas + bs) * 2 + ue % 2;
        (0..self.inputs()).filter_map(move |input| match down {
            Some(sent) => Some((input, place(input, output), sent.antenna(input))),
            None => up[input / 2].map(|sent| (input, place(output, input), sent.antenna(input % 2))),
        })
    }

    /// What an antenna hears, unless its UE is not attached.
    #[inline(always)]
    pub fn output(&mut self, output: usize) -> Option<&mut [Complex32]> {
        match &mut self.ends {
            Ends::Downlink { attached, heard, .. } => {
                (*attached >> (output / 2) & 1 == 1).then(|| heard[output / 2].antenna_mut(output % 2))
            }
            Ends::Uplink { heard, .. } => Some(heard.antenna_mut(output)),
        }
    }

    /// The samples from `start` up to the next index that is a multiple of `period`, or to the end.
    #[inline(always)]
    pub fn stretch(&self, start: usize, period: u64) -> Range<usize> {
        let left = period - (self.first + start as u64) % period;
        start..start + left.min((self.len - start) as u64) as usize
    }

    /// Makes sure that the outputs have their noise up to `end`. Laid just ahead of the signal, it stays in cache.
    #[inline(always)]
    pub fn lay_noise(&mut self, end: usize) {
        while self.noisy < end {
            self.lay_chunk();
        }
    }

    fn lay_chunk(&mut self) {
        let range = self.stretch(self.noisy, NOISE_CHUNK as u64);
        let index = self.first + range.start as u64;
        let (chunk, skipped) = (index / NOISE_CHUNK as u64, (index % NOISE_CHUNK as u64) as usize);
        for output in 0..self.outputs() {
            let stream = match self.ends {
                Ends::Downlink { .. } => Stream::DownlinkNoise(output),
                Ends::Uplink { .. } => Stream::UplinkNoise(output),
            };
            let mut source = vectorized!(level(), _simd => stream.open(self.seed, chunk));
            let Some(heard) = self.output(output) else { continue };
            let parts: &mut [f32] = bytemuck::cast_slice_mut(&mut heard[range.clone()]);
            if skipped == 0 {
                source.fill(parts);
            } else {
                let from_start = &mut [0.0; 2 * NOISE_CHUNK][..2 * skipped + parts.len()];
                source.fill(from_start);
                parts.copy_from_slice(&from_start[2 * skipped..]);
            }
        }
        self.noisy = range.end;
    }
}
