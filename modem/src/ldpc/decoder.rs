//! A layered decoder in 8-bit fixed point. Every SIMD level gives the same result.

use bytemuck::Zeroable;
use fearless_simd::i8x64;

use super::graph::CORE_ROWS;
use super::layer::{self, Beliefs, Line};
use super::plan::{NO_LEAF, Plan, Row, offset_of};
use super::{Code, MAX_LIFTING, WIDTH};
use crate::simd::{self, *};
use crate::vectorized;

/// More iterations than this gain under 0.05 dB.
const MAX_ITERATIONS: usize = 24;
/// The last iterations, which count the core's messages once more each.
///
/// Some bits have only two core checks, and about one in ten million of those is so badly received that two messages
/// at their limit cannot turn it. Floating point would let those messages grow.
const INSISTING_ITERATIONS: usize = 2;

/// Decodes blocks of any code, reusing its buffers.
#[derive(Clone, Debug)]
pub struct Decoder {
    level: Level,
    plan: Plan,
    beliefs: Box<Beliefs>,
    messages: Vec<Line>,
    /// The beliefs of a message in order, with room for a whole column after them.
    decisions: Vec<i8>,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::with_level(simd::level())
    }
}

impl Decoder {
    /// A decoder that uses this SIMD level in place of the chosen one.
    #[doc(hidden)]
    pub fn with_level(level: Level) -> Self {
        let mut beliefs = Beliefs::new();
        beliefs.at(offset_of(NO_LEAF))[..MAX_LIFTING].fill(i8::MAX);
        Self { level, plan: Plan::default(), beliefs, messages: Vec::new(), decisions: Vec::new() }
    }

    /// Decodes the soft bits of a codeword, as [`Code::combine`] leaves them, into `message`.
    ///
    /// Stops once the core parity checks hold and `accept`, usually a CRC, agrees. Returns the iterations that took,
    /// or `None` with the best guess in `message`.
    ///
    /// # Panics
    /// If `soft` or `message` is too short for the code.
    pub fn decode(
        &mut self,
        code: &Code,
        soft: &[i8],
        message: &mut [u8],
        accept: impl Fn(&[u8]) -> bool,
    ) -> Option<usize> {
        self.decode_start(code, &soft[..code.codeword_bits()], message, accept)
    }

    /// The same, where `soft` ends with the last column that was heard, but no sooner than the core's.
    pub(super) fn decode_start(
        &mut self,
        code: &Code,
        soft: &[i8],
        message: &mut [u8],
        accept: impl Fn(&[u8]) -> bool,
    ) -> Option<usize> {
        self.start(code, soft);
        for iteration in 1..=MAX_ITERATIONS {
            if iteration > MAX_ITERATIONS - INSISTING_ITERATIONS {
                self.messages[..self.plan.core_reads.len()].fill(Line::zeroed());
            }
            if self.iterate(code.lifting) {
                self.decide(code, message);
                if accept(message) {
                    return Some(iteration);
                }
            }
        }
        self.decide(code, message);
        None
    }

