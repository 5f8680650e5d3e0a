//! Applies a frame's weights to its symbols, in jobs that each write samples of their own.

use std::ops::Range;

use blindlink_modem::kernel::to_pairs;
use blindlink_modem::simd::*;
use blindlink_modem::{Format, LANES, Multiplexer, Pool, Signal, Symbols, Tile, Waveform, vectorized};
use num_complex::Complex32;

use crate::frame_weights::{FrameWeights, Spread};
use crate::precode::encode_antennas;
use crate::strips::strips;

/// Tiles in a job of the flat waveform.
const FLAT_TILES: usize = 128;
/// The most antennas in a job of OFDM, and the most rows that it holds at once. Their slots, half a megabyte in the
/// default format, stay in the second-level cache until they are transformed.
const MAX_ANTENNAS: usize = 4;
const MAX_ROWS: usize = 7;

pub(crate) struct Encoder {
    format: Format,
    workers: Vec<Worker>,
}

/// What one thread works in.
struct Worker {
    multiplexer: Multiplexer,
    spread: Spread,
    /// OFDM: `[row][antenna]` rows, on their way to the transform.
    slots: Symbols,
}

/// What is to be sent.
#[derive(Clone, Copy)]
struct Frame<'a> {
    weights: &'a FrameWeights,
    /// The tiles of each user served.
    symbols: &'a [&'a [Tile]],
    antennas: usize,
}

impl Encoder {
    pub fn new(format: &Format) -> Self {
        Self { format: *format, workers: Vec::new() }
    }

    /// Writes some `rows` of the grid to `sent`, which has the frame's shape. The flat waveform has only one.
    pub fn encode(
        &mut self,
        pool: &Pool,
        weights: &FrameWeights,
        symbols: &[Symbols],
        rows: Range<usize>,
        sent: &mut Signal,
    ) {
        let (Format { waveform, frame: len, .. }, antennas) = (self.format, sent.antennas());
        if weights.users().is_empty() {
            return sent.samples_mut().fill(Complex32::ZERO);
        }
        let symbols: Vec<_> = weights.users().iter().map(|&user| symbols[user].tiles()).collect();
        let frame = Frame { weights, symbols: &symbols, antennas };
        let new =
            || Worker { multiplexer: Multiplexer::new(waveform), spread: Spread::default(), slots: Symbols::default() };
        if waveform == Waveform::Flat {
            let jobs = strips(sent.samples_mut(), len, 2 * LANES * FLAT_TILES).into_iter().enumerate();
            return pool.for_each_with(&mut self.workers, new, jobs, |worker, (job, mut sent)| {
                vectorized!(level(), simd => worker.encode_samples(simd, frame, job * FLAT_TILES, &mut sent));
            });
        }
        // No sum crosses antennas, so the cut may follow the threads.
        let each = antennas.div_ceil(pool.threads()).min(MAX_ANTENNAS);
        let jobs = sent.samples_mut().chunks_mut(each * len).enumerate();
        pool.for_each_with(&mut self.workers, new, jobs, |worker, (job, sent)| {
            worker.encode_symbols(&self.format, frame, job * each, rows.clone(), sent);
        });
    }
}

impl Worker {
    /// The flat waveform, in one pass over memory.
    #[inline(always)]
    fn encode_samples<S: Simd>(&mut self, simd: S, frame: Frame, first_tile: usize, sent: &mut [&mut [Complex32]]) {
        self.spread.forget();
        for tile in 0..sent[0].len().div_ceil(2 * LANES) {
            let weights = frame.weights.for_tile(first_tile + tile, &mut self.spread);
            frame.encode(
                simd,
                weights,
                first_tile + tile,
                0..sent.len(),
                #[inline(always)]
                |antenna, slots| {
                    to_pairs(simd, slots, &mut sent[antenna][2 * LANES * tile..]);
                },
            );
        }
    }

    /// OFDM, for the antennas from `first` on whose samples are `sent`.
    fn encode_symbols(
        &mut self,
        format: &Format,
        frame: Frame,
        first: usize,
        rows: Range<usize>,
        sent: &mut [Complex32],
    ) {
        let antennas = first..first + sent.len() / format.frame;
        // Few users' weights stay in the cache by themselves. Many users' are worth reading once for several rows.
        let batch = frame.weights.users().len().min(MAX_ROWS);
        self.slots.reshape(batch * antennas.len(), format.grid(format.frame).1);
        for start in rows.clone().step_by(batch) {
            let rows = start..rows.end.min(start + batch);
            vectorized!(level(), simd => self.encode_rows(simd, frame, antennas.clone(), rows.clone()));
            for (antenna, sent) in sent.chunks_exact_mut(format.frame).enumerate() {
                for row in rows.clone() {
                    self.multiplexer.write_row(self.slots.row((row - start) * antennas.len() + antenna), row, sent);
                }
            }
        }
    }

    #[inline(always)]
    fn encode_rows<S: Simd>(&mut self, simd: S, frame: Frame, antennas: Range<usize>, rows: Range<usize>) {
        let (width, count) = (self.slots.columns().div_ceil(LANES), antennas.len());
        for tile in 0..width {
            let weights = frame.weights.for_tile(tile, &mut self.spread);
            for (index, row) in rows.clone().enumerate() {
                let slots = &mut self.slots.tiles_mut()[index * count * width + tile..];
                frame.encode(
                    simd,
                    weights,
                    row * width + tile,
                    antennas.clone(),
                    #[inline(always)]
                    |antenna, sent| {
                        slots[(antenna - antennas.start) * width] = *sent;
                    },
                );
            }
        }
    }
}

impl Frame<'_> {
    /// Passes `emit` the two slots of each of these `antennas`, for one `tile` of the symbols.
    #[inline(always)]
    fn encode<S: Simd>(
        self,
        simd: S,
        weights: &[Tile],
        tile: usize,
        antennas: Range<usize>,
        mut emit: impl FnMut(usize, &Tile),
    ) {
        let symbols = || self.symbols.iter().map(|user| &user[tile]);
        // Two antennas at once give the processor enough independent multiplications.
        for first in (0..antennas.len() / 2).map(|pair| antennas.start + 2 * pair) {
            let [one, other] = encode_antennas(simd, &weights[first..], self.antennas, symbols());
            emit(first, &one);
            emit(first + 1, &other);
        }
        if antennas.len() % 2 == 1 {
            let [last] = encode_antennas(simd, &weights[antennas.end - 1..], self.antennas, symbols());
            emit(antennas.end - 1, &last);
        }
    }
}
