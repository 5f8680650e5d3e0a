//! The decoder's inner loops: one row of the base graph, 64 of its checks at a time.
//!
//! A check combines its three least reliable inputs by the exact rule of belief propagation, and takes only the
//! signs of the rest. That costs little more than min-sum, and needs no offset tuned to the rate.
//!
//! Where a message would take a belief past its limit, only the part that fits is recorded, so the next iteration
//! offers the rest again. To record it all would forget what was cut off, and a few wrong messages could then overturn
//! a bit that many right ones hold.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{i8x64, u8x64};

use super::{MAX_LIFTING, WIDTH};
use crate::simd::*;

/// ln(1 + exp(-x)) in steps of a soft bit.
const CORRECTION: [u8; 16] = [4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0];
/// A third of the range, so that a belief at its limit, less a message, is still stronger than any message.
const MAX_MESSAGE: u8 = 42;

/// A vector's worth of soft bits, on a cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub [i8; WIDTH]);

/// Every column's beliefs. A vector at any `u16` offset is inside, so the loops need no bounds checks.
#[derive(Clone, Debug)]
pub(super) struct Beliefs([Line; (1 << 16) / WIDTH + 1]);

impl Beliefs {
    pub fn new() -> Box<Self> {
        Box::new(Self([Line::zeroed(); _]))
    }

    #[inline(always)]
    pub fn at(&mut self, offset: u16) -> &mut [i8] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[usize::from(offset)..]
    }

    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, offset: u16) -> i8x64<S> {
        i8x64::from_slice(simd, &self.at(offset)[..WIDTH])
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, offset: u16, value: i8x64<S>) {
        value.store_slice(&mut self.at(offset)[..WIDTH]);
    }

    /// Repeats the start of a column after its end, so that a vector read near the end wraps round.
    #[inline(always)]
    pub fn wrap<S: Simd>(&mut self, simd: S, column: u16, lifting: u16) {
        let start = self.load(simd, column);
        self.store(column.wrapping_add(lifting), start);
    }
}

/// What 64 checks have learned from their inputs.
#[derive(Clone, Copy)]
struct Checks<S: Simd> {
    /// The product of the signs, in the top bit.
    sign: i8x64<S>,
    least: u8x64<S>,
    to_least: u8x64<S>,
    to_others: u8x64<S>,
}

/// Updates one row. `reads` and `messages` hold an item for each chunk of checks and entry, chunk after chunk.
/// `columns` are the entries' columns, which are written back in the order of this row's checks. `leaf` is one more
/// column, unshifted, that no other row has: nothing would read its beliefs, so it is sent no messages.
#[inline(always)]
pub(super) fn update<S: Simd>(
    simd: S,
    beliefs: &mut Beliefs,
    lifting: u16,
    leaf: u16,
    columns: &[u16],
    reads: &[u16],
    messages: &mut [Line],
) {
    let (degree, chunks) = (columns.len(), usize::from(lifting).div_ceil(WIDTH));
    let mut all = [const { None }; MAX_LIFTING / WIDTH];
    for (chunk, checks) in all[..chunks].iter_mut().enumerate() {
        let (leaf, first) = (beliefs.load(simd, leaf.wrapping_add((chunk * WIDTH) as u16)), chunk * degree);
        *checks = Some(gather(simd, beliefs, leaf, &reads[first..][..degree], &mut messages[first..]));
    }
    for (chunk, checks) in all.iter().flatten().enumerate() {
        for (&column, line) in columns.iter().zip(&mut messages[chunk * degree..]) {
            let input = i8x64::load_array_ref(simd, &line.0);
            let size: i8x64<S> =
                magnitude(input).simd_eq(checks.least).select(checks.to_least, checks.to_others).bitcast();
            let message = (input ^ checks.sign).simd_lt(0).select(-size, size);
            let belief = input.saturating_add(message);
            (belief - input).store_array(&mut line.0);
            beliefs.store(column.wrapping_add((chunk * WIDTH) as u16), belief);
        }
    }
    for &column in columns {
        beliefs.wrap(simd, column, lifting);
    }
}

/// Replaces each old message by the belief without it, which is the check's input.
#[inline(always)]
fn gather<S: Simd>(simd: S, beliefs: &mut Beliefs, leaf: i8x64<S>, reads: &[u16], messages: &mut [Line]) -> Checks<S> {
    let (mut sign, mut least) = (leaf, magnitude(leaf));
    let [mut second, mut third] = [u8x64::splat(simd, 127); 2];
    for (&read, line) in reads.iter().zip(messages) {
        let input = beliefs.load(simd, read).saturating_sub(i8x64::load_array_ref(simd, &line.0));
        input.store_array(&mut line.0);
        sign ^= input;
        let size = magnitude(input);
        third = third.min(second.max(size));
        second = second.min(least.max(size));
        least = least.min(size);
    }
    let to_least = box_plus(simd, second, third);
    let to_others = box_plus(simd, least.min(to_least), least.max(to_least));
    Checks { sign, least, to_least: to_least.min(MAX_MESSAGE), to_others: to_others.min(MAX_MESSAGE) }
}

#[inline(always)]
fn magnitude<S: Simd>(soft: i8x64<S>) -> u8x64<S> {
    soft.abs().bitcast()
}

/// The reliability of the sum of two bits.
#[inline(always)]
fn box_plus<S: Simd>(simd: S, weaker: u8x64<S>, stronger: u8x64<S>) -> u8x64<S> {
    (weaker + correction(simd, stronger + weaker)).saturating_sub(correction(simd, stronger - weaker))
}

#[inline(always)]
fn correction<S: Simd>(simd: S, x: u8x64<S>) -> u8x64<S> {
    u8x64::block_splat(CORRECTION.simd_into(simd)).swizzle_dyn_within_blocks(x.min(15))
}
