//! A flat channel: one matrix product for each sample.

use std::ops::Range;

use blindlink_modem::simd::{Simd, level};
use blindlink_modem::{Tile, vectorized};
use num_complex::Complex32;

use crate::fading::{Blocks, Fading, View};
use crate::hop::{Hop, NOISE_CHUNK};
use crate::kernels::{TILE_SAMPLES, add_products, from_tile, hear_blocks, to_tile};
use crate::knots::Knots;

#[derive(Default)]
pub(crate) struct Flat {
    sent_tiles: Vec<Tile>,
}

impl Flat {
    /// Through one matrix.
    pub fn carry(hop: &mut Hop, matrix: &[Complex32]) {
        vectorized!(level(), simd => mix(simd, hop, hop.start..hop.len, matrix));
    }

    /// Through a new matrix every `span` samples.
    pub fn carry_held(&mut self, hop: &mut Hop, fading: &mut Fading, span: u64) {
        let mut start = 0;
        vectorized!(level(), simd => while start < hop.len {
            let sample = hop.first + start as u64;
            if let (2, Fading::Blocks(blocks)) = (span, &mut *fading)
                && hop.stretch(start, TILE_SAMPLES as u64).len() == TILE_SAMPLES
            {
                self.mix_blocks(simd, hop, start, blocks);
                start += TILE_SAMPLES;
            } else {
                let range = hop.stretch(start, span);
                start = range.end;
                mix(simd, hop, range, fading.held(View::Downlink, sample / span));
            }
        });
    }

    /// Through a matrix that changes with every sample.
    pub fn carry_moving(hop: &mut Hop, fading: &mut Fading, (view, frame): (View, u64), knots: &mut Knots) {
        let mut faded = [Complex32::ZERO; NOISE_CHUNK];
        let mut start = hop.start;
        while start < hop.len {
            let to_knot = knots.seek(hop, start, |sample, out| fading.moving(view, frame, sample).clone_into(out));
            let range = start..to_knot.end.min(hop.stretch(start, NOISE_CHUNK as u64).end);
            let faded = &mut faded[..range.len()];
            hop.lay_noise(range.end);
            for output in 0..hop.outputs() {
                for (matrix, weight) in knots.weighted(hop.time_at(start)) {
                    let terms = terms(hop, output, range.clone(), matrix);
                    let Some(heard) = hop.output(output) else { continue };
                    faded.fill(Complex32::ZERO);
                    vectorized!(level(), simd => add_products(simd, terms, faded));
                    weight.add(faded, &mut heard[range.clone()]);
                }
            }
            start = range.end;
        }
    }

    /// Sixteen downlink blocks, each through a matrix of its own.
    #[inline(always)]
    fn mix_blocks<S: Simd>(&mut self, simd: S, hop: &mut Hop, start: usize, blocks: &mut Blocks) {
        let range = start..start + TILE_SAMPLES;
        let (antennas, gain) = (hop.inputs(), hop.gain.re);
        hop.lay_noise(range.end);
        self.sent_tiles.resize(antennas, Tile::default());
        for (input, _, samples) in hop.links(0) {
            self.sent_tiles[input] = to_tile(simd, &samples[range.clone()]);
        }
        let channels = blocks.group(View::Downlink, (hop.first + start as u64) / TILE_SAMPLES as u64);
        for output in 0..hop.outputs() {
            let Some(heard) = hop.output(output) else { continue };
            let faded = hear_blocks(simd, &self.sent_tiles, &channels[output / 2 * antennas..], output % 2);
            let heard = heard[range.clone()].as_mut_array::<TILE_SAMPLES>().expect("the range is one tile long");
            for (sum, sample) in heard.iter_mut().zip(from_tile(simd, &faded)) {
                *sum += sample * gain;
            }
        }
    }
}

#[inline(always)]
fn mix<S: Simd>(simd: S, hop: &mut Hop, range: Range<usize>, matrix: &[Complex32]) {
    let mut start = range.start;
    while start < range.end {
        let end = hop.stretch(start, NOISE_CHUNK as u64).end.min(range.end);
        hop.lay_noise(end);
        for output in 0..hop.outputs() {
            let terms = terms(hop, output, start..end, matrix);
            if let Some(heard) = hop.output(output) {
                add_products(simd, terms, &mut heard[start..end]);
            }
        }
        start = end;
    }
}

/// The gain and the samples of each antenna that `output` hears.
#[inline(always)]
fn terms<'a, 'm>(
    hop: &Hop<'a>,
    output: usize,
    range: Range<usize>,
    matrix: &'m [Complex32],
) -> impl Iterator<Item = (Complex32, &'a [Complex32])> + use<'a, 'm> {
    let gain = hop.gain;
    hop.links(output).map(move |(_, link, samples)| (matrix[link] * gain, &samples[range.clone()]))
}
