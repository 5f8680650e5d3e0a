//! A receiver's white noise, as a function of the seed and the sample index.

use std::ops::Range;

use blindlink_modem::simd::level;
use blindlink_modem::{Signal, vectorized};
use bytemuck::cast_slice_mut;

use crate::Gaussian;

/// The noise is seeded anew at each multiple of this index.
const CHUNK: usize = 512;

pub(super) struct Noise {
    seed: u64,
    receiver: u64,
    /// One chunk of unit noise for each antenna, and its number.
    unit: Signal,
    chunk: Option<u64>,
}

impl Noise {
    pub fn new(seed: u64, receiver: usize, antennas: usize) -> Self {
        Self { seed, receiver: receiver as u64, unit: Signal::new(antennas, CHUNK), chunk: None }
    }

    /// Adds noise to a part of `heard`, whose first sample has the index `first`.
    pub fn add(&mut self, amplitude: f32, first: u64, mut part: Range<usize>, heard: &mut Signal) {
        while !part.is_empty() {
            let index = first.wrapping_add(part.start as u64);
            let (chunk, skipped) = (index / CHUNK as u64, (index % CHUNK as u64) as usize);
            let (len, is_new) = (part.len().min(CHUNK - skipped), self.chunk.replace(chunk) != Some(chunk));
            vectorized!(level(), _simd => for antenna in 0..heard.antennas() {
                let unit = self.unit.antenna_mut(antenna);
                if is_new {
                    Gaussian::new(self.seed, self.receiver << 32 | antenna as u64, chunk).fill(cast_slice_mut(unit));
                }
                for (sample, noise) in heard.antenna_mut(antenna)[part.start..][..len].iter_mut().zip(&unit[skipped..]) {
                    *sample += noise * amplitude;
                }
            });
            part.start += len;
        }
    }
}
