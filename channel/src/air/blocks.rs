//! Flat block fading as a function of the interval's number, made sixteen intervals at a time.

use std::ops::Range;

use blindlink_modem::simd::{Simd, level};
use blindlink_modem::{LANES, Tile, vectorized};
use num_complex::Complex32;

use crate::FlatFading;
use crate::flat_fading::coefficients;
use crate::kernels::{TILE_SAMPLES, add_products, from_tile, hear_blocks, to_tile};
use crate::knowledge::View;
use crate::stream::Stream;
use crate::transmission::{NOISE_CHUNK, Transmission};

pub(super) struct Blocks {
    fading: FlatFading,
    seed: u64,
    tiles: Vec<Tile>,
    /// Which group is in `matrices`, one matrix after another.
    unpacked: Option<(View, u64)>,
    matrices: Vec<[Complex32; 2]>,
    sent: Vec<Tile>,
}

impl Blocks {
    pub fn new(fading: FlatFading, seed: u64) -> Self {
        let (tiles, matrices) =
            (vec![Tile::default(); fading.tiles()], vec![[Complex32::ZERO; 2]; fading.tiles() * LANES]);
        Self { fading, seed, tiles, unpacked: None, matrices, sent: Vec::new() }
    }

    /// Up to `count` matrices from an interval on: no more than are left in its group.
    pub fn matrices(&mut self, view: View, interval: u64, count: usize) -> &[Complex32] {
        let (group, lane, pairs) = (interval / LANES as u64, (interval % LANES as u64) as usize, self.tiles.len());
        if self.unpacked.replace((view, group)) != Some((view, group)) {
            vectorized!(level(), simd => {
                self.draw(view, group);
                for (place, tile) in self.tiles.iter().enumerate() {
                    for (lane, &pair) in from_tile(simd, tile).as_chunks().0.iter().enumerate() {
                        self.matrices[lane * pairs + place] = pair;
                    }
                }
            });
        }
        self.matrices[lane * pairs..LANES.min(lane + count) * pairs].as_flattened()
    }

    /// Through one interval's matrix.
    pub fn carry(&mut self, signals: &mut Transmission, part: Range<usize>, view: View, interval: u64) {
        let matrix = self.matrices(view, interval, 1);
        vectorized!(level(), simd => mix(simd, signals, part, matrix));
    }

    /// A whole downlink, through a new matrix every `span` samples.
    pub fn carry_downlink(&mut self, signals: &mut Transmission, span: u64) {
        let mut start = 0;
        vectorized!(level(), simd => while start < signals.len {
            if span == 2 && signals.stretch(start, TILE_SAMPLES as u64).len() == TILE_SAMPLES {
                self.mix_blocks(simd, signals, start);
                start += TILE_SAMPLES;
            } else {
                let (range, interval) = (signals.stretch(start, span), (signals.first + start as u64) / span);
                start = range.end;
                mix(simd, signals, range, self.matrices(View::Downlink, interval, 1));
            }
        });
    }

    /// Sets the tiles to the channels of sixteen intervals, from number 16 × `group` on.
    #[inline(always)]
    fn draw(&mut self, view: View, group: u64) {
        self.fading.draw(&mut Stream::Fading.open(self.seed, group), group * LANES as u64, &mut self.tiles);
        if !self.fading.knowledge.sees_exactly(view) {
            self.fading.knowledge.apply(view, group, [1.0], coefficients(&mut self.tiles));
        }
    }

    /// Sixteen downlink blocks, each through a matrix of its own.
    #[inline(always)]
    fn mix_blocks<S: Simd>(&mut self, simd: S, signals: &mut Transmission, start: usize) {
        let range = start..start + TILE_SAMPLES;
        let (antennas, gain) = (signals.inputs(), signals.gain.re);
        signals.lay_noise(range.end);
        self.sent.resize(antennas, Tile::default());
        for (input, _, samples) in signals.links(0) {
            self.sent[input] = to_tile(simd, &samples[range.clone()]);
        }
        self.draw(View::Downlink, (signals.first + start as u64) / TILE_SAMPLES as u64);
        for output in 0..signals.outputs() {
            let Some(heard) = signals.output(output) else { continue };
            let faded = hear_blocks(simd, &self.sent, &self.tiles[output / 2 * antennas..], output % 2);
            let heard = heard[range.clone()].as_mut_array::<TILE_SAMPLES>().expect("the range is one tile long");
            for (sum, sample) in heard.iter_mut().zip(from_tile(simd, &faded)) {
                *sum += sample * gain;
            }
        }
    }
}

#[inline(always)]
fn mix<S: Simd>(simd: S, signals: &mut Transmission, range: Range<usize>, matrix: &[Complex32]) {
    let (mut start, gain) = (range.start, signals.gain);
    while start < range.end {
        let end = signals.stretch(start, NOISE_CHUNK as u64).end.min(range.end);
        signals.lay_noise(end);
        for output in 0..signals.outputs() {
            let terms = signals.links(output).map(|(_, link, samples)| (matrix[link] * gain, &samples[start..end]));
            if let Some(heard) = signals.output(output) {
                add_products(simd, terms, &mut heard[start..end]);
            }
        }
        start = end;
    }
}
