//! Between one antenna's samples and the two slots of each block, for either waveform.

use num_complex::Complex32;

use crate::kernel::{from_pairs, to_pairs};
use crate::simd::*;
use crate::{Fft, LANES, Ofdm, Tile, Waveform, vectorized};
use fearless_simd::f32x16;

/// Turns rows of blocks into one antenna's samples, and back. A tile's pair is a block's first and second slot.
///
/// `samples` is always the whole stretch that the grid lies on: see [`Format::grid`](crate::Format::grid).
#[derive(Clone)]
pub struct Multiplexer(Option<Transform>);

impl Multiplexer {
    /// Plans the transforms, if the waveform has any.
    pub fn new(waveform: Waveform) -> Self {
        Self(match waveform {
            Waveform::Flat => None,
            Waveform::Ofdm(ofdm) => Some(Transform::new(ofdm)),
        })
    }

    /// Writes the samples of one row, cyclic prefixes included.
    pub fn write_row(&mut self, tiles: &[Tile], row: usize, samples: &mut [Complex32]) {
        match &mut self.0 {
            Some(transform) => (0..2).for_each(|slot| transform.modulate(tiles, 2 * row + slot, samples)),
            None => vectorized!(level(), simd => {
                for (tile, pairs) in tiles.iter().zip(samples.chunks_mut(2 * LANES)) {
                    to_pairs(simd, tile, pairs);
                }
            }),
        }
    }

    /// Reads one row from its samples.
    pub fn read_row(&mut self, samples: &[Complex32], row: usize, tiles: &mut [Tile]) {
        match &mut self.0 {
            Some(transform) => (0..2).for_each(|slot| transform.demodulate(samples, 2 * row + slot, tiles)),
            None => vectorized!(level(), simd => {
                for (tile, pairs) in tiles.iter_mut().zip(samples.chunks(2 * LANES)) {
                    *tile = from_pairs(simd, pairs);
                }
            }),
        }
    }
}

/// OFDM's unitary transforms.
#[derive(Clone)]
struct Transform {
    ofdm: Ofdm,
    forward: Fft,
    inverse: Fft,
    /// The used subcarriers from the lowest, padded to whole tiles.
    band: Vec<Complex32>,
    bins: Vec<Complex32>,
}

impl Transform {
    fn new(ofdm: Ofdm) -> Self {
        let zeros = |len| vec![Complex32::ZERO; len];
        let band = zeros(ofdm.subcarriers.next_multiple_of(LANES));
        let (forward, inverse) = (Fft::forward(ofdm.fft_size), Fft::inverse(ofdm.fft_size));
        Self { ofdm, forward, inverse, band, bins: zeros(ofdm.fft_size) }
    }

    fn scale(&self) -> f32 {
        (self.ofdm.fft_size as f32).sqrt().recip()
    }

    fn modulate(&mut self, tiles: &[Tile], symbol: usize, samples: &mut [Complex32]) {
        let (Ofdm { fft_size, subcarriers, .. }, scale, plane) = (self.ofdm, self.scale(), symbol % 2 * 2);
        vectorized!(level(), simd => {
            let band = bytemuck::cast_slice_mut::<_, [[f32; LANES]; 2]>(&mut self.band);
            for (Tile(planes), to) in tiles.iter().zip(band) {
                let (re, im) = (f32x16::simd_from(simd, planes[plane]), f32x16::simd_from(simd, planes[plane + 1]));
                let (low, high) = (re * scale).interleave(im * scale);
                *to = [low.to_array(), high.to_array()];
            }
        });
        let (negative, positive) = self.band[..subcarriers].split_at(subcarriers / 2);
        self.bins[..positive.len()].copy_from_slice(positive);
        self.bins[positive.len()..fft_size - negative.len()].fill(Complex32::ZERO);
        self.bins[fft_size - negative.len()..].copy_from_slice(negative);

        let window = self.ofdm.window(samples.len(), symbol);
        let start = symbol.checked_sub(1).map_or(0, |before| self.ofdm.window(samples.len(), before) + fft_size);
        let (prefix, body) = samples[start..window + fft_size].split_at_mut(window - start);
        self.inverse.apply(&self.bins, body);
        // Spare samples can make a prefix longer than the symbol.
        prefix.rchunks_mut(fft_size).for_each(|piece| piece.copy_from_slice(&body[fft_size - piece.len()..]));
    }

    fn demodulate(&mut self, samples: &[Complex32], symbol: usize, tiles: &mut [Tile]) {
        let (Ofdm { fft_size, subcarriers, .. }, scale, plane) = (self.ofdm, self.scale(), symbol % 2 * 2);
        let body = &samples[self.ofdm.window(samples.len(), symbol)..][..fft_size];
        self.forward.apply(body, &mut self.bins);
        let (negative, positive) = self.band[..subcarriers].split_at_mut(subcarriers / 2);
        positive.copy_from_slice(&self.bins[..positive.len()]);
        negative.copy_from_slice(&self.bins[fft_size - negative.len()..]);
        self.band[subcarriers..].fill(Complex32::ZERO);
        vectorized!(level(), simd => {
            let band = bytemuck::cast_slice::<_, [[f32; LANES]; 2]>(&self.band);
            for (Tile(planes), [low, high]) in tiles.iter_mut().zip(band) {
                let (re, im) = f32x16::simd_from(simd, *low).deinterleave(f32x16::simd_from(simd, *high));
                (planes[plane], planes[plane + 1]) = ((re * scale).to_array(), (im * scale).to_array());
            }
        });
    }
}
