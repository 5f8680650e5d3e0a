//! A block of samples on its way from the antennas that send to those that hear, in either direction.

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

/// Numbers the antennas at both ends, so that a channel need not know the direction.
///
/// A channel adds to the outputs, after it has called [`Transmission::lay_noise`] on that stretch.
pub(crate) struct Transmission<'a> {
    ends: Ends<'a>,
    seed: u64,
    /// The index of the first sample.
    pub first: u64,
    pub len: usize,
    /// Scales every coefficient.
    pub gain: Complex32,
    /// What the inputs sent just before, if they sent anything.
    pub past: Option<&'a Signal>,
    /// Only a UE that is alone may have other than two.
    pub ue_antennas: usize,
    pub noise_amplitude: f32,
    /// The outputs hold noise up to here.
    noisy: usize,
}

impl<'a> Transmission<'a> {
    /// As in a cell: with two antennas at each UE, and unit noise.
    pub fn new(ends: Ends<'a>, seed: u64, first: u64, len: usize, gain: Complex32) -> Self {
        Self { ends, seed, first, len, gain, past: None, ue_antennas: 2, noise_amplitude: 1.0, noisy: 0 }
    }

    #[inline(always)]
    pub fn inputs(&self) -> usize {
        match &self.ends {
            Ends::Downlink { sent, .. } => sent.antennas(),
            Ends::Uplink { sent, .. } => self.ue_antennas * sent.len(),
        }
    }

    #[inline(always)]
    pub fn outputs(&self) -> usize {
        match &self.ends {
            Ends::Downlink { heard, .. } => self.ue_antennas * heard.len(),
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
        let ue_antennas = self.ue_antennas;
        let place = move |bs: usize, (user, antenna): (usize, usize)| (user * antennas + bs) * ue_antennas + antenna;
        (0..self.inputs()).filter_map(move |input| match down {
            Some(sent) => Some((input, place(input, locate(output, ue_antennas)), sent.antenna(input))),
            None => {
                let (user, antenna) = locate(input, ue_antennas);
                up[user].map(|sent| (input, place(output, (user, antenna)), sent.antenna(antenna)))
            }
        })
    }

    /// What an antenna hears, unless its UE is not attached.
    #[inline(always)]
    pub fn output(&mut self, output: usize) -> Option<&mut [Complex32]> {
        match &mut self.ends {
            Ends::Downlink { attached, heard, .. } => {
                let (user, antenna) = locate(output, self.ue_antennas);
                (*attached >> user & 1 == 1).then(|| heard[user].antenna_mut(antenna))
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
        let amplitude = self.noise_amplitude;
        for output in 0..self.outputs() {
            let stream = match self.ends {
                Ends::Downlink { .. } => Stream::DownlinkNoise(output),
                Ends::Uplink { .. } => Stream::UplinkNoise(output),
            };
            let mut source = vectorized!(level(), _simd => stream.open(self.seed, chunk));
            let Some(heard) = self.output(output) else { continue };
            let parts: &mut [f32] = bytemuck::cast_slice_mut(&mut heard[range.clone()]);
            if amplitude == 0.0 {
                parts.fill(0.0);
                continue;
            }
            if skipped == 0 {
                source.fill(parts);
            } else {
                let from_start = &mut [0.0; 2 * NOISE_CHUNK][..2 * skipped + parts.len()];
                source.fill(from_start);
                parts.copy_from_slice(&from_start[2 * skipped..]);
            }
            if amplitude != 1.0 {
                vectorized!(level(), _simd => parts.iter_mut().for_each(|part| *part *= amplitude));
            }
        }
        self.noisy = range.end;
    }
}

/// The user and the antenna that a number stands for. A division by a variable would cost short fades dearly.
#[inline(always)]
fn locate(number: usize, ue_antennas: usize) -> (usize, usize) {
    if ue_antennas == 2 { (number / 2, number % 2) } else { (0, number) }
}
