//! QAM's one real gain, from the received symbols alone: their mean power, refined on the decisions that it gives.

mod subcarriers;

use std::ops::Range;

use crate::kernel::{Quaternion, load, nearest, steps, store};
use crate::simd::*;
use crate::symbols::live_lanes;
use crate::{Format, LANES, Modulation, Symbols, Tile, Waveform, vectorized};

/// Least-squares fits to the decisions. The mean power of 32 blocks is often 8% off, which 64-QAM needs longer to mend.
const fn refinements(modulation: Modulation) -> usize {
    if matches!(modulation, Modulation::Qam64) { 4 } else { 2 }
}

/// What a pair adds to the two sums whose ratio is the gain, or is its square where there is no `guess` yet.
#[inline(always)]
fn terms<S: Simd>(simd: S, modulation: Modulation, pair: Quaternion<S>, guess: Option<S::f32s>) -> [S::f32s; 2] {
    match guess {
        None => [pair.energy(), S::f32s::splat(simd, 2.0)],
        Some(gain) => {
            let decided = nearest(simd, modulation, pair, gain);
            [pair.dot(decided), decided.energy()]
        }
    }
}

/// The gain of each lane, where a lane of `tiles` holds blocks that came through one channel. It is 1 for PSK.
#[inline(always)]
pub fn blind_gain<S: Simd>(simd: S, modulation: Modulation, tiles: &[Tile]) -> [f32; LANES] {
    let mut gains = [1.0; LANES];
    if !modulation.needs_gain() || tiles.is_empty() {
        return gains;
    }
    for lane in steps::<S>() {
        let mut guess = None;
        for _ in 0..=refinements(modulation) {
            let [mut numerator, mut denominator] = [S::f32s::splat(simd, 0.0); 2];
            for tile in tiles {
                let [upper, lower] = terms(simd, modulation, Quaternion::load(simd, tile, lane), guess);
                (numerator, denominator) = (numerator + upper, denominator + lower);
            }
            let gain = if guess.is_none() { (numerator / denominator).sqrt() } else { numerator / denominator };
            store::<S>(gain, &mut gains, lane);
            guess = Some(gain);
        }
    }
    gains
}

/// The gain of each column of a frame's grid, from the blocks from `first_block` on that are not zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnGains {
    gains: Vec<[f32; LANES]>,
    /// Each column's two sums of [`terms`].
    numerator: Vec<[f32; LANES]>,
    denominator: Vec<[f32; LANES]>,
    band: subcarriers::Scratch,
}

impl ColumnGains {
    /// Gives the gains of each tile of a row.
    pub fn estimate(
        &mut self,
        format: &Format,
        modulation: Modulation,
        frame: u64,
        symbols: &Symbols,
        first_block: usize,
    ) -> &[[f32; LANES]] {
        self.resize(symbols.columns());
        match format.waveform {
            _ if !modulation.needs_gain() => {}
            Waveform::Flat => self.hold_over_spans(format.gain_span / 2, modulation, frame, symbols, first_block),
            Waveform::Ofdm(_) => _ = self.follow_subcarriers(format.gain_span, modulation, symbols, first_block),
        }
        &self.gains
    }

    fn resize(&mut self, columns: usize) {
        for plane in [&mut self.gains, &mut self.numerator, &mut self.denominator] {
            plane.resize(columns.div_ceil(LANES), [1.0; LANES]);
        }
    }

    /// The flat waveform has one gain for each span of `width` blocks.
    fn hold_over_spans(&mut self, width: usize, modulation: Modulation, frame: u64, symbols: &Symbols, first: usize) {
        for pass in 0..=refinements(modulation) {
            self.sum_columns(modulation, symbols, first, pass > 0);
            for span in spans(width, frame, symbols.columns()) {
                let numerator = sum(&self.numerator.as_flattened()[span.clone()]);
                let ratio = numerator / sum(&self.denominator.as_flattened()[span.clone()]).max(f32::MIN_POSITIVE);
                self.gains.as_flattened_mut()[span].fill(if pass > 0 { ratio } else { ratio.sqrt() });
            }
        }
    }

    fn sum_columns(&mut self, modulation: Modulation, symbols: &Symbols, first: usize, guessed: bool) {
        vectorized!(level(), simd => self.sum_columns_at(simd, modulation, symbols, first, guessed));
    }

    #[inline(always)]
    fn sum_columns_at<S: Simd>(
        &mut self,
        simd: S,
        modulation: Modulation,
        symbols: &Symbols,
        first: usize,
        guessed: bool,
    ) {
        let (zero, lane_numbers) = (S::f32s::splat(simd, 0.0), std::array::from_fn(|lane| lane as f32));
        for (index, gains) in self.gains.iter().enumerate() {
            for lane in steps::<S>() {
                let guess = guessed.then_some(load(simd, gains, lane));
                let (mut numerator, mut denominator) = (zero, zero);
                for row in 0..symbols.rows() {
                    let first_lane = live_lanes(symbols.columns(), row, index, first).start;
                    let pair = Quaternion::load(simd, &symbols.row(row)[index], lane);
                    let live = load(simd, &lane_numbers, lane).simd_ge(first_lane as f32) & pair.energy().simd_gt(0.0);
                    let [upper, lower] = terms(simd, modulation, pair, guess);
                    (numerator, denominator) =
                        (numerator + live.select(upper, zero), denominator + live.select(lower, zero));
                }
                store::<S>(numerator, &mut self.numerator[index], lane);
                store::<S>(denominator, &mut self.denominator[index], lane);
            }
        }
    }
}

/// The columns of each gain span that the frame touches.
fn spans(width: usize, frame: u64, columns: usize) -> impl Iterator<Item = Range<usize>> {
    let begun = (frame.wrapping_mul(columns as u64) % width as u64) as usize;
    std::iter::successors(Some(0..columns.min(width - begun)), move |last| {
        (last.end < columns).then(|| last.end..columns.min(last.end.saturating_add(width)))
    })
}

/// A sum in an order that the compiler can vectorise.
fn sum(values: &[f32]) -> f32 {
    let (chunks, rest) = values.as_chunks::<8>();
    let partial = chunks.iter().fold([0.0; 8], |sums: [f32; 8], chunk| std::array::from_fn(|i| sums[i] + chunk[i]));
    partial.iter().chain(rest).sum()
}
