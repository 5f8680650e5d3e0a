//! The uncoded payload that error rates are measured on.

use crate::kernel::{Labels, SECOND, bit_errors, map};
use crate::simd::*;
use crate::symbols::live_lanes;
use crate::{Decisions, Format, LANES, Symbols, vectorized};
use fearless_simd::u32x16;

/// Bits compared, and how many were wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Count {
    /// Bits compared.
    pub bits: u64,
    /// Bits that were wrong.
    pub errors: u64,
}

/// One user's test payload. It depends on the user and the block's number, and on no seed.
///
/// Block b of frame n has the number i = n * [`Format::blocks`] + b, sync word and header counted. Its word is
/// MurmurHash3's finaliser, with all arithmetic modulo 2^32:
///
/// ```text
/// x = i + (user + 1) * 0x9E3779B9
/// x = (x ^ x >> 16) * 0x85EBCA6B
/// x = (x ^ x >> 13) * 0xC2B2AE35
/// x =  x ^ x >> 16
/// ```
///
/// Bit j of x is b_j of s1, and bit 16 + j is b_j of s2, as [`Modulation::point`](crate::Modulation::point) takes them.
#[derive(Clone, Copy, Debug)]
pub struct TestStream {
    offset: u32,
}

const USER_STEP: u32 = 0x9E37_79B9;
const MULTIPLIERS: [u32; 2] = [0x85EB_CA6B, 0xC2B2_AE35];

impl TestStream {
    /// The payload of `user`, counted from 0.
    pub fn new(user: usize) -> Self {
        Self { offset: (user as u32).wrapping_add(1).wrapping_mul(USER_STEP) }
    }

    /// The words of sixteen blocks, of which the first has the number `first`.
    #[inline(always)]
    fn words<S: Simd>(&self, simd: S, first: u64) -> Labels {
        let lanes = u32x16::simd_from(simd, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
        let x = lanes + self.offset.wrapping_add(first as u32);
        let x = (x ^ x >> 16) * MULTIPLIERS[0];
        let x = (x ^ x >> 13) * MULTIPLIERS[1];
        (x ^ x >> 16).to_array()
    }

    pub(crate) fn labels(&self, number: u64) -> [u32; 2] {
        let word = vectorized!(level(), simd => self.words(simd, number)[0]);
        [word, word >> SECOND]
    }

    /// Writes the frame's payload from `first_block` on. Earlier blocks are kept.
    pub fn fill(&self, format: &Format, frame: u64, first_block: usize, symbols: &mut Symbols) {
        let (rows, columns) = format.grid(format.frame);
        symbols.reshape(rows, columns);
        vectorized!(level(), simd => {
            for row in 0..rows {
                let start = row_start(format, frame, row);
                for (index, tile) in symbols.row_mut(row).iter_mut().enumerate() {
                    let words = self.words(simd, start.wrapping_add((index * LANES) as u64));
                    let live = live_lanes(columns, row, index, first_block);
                    let mapped = map(simd, format.modulation, &words);
                    if live.start == 0 {
                        *tile = mapped;
                    } else {
                        live.for_each(|lane| tile.set(lane, mapped.get(lane)));
                    }
                }
            }
        });
    }

    /// Compares the frame's decisions from `first_block` on with the payload.
    pub fn count(&self, format: &Format, frame: u64, first_block: usize, decisions: &Decisions) -> Count {
        let (rows, columns) = format.grid(format.frame);
        let errors = vectorized!(level(), simd => {
            let mut errors = u32x16::splat(simd, 0);
            for row in 0..rows {
                let start = row_start(format, frame, row);
                for (index, decided) in decisions.row(row).iter().enumerate() {
                    let sent = self.words(simd, start.wrapping_add((index * LANES) as u64));
                    let mut wrong = bit_errors(simd, format.modulation, &sent, decided);
                    let live = live_lanes(columns, row, index, first_block);
                    if live.len() < LANES {
                        wrong = std::array::from_fn(|lane| if live.contains(&lane) { wrong[lane] } else { 0 });
                    }
                    errors += u32x16::simd_from(simd, wrong);
                }
            }
            errors.reduce_sum()
        });
        let bits = format.blocks().saturating_sub(first_block) * 2 * format.modulation.bits();
        Count { bits: bits as u64, errors: errors.into() }
    }
}

/// The number of a row's first block.
fn row_start(format: &Format, frame: u64, row: usize) -> u64 {
    let (rows, columns) = format.grid(format.frame);
    frame.wrapping_mul((rows * columns) as u64).wrapping_add((row * columns) as u64)
}
