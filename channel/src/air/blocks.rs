//! Flat block fading as a function of the interval's number, made sixteen intervals at a time.

use std::ops::Range;

use blindlink_modem::simd::{Simd, level};
use blindlink_modem::{LANES, Tile, vectorized};
use num_complex::Complex32;

use crate::FlatFading;
use crate::flat_fading::coefficients;
use crate::kernels::{TILE_SAMPLES, add_products, from_tile, hear_blocks, to_tile};
use crate::knowledge::View;
use crate::piece::{NOISE_CHUNK, Piece};
use crate::stream::Stream;
use crate::transmission::{Transmission, Worker};

/// Each thread draws the matrices of its own pieces.
pub(super) struct SharedBlocks {
    fading: FlatFading,
    seed: u64,
    workers: Vec<Worker<Blocks>>,
}

impl SharedBlocks {
    pub fn new(fading: FlatFading, seed: u64) -> Self {
        Self { workers: vec![Blocks::new(fading.clone(), seed).into()], fading, seed }
    }

    /// Up to `count` matrices from an interval on: no more than are left in its group.
    pub fn matrices(&mut self, view: View, interval: u64, count: usize) -> &[Complex32] {
        self.workers[0].own.matrices(view, interval, count)
    }

    /// Through one interval's matrix.
    pub fn carry(&mut self, signals: &mut Transmission, part: Range<usize>, view: View, interval: u64) {
        self.share(signals, part, |blocks, piece| {
            let matrix = blocks.matrices(view, interval, 1);
            vectorized!(level(), simd => mix(simd, piece, piece.range.clone(), matrix));
        });
    }

    /// A whole downlink, through a new matrix every `span` samples.
    pub fn carry_downlink(&mut self, signals: &mut Transmission, span: u64) {
        self.share(signals, 0..signals.len, |blocks, piece| blocks.carry_downlink(piece, span));
    }

    fn share(
        &mut self,
        signals: &mut Transmission,
        part: Range<usize>,
        carry: impl Fn(&mut Blocks, &mut Piece) + Sync,
    ) {
        let period = signals.piece_samples().next_multiple_of(NOISE_CHUNK) as u64;
        let piece = |start| (start < part.end).then(|| start..signals.stretch(start, period).end.min(part.end));
        let pieces: Vec<_> = std::iter::successors(piece(part.start), |last| piece(last.end)).collect();
        signals.share(&mut self.workers, || Blocks::new(self.fading.clone(), self.seed), (&pieces, 0), carry);
    }
}

struct Blocks {
    fading: FlatFading,
    seed: u64,
    tiles: Vec<Tile>,
    /// Which group is in `matrices`, one matrix after another.
    unpacked: Option<(View, u64)>,
    matrices: Vec<[Complex32; 2]>,
    sent: Vec<Tile>,
}

impl Blocks {
    fn new(fading: FlatFading, seed: u64) -> Self {
        let (tiles, matrices) =
            (vec![Tile::default(); fading.tiles()], vec![[Complex32::ZERO; 2]; fading.tiles() * LANES]);
        Self { fading, seed, tiles, unpacked: None, matrices, sent: Vec::new() }
    }

    fn matrices(&mut self, view: View, interval: u64, count: usize) -> &[Complex32] {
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

    fn carry_downlink(&mut self, piece: &mut Piece, span: u64) {
        let (signals, Range { mut start, end }) = (piece.of, piece.range.clone());
        vectorized!(level(), simd => while start < end {
            if span == 2 && signals.stretch(start, TILE_SAMPLES as u64).len() == TILE_SAMPLES {
                self.mix_blocks(simd, piece, start);
                start += TILE_SAMPLES;
            } else {
                let (range, interval) =
                    (start..signals.stretch(start, span).end.min(end), (signals.first + start as u64) / span);
                start = range.end;
                mix(simd, piece, range, self.matrices(View::Downlink, interval, 1));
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
    fn mix_blocks<S: Simd>(&mut self, simd: S, piece: &mut Piece, start: usize) {
        let (range, signals) = (start..start + TILE_SAMPLES, piece.of);
        let (antennas, gain) = (signals.links.antennas, signals.gain.re);
        self.sent.resize(antennas, Tile::default());
        for (tile, (_, samples)) in self.sent.iter_mut().zip(piece.links(0, range.clone())) {
            *tile = to_tile(simd, samples);
        }
        self.draw(View::Downlink, (signals.first + start as u64) / TILE_SAMPLES as u64);
        for output in 0..signals.links.outputs() {
            let Some(heard) = piece.heard(output, range.clone()) else { continue };
            let faded = hear_blocks(simd, &self.sent, &self.tiles[output / 2 * antennas..], output % 2);
            let heard = heard.as_mut_array::<TILE_SAMPLES>().expect("the range is one tile long");
            for (sum, sample) in heard.iter_mut().zip(from_tile(simd, &faded)) {
                *sum += sample * gain;
            }
        }
    }
}

#[inline(always)]
fn mix<S: Simd>(simd: S, piece: &mut Piece, range: Range<usize>, matrix: &[Complex32]) {
    let (mut start, signals) = (range.start, piece.of);
    while start < range.end {
        let end = signals.stretch(start, NOISE_CHUNK as u64).end.min(range.end);
        for output in 0..signals.links.outputs() {
            let terms = piece.links(output, start..end).map(|(link, samples)| (matrix[link] * signals.gain, samples));
            if let Some(heard) = piece.heard(output, start..end) {
                add_products(simd, terms, heard);
            }
        }
        start = end;
    }
}
