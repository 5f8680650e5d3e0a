//! Between one antenna's samples and the two slots of each block, for either waveform.

use std::ops::Range;

use num_complex::Complex32;

use crate::kernel::{from_pairs, from_planes, to_pairs, to_planes};
use crate::simd::*;
use crate::{Fft, LANES, Ofdm, SampleSource, Tile, Waveform, vectorized};

/// Tiles of the flat waveform that are taken from a source at once. Their samples stay in the first-level cache.
const FLAT_TILES: usize = 32;

/// Turns rows of blocks into one antenna's samples, and back. A tile's pair is a block's first and second slot.
///
/// `samples` is always the whole stretch that the grid lies on: see [`Format::grid`](crate::Format::grid).
#[derive(Clone)]
pub struct Multiplexer {
    transform: Option<Transform>,
    /// Samples on their way from a source.
    buffer: Vec<Complex32>,
}

impl Multiplexer {
    /// Plans the transforms, if the waveform has any.
    pub fn new(waveform: Waveform) -> Self {
        let (transform, samples) = match waveform {
            Waveform::Flat => (None, 2 * LANES * FLAT_TILES),
            Waveform::Ofdm(ofdm) => (Some(Transform::new(ofdm)), ofdm.fft_size),
        };
        Self { transform, buffer: vec![Complex32::ZERO; samples] }
    }

    /// Writes the samples of one row, cyclic prefixes included.
    pub fn write_row(&mut self, tiles: &[Tile], row: usize, samples: &mut [Complex32]) {
        match &mut self.transform {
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
        let Some(transform) = &mut self.transform else { return read_pairs(samples, tiles) };
        for slot in 0..2 {
            let Transform { ofdm, .. } = *transform;
            transform.demodulate(&samples[ofdm.window(samples.len(), 2 * row + slot)..][..ofdm.fft_size], slot, tiles);
        }
    }

    /// As [`read_row`](Self::read_row), where the grid lies on a `stretch` of one antenna of a source.
    pub fn read_row_from(
        &mut self,
        source: &dyn SampleSource,
        antenna: usize,
        stretch: Range<usize>,
        row: usize,
        tiles: &mut [Tile],
    ) {
        let Some(transform) = &mut self.transform else {
            for (tiles, start) in tiles.chunks_mut(FLAT_TILES).zip(stretch.clone().step_by(self.buffer.len())) {
                let len = self.buffer.len().min(stretch.end - start);
                read_pairs(source.view(antenna, start, &mut self.buffer[..len]), tiles);
            }
            return;
        };
        for slot in 0..2 {
            let start = stretch.start + transform.ofdm.window(stretch.len(), 2 * row + slot);
            transform.demodulate(source.view(antenna, start, &mut self.buffer), slot, tiles);
        }
    }

    /// Reads the sum of the slots that begin at `starts`, with one transform, into the first or second `slot` of a row.
    ///
    /// # Panics
    /// On the flat waveform.
    pub fn read_sum(
        &mut self,
        source: &dyn SampleSource,
        antenna: usize,
        starts: impl Iterator<Item = usize>,
        slot: usize,
        tiles: &mut [Tile],
    ) {
        let transform = self.transform.as_mut().expect("only OFDM has transforms to save");
        let mut windows = starts.map(|start| start + transform.ofdm.prefix);
        match windows.next() {
            Some(first) => source.read(antenna, first, &mut self.buffer),
            None => self.buffer.fill(Complex32::ZERO),
        }
        windows.for_each(|window| source.add_to(antenna, window, &mut self.buffer));
        transform.demodulate(&self.buffer, slot, tiles);
    }
}

fn read_pairs(samples: &[Complex32], tiles: &mut [Tile]) {
    vectorized!(level(), simd => {
        for (tile, pairs) in tiles.iter_mut().zip(samples.chunks(2 * LANES)) {
            *tile = from_pairs(simd, pairs);
        }
    });
}

/// OFDM's unitary transforms.
#[derive(Clone)]
struct Transform {
    ofdm: Ofdm,
    forward: Fft,
    inverse: Fft,
    /// What is sent, whose unused bins stay zero, and what was heard.
    sent: Vec<Complex32>,
    heard: Vec<Complex32>,
}

impl Transform {
    fn new(ofdm: Ofdm) -> Self {
        let (forward, inverse) = (Fft::forward(ofdm.fft_size), Fft::inverse(ofdm.fft_size));
        let zeros = vec![Complex32::ZERO; ofdm.fft_size];
        Self { ofdm, forward, inverse, sent: zeros.clone(), heard: zeros }
    }

    fn scale(&self) -> f32 {
        (self.ofdm.fft_size as f32).sqrt().recip()
    }

    fn modulate(&mut self, tiles: &[Tile], symbol: usize, samples: &mut [Complex32]) {
        let (ofdm @ Ofdm { fft_size, .. }, scale, bins) = (self.ofdm, self.scale(), &mut self.sent[..]);
        vectorized!(level(), simd => {
            for (Tile(planes), (first, used)) in tiles.iter().zip(tile_bins(ofdm)) {
                let values = from_planes(simd, &planes.as_chunks().0[symbol % 2], scale);
                match bins[first..].first_chunk_mut() {
                    Some(whole) if used == LANES => *whole = values,
                    _ => (0..used).for_each(|lane| bins[wrapped(first + lane, fft_size)] = values[lane]),
                }
            }
        });
        let window = ofdm.window(samples.len(), symbol);
        let start = symbol.checked_sub(1).map_or(0, |before| ofdm.window(samples.len(), before) + fft_size);
        let (prefix, body) = samples[start..window + fft_size].split_at_mut(window - start);
        self.inverse.apply(&self.sent, body);
        // Spare samples can make a prefix longer than the symbol.
        prefix.rchunks_mut(fft_size).for_each(|piece| piece.copy_from_slice(&body[fft_size - piece.len()..]));
    }

    fn demodulate(&mut self, body: &[Complex32], slot: usize, tiles: &mut [Tile]) {
        self.forward.apply(body, &mut self.heard);
        let (ofdm, scale, bins) = (self.ofdm, self.scale(), &self.heard[..]);
        vectorized!(level(), simd => {
            for (Tile(planes), (first, used)) in tiles.iter_mut().zip(tile_bins(ofdm)) {
                let mut gathered;
                let values = match bins[first..].first_chunk() {
                    Some(whole) if used == LANES => whole,
                    _ => {
                        gathered = [Complex32::ZERO; LANES];
                        (0..used).for_each(|lane| gathered[lane] = bins[wrapped(first + lane, bins.len())]);
                        &gathered
                    }
                };
                planes.as_chunks_mut().0[slot] = to_planes(simd, values, scale);
            }
        });
    }
}

/// The bin of each tile's first subcarrier, and the lanes that the tile uses. One tile may wrap round at the carrier.
#[inline(always)]
fn tile_bins(Ofdm { fft_size, subcarriers, .. }: Ofdm) -> impl Iterator<Item = (usize, usize)> {
    (0..subcarriers.div_ceil(LANES)).map(move |tile| {
        (wrapped(fft_size - subcarriers / 2 + tile * LANES, fft_size), LANES.min(subcarriers - tile * LANES))
    })
}

#[inline(always)]
fn wrapped(bin: usize, fft_size: usize) -> usize {
    if bin < fft_size { bin } else { bin - fft_size }
}