    fn start(&mut self, code: &Code, soft: &[i8]) {
        self.plan.prepare(code, vectorized!(self.level, _simd => heard_rows(code, soft)));
        vectorized!(self.level, simd => self.load(simd, code, soft));
        self.messages.clear();
        self.messages.resize(self.plan.reads.len(), Line::zeroed());
    }

    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, code: &Code, soft: &[i8]) {
        let (lifting, filler) = (code.lifting, code.filler());
        let starts = (0..soft.len()).step_by(lifting).zip(&self.plan.rotations).enumerate();
        let columns = starts.filter_map(|(column, (start, rotation))| Some((offset_of(column), start, (*rotation)?)));
        for (offset, start, rotation) in columns.clone() {
            let beliefs = self.beliefs.at(offset);
            copy_column(simd, &soft[start + rotation..], beliefs);
            copy_column(simd, &soft[start..], &mut beliefs[lifting - rotation..]);
            if start < filler.end && filler.start < start + lifting {
                let first = filler.start.saturating_sub(start);
                beliefs[first.saturating_sub(rotation)..lifting - rotation].fill(i8::MAX);
                beliefs[lifting - rotation + first.min(rotation)..lifting].fill(i8::MAX);
            }
        }
        // In a loop of its own, for a load must wait if it straddles two stores that are still on their way.
        for (offset, ..) in columns {
            self.beliefs.at(offset).copy_within(..WIDTH, lifting);
        }
    }

    /// Updates every row once, and says whether the core checks then hold.
    fn iterate(&mut self, lifting: usize) -> bool {
        match lifting.div_ceil(WIDTH) {
            1 => self.iterate_on::<1>(lifting),
            2 => self.iterate_on::<2>(lifting),
            3 => self.iterate_on::<3>(lifting),
            4 => self.iterate_on::<4>(lifting),
            5 => self.iterate_on::<5>(lifting),
            _ => self.iterate_on::<6>(lifting),
        }
    }

    fn iterate_on<const CHUNKS: usize>(&mut self, lifting: usize) -> bool {
        let Self { level, plan, beliefs, messages, .. } = self;
        vectorized!(*level, simd => {
            let (beliefs, mut first) = (&mut **beliefs, 0);
            let (reads, messages) = (plan.reads.as_chunks::<CHUNKS>().0, messages.as_chunks_mut().0);
            for &Row { degree, leaf } in &plan.rows {
                let (columns, reads) = (&plan.columns[first..][..degree], &reads[first..][..degree]);
                layer::update(simd, beliefs, lifting as u16, leaf, columns, reads, &mut messages[first..][..degree]);
                first += degree;
            }
            core_holds(simd, plan, beliefs, lifting)
        })
    }

    fn decide(&mut self, code: &Code, message: &mut [u8]) {
        let (lifting, bytes) = (code.lifting, code.message_bits.div_ceil(8));
        self.decisions.resize(self.decisions.len().max(code.message_bits + 2 * MAX_LIFTING), 0);
        vectorized!(self.level, simd => {
            for (column, start) in (0..code.message_bits).step_by(lifting).enumerate() {
                let (beliefs, rotation) = (self.beliefs.at(offset_of(column)), self.plan.rotations[column].unwrap_or(0));
                copy_column(simd, &beliefs[lifting - rotation..], &mut self.decisions[start..]);
                copy_column(simd, beliefs, &mut self.decisions[start + rotation..]);
            }
            self.decisions[code.message_bits..][..8].fill(0);
            let ((whole, rest), vectors) = (message[..bytes].as_chunks_mut(), self.decisions.as_chunks().0);
            rest.copy_from_slice(&signs(simd, &vectors[whole.len()])[..bytes % 8]);
            for (bytes, beliefs) in whole.iter_mut().zip(vectors) {
                *bytes = signs(simd, beliefs);
            }
        });
    }
}

/// Copies as much as the longest column has, which takes a few instructions and no loop. The next copy writes over
/// what this one took too much.
#[inline(always)]
fn copy_column<S: Simd>(simd: S, from: &[i8], to: &mut [i8]) {
    match from.first_chunk::<MAX_LIFTING>() {
        Some(whole) => {
            for (from, to) in whole.as_chunks().0.iter().zip(to[..MAX_LIFTING].as_chunks_mut().0) {
                i8x64::load_array_ref(simd, from).store_array(to);
            }
        }
        None => to[..from.len()].copy_from_slice(from),
    }
}

/// The sign bits of 64 beliefs, first bit highest.
#[inline(always)]
fn signs<S: Simd>(simd: S, beliefs: &[i8; WIDTH]) -> [u8; 8] {
    i8x64::load_array_ref(simd, beliefs).reverse().simd_lt(0).to_bitmask().to_be_bytes()
}

/// The rows worth updating, as a mask. A row whose own parity column was not received tells nothing.
#[inline(always)]
fn heard_rows(code: &Code, soft: &[i8]) -> u64 {
    let mut rows = 0;
    for (row, column) in soft[code.filler().end..].chunks_exact(code.lifting).enumerate() {
        let is_heard = row < CORE_ROWS || column[0] != 0 || column.iter().fold(0, |any, soft| any | soft) != 0;
        rows |= u64::from(is_heard) << row;
    }
    rows
}

/// A check with an undecided bit does not hold: silence would otherwise decode as zeros, whose CRC is right.
#[inline(always)]
fn core_holds<S: Simd>(simd: S, plan: &Plan, beliefs: &mut Beliefs, lifting: usize) -> bool {
    let (chunks, mut rest) = (lifting.div_ceil(WIDTH), &plan.core_reads[..]);
    for &Row { degree, .. } in &plan.rows[..CORE_ROWS] {
        let reads = rest.split_off(..degree * chunks).expect("the plan has the core's reads");
        for first in (0..lifting).step_by(WIDTH) {
            let mut sign = i8x64::splat(simd, 0);
            let mut undecided = 0;
            for &read in reads[first / WIDTH..].iter().step_by(chunks) {
                let belief = beliefs.load(simd, read, 0);
                sign ^= belief;
                undecided |= belief.simd_eq(0).to_bitmask();
            }
            let spare_lanes = (first + WIDTH).saturating_sub(lifting);
            if (sign.simd_lt(0).to_bitmask() | undecided) << spare_lanes != 0 {
                return false;
            }
        }
    }
    true
}
