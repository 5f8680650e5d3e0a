//! The decoder's inner loops: one row of the base graph, with 64 of its checks in a vector.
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

/// Every column's beliefs. A column at any `u16` offset is inside, so the loops need no bounds checks.
#[derive(Clone, Debug)]
pub(super) struct Beliefs([Line; ((1 << 16) + MAX_LIFTING) / WIDTH]);

impl Beliefs {
    pub fn new() -> Box<Self> {
        Box::new(Self([Line::zeroed(); _]))
    }

    #[inline(always)]
    pub fn at(&mut self, offset: u16) -> &mut [i8] {
        &mut bytemuck::cast_slice_mut(&mut self.0)[usize::from(offset)..]
    }

    /// The vector that is `chunk` vectors past an offset.
    #[inline(always)]
    pub fn load<S: Simd>(&mut self, simd: S, offset: u16, chunk: usize) -> i8x64<S> {
        i8x64::from_slice(simd, &self.at(offset)[chunk * WIDTH..][..WIDTH])
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, offset: u16, chunk: usize, value: i8x64<S>) {
        value.store_slice(&mut self.at(offset)[chunk * WIDTH..][..WIDTH]);
    }
}

/// What 64 checks have heard so far: the product of the signs, in the top bit, and the three least magnitudes.
#[derive(Clone, Copy)]
struct Inputs<S: Simd> {
    sign: i8x64<S>,
    least: [u8x64<S>; 3],
}

/// What they answer to an input that is positive.
#[derive(Clone, Copy)]
struct Answers<S: Simd> {
    least: u8x64<S>,
    to_least: i8x64<S>,
    to_others: i8x64<S>,
}

impl<S: Simd> Inputs<S> {
    #[inline(always)]
    fn new(simd: S, first: i8x64<S>) -> Self {
        Self { sign: first, least: [magnitude(first), u8x64::splat(simd, 127), u8x64::splat(simd, 127)] }
    }

    #[inline(always)]
    fn add(&mut self, input: i8x64<S>) {
        let ([first, second, third], size) = (self.least, magnitude(input));
        self.sign ^= input;
        self.least = [first.min(size), second.min(first.max(size)), third.min(second.max(size))];
    }

    #[inline(always)]
    fn answers(self, simd: S) -> Answers<S> {
        let [least, second, third] = self.least;
        let to_least = box_plus(simd, second, third);
        let to_others = box_plus(simd, least.min(to_least), least.max(to_least));
        Answers {
            least,
            to_least: signed(to_least.min(MAX_MESSAGE).bitcast(), self.sign),
            to_others: signed(to_others.min(MAX_MESSAGE).bitcast(), self.sign),
        }
    }
}

/// Updates one row, whose checks fill `CHUNKS` vectors. `reads` and `messages` hold an item for each entry.
/// `columns` are the entries' columns, which are written back in the order of this row's checks. `leaf` is one more
/// column, unshifted, that no other row has: nothing would read its beliefs, so it is sent no messages.
#[inline(always)]
pub(super) fn update<S: Simd, const CHUNKS: usize>(
    simd: S,
    beliefs: &mut Beliefs,
    lifting: u16,
    leaf: u16,
    columns: &[u16],
    reads: &[[u16; CHUNKS]],
    messages: &mut [[Line; CHUNKS]],
) {
    let zero = i8x64::splat(simd, 0);
    let mut answers = [Answers { least: zero.bitcast(), to_least: zero, to_others: zero }; CHUNKS];
    // Only AVX-512 has the registers to gather for all chunks at once, which hides the latency of each.
    let group = if S::u8s::LEN == WIDTH { CHUNKS } else { 1 };
    for first in (0..CHUNKS).step_by(group) {
        let mut inputs = [Inputs::new(simd, zero); CHUNKS];
        for (at, inputs) in inputs[..group].iter_mut().enumerate() {
            *inputs = Inputs::new(simd, beliefs.load(simd, leaf, first + at));
        }
        for (reads, lines) in reads.iter().zip(&mut *messages) {
            for (at, inputs) in inputs[..group].iter_mut().enumerate() {
                // The old message gives way to the belief without it, which is the check's input.
                let Line(line) = &mut lines[first + at];
                let input = beliefs.load(simd, reads[first + at], 0).saturating_sub(i8x64::load_array_ref(simd, line));
                input.store_array(line);
                inputs.add(input);
            }
        }
        for (at, inputs) in inputs[..group].iter().enumerate() {
            answers[first + at] = inputs.answers(simd);
        }
    }
    for (&column, lines) in columns.iter().zip(messages) {
        let mut start = zero;
        for (chunk, (Line(line), answers)) in lines.iter_mut().zip(&answers).enumerate() {
            let input = i8x64::load_array_ref(simd, line);
            let answer = magnitude(input).simd_eq(answers.least).select(answers.to_least, answers.to_others);
            let belief = input.saturating_add(signed(answer, input));
            (belief - input).store_array(line);
            beliefs.store(column, chunk, belief);
            start = if chunk == 0 { belief } else { start };
        }
        // A column's start is repeated after its end, so that a vector read near the end wraps round.
        beliefs.store(column.wrapping_add(lifting), 0, start);
    }
}

/// `value`, negated where `sign` is negative.
#[inline(always)]
fn signed<S: Simd>(value: i8x64<S>, sign: i8x64<S>) -> i8x64<S> {
    sign.simd_lt(0).select(-value, value)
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
