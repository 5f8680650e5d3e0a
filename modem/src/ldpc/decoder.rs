//! A layered decoder in 8-bit fixed point. Every SIMD level gives the same result.
//!
//! A column stays rotated as the last row left it, so a row reads each column once, at a planned offset, and writes
//! it back aligned.

use bytemuck::Zeroable;
use fearless_simd::i8x64;

use super::graph::{CORE_ROWS, Entry};
use super::layer::{self, Beliefs, Line};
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
const MAX_COLUMNS: usize = 68;
/// A column of certain zeros past the graph's, which stands in for the leaf that the core rows lack.
const NO_LEAF: usize = MAX_COLUMNS;

/// Decodes blocks of any code, reusing its buffers.
#[derive(Clone, Debug)]
pub struct Decoder {
    level: Level,
    plan: Plan,
    beliefs: Box<Beliefs>,
    messages: Vec<Line>,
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
        self.plan.prepare(code, heard_rows(code, soft));
        self.load(code, soft);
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

    fn load(&mut self, code: &Code, soft: &[i8]) {
        let (lifting, filler) = (code.lifting, code.filler());
        for (column, soft) in soft[..code.codeword_bits()].chunks_exact(lifting).enumerate() {
            let Some(rotation) = self.plan.rotations[column] else { continue };
            let mut known = [i8::MAX; MAX_LIFTING];
            let soft = if (filler.start / lifting..filler.end / lifting).contains(&column) {
                let message_bits = filler.start.saturating_sub(column * lifting);
                known[..message_bits].copy_from_slice(&soft[..message_bits]);
                &known[..lifting]
            } else {
                soft
            };
            let beliefs = self.beliefs.at(offset_of(column));
            beliefs[..lifting - rotation].copy_from_slice(&soft[rotation..]);
            beliefs[lifting - rotation..lifting].copy_from_slice(&soft[..rotation]);
            beliefs.copy_within(..WIDTH, lifting);
        }
        self.messages.clear();
        self.messages.resize(self.plan.reads.len(), Line::zeroed());
    }

    /// Updates every row once, and says whether the core checks then hold.
    fn iterate(&mut self, lifting: usize) -> bool {
        let Self { level, plan, beliefs, messages, .. } = self;
        let chunks = lifting.div_ceil(WIDTH);
        vectorized!(*level, simd => {
            let mut first = 0;
            for &Row { degree, leaf } in &plan.rows {
                let (columns, items) = (&plan.columns[first..][..degree], first * chunks..(first + degree) * chunks);
                let (reads, messages) = (&plan.reads[items.clone()], &mut messages[items]);
                layer::update(simd, beliefs, lifting as u16, leaf, columns, reads, messages);
                first += degree;
            }
            core_holds(simd, plan, beliefs, lifting)
        })
    }

    fn decide(&mut self, code: &Code, message: &mut [u8]) {
        self.decisions.clear();
        for column in 0..code.message_bits.div_ceil(code.lifting) {
            let beliefs = &self.beliefs.at(offset_of(column))[..code.lifting];
            let (end, start) = beliefs.split_at(code.lifting - self.plan.rotations[column].unwrap_or(0));
            self.decisions.extend_from_slice(start);
            self.decisions.extend_from_slice(end);
        }
        self.decisions.truncate(code.message_bits);
        self.decisions.resize(code.message_bits.next_multiple_of(8), 0);
        for (byte, beliefs) in message[..self.decisions.len() / 8].iter_mut().zip(self.decisions.as_chunks::<8>().0) {
            // The product gathers the eight sign bits in its top byte.
            let signs = u64::from_le_bytes(bytemuck::cast(*beliefs)) >> 7 & 0x0101_0101_0101_0101;
            *byte = (signs.wrapping_mul(0x8040_2010_0804_0201) >> 56) as u8;
        }
    }
}

/// The rows worth updating, as a mask. A row whose own parity column was not received tells nothing.
fn heard_rows(code: &Code, soft: &[i8]) -> u64 {
    let parity = soft[code.filler().end..code.codeword_bits()].chunks_exact(code.lifting);
    let heard = |row, column: &[i8]| row < CORE_ROWS || column.iter().fold(0, |any, soft| any | soft) != 0;
    parity.enumerate().map(|(row, column)| u64::from(heard(row, column)) << row).sum()
}

/// A check with an undecided bit does not hold: silence would otherwise decode as zeros, whose CRC is right.
#[inline(always)]
fn core_holds<S: Simd>(simd: S, plan: &Plan, beliefs: &mut Beliefs, lifting: usize) -> bool {
    let mut reads = plan.core_reads.iter();
    for &Row { degree, .. } in &plan.rows[..CORE_ROWS] {
        for first in (0..lifting).step_by(WIDTH) {
            let mut sign = i8x64::splat(simd, 0);
            let mut undecided = 0;
            for &read in reads.by_ref().take(degree) {
                let belief = beliefs.load(simd, read);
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

fn offset_of(column: usize) -> u16 {
    (column * (MAX_LIFTING + WIDTH)) as u16
}

#[derive(Clone, Copy, Debug)]
struct Row {
    /// Its entries, without the leaf.
    degree: usize,
    /// The offset of the parity column that it alone has.
    leaf: u16,
}

/// Where each row finds its beliefs.
#[derive(Clone, Debug, Default)]
struct Plan {
    made_for: Option<(Code, u64)>,
    rows: Vec<Row>,
    /// The offset of each entry's column.
    columns: Vec<u16>,
    /// The offset to read for each row, chunk and entry.
    reads: Vec<u16>,
    /// The same for the core rows, between iterations.
    core_reads: Vec<u16>,
    /// How far each column in use is rotated between iterations.
    rotations: Vec<Option<usize>>,
}

impl Plan {
    fn prepare(&mut self, code: &Code, row_mask: u64) {
        if self.made_for.replace((*code, row_mask)) == Some((*code, row_mask)) {
            return;
        }
        let rows = || code.graph.rows().iter().enumerate().filter(|(row, _)| row_mask >> row & 1 == 1);
        let leave = |row: &[Entry], rotations: &mut [Option<usize>]| {
            row.iter().for_each(|entry| rotations[entry.column] = Some(entry.shift(code.set, code.lifting)));
        };
        self.rotations.clear();
        self.rotations.resize(MAX_COLUMNS, None);
        rows().for_each(|(_, row)| leave(row, &mut self.rotations));
        self.core_reads.clear();
        rows().take(CORE_ROWS).for_each(|(_, row)| plan_reads(code, row, &self.rotations, &mut self.core_reads));
        self.rows.clear();
        self.columns.clear();
        self.reads.clear();
        for (index, row) in rows() {
            let (row, leaf) = row.split_at(row.len() - usize::from(index >= CORE_ROWS));
            self.rows
                .push(Row { degree: row.len(), leaf: offset_of(leaf.first().map_or(NO_LEAF, |leaf| leaf.column)) });
            self.columns.extend(row.iter().map(|entry| offset_of(entry.column)));
            plan_reads(code, row, &self.rotations, &mut self.reads);
            leave(row, &mut self.rotations);
        }
    }
}

fn plan_reads(code: &Code, row: &[Entry], rotations: &[Option<usize>], reads: &mut Vec<u16>) {
    let (lifting, start) = (code.lifting, reads.len());
    reads.resize(start + row.len() * lifting.div_ceil(WIDTH), 0);
    for (index, entry) in row.iter().enumerate() {
        let mut at = entry.shift(code.set, lifting) + lifting - rotations[entry.column].unwrap_or(0);
        for read in reads[start + index..].iter_mut().step_by(row.len()) {
            at -= if at >= lifting { lifting } else { 0 };
            *read = offset_of(entry.column) + at as u16;
            at += WIDTH;
        }
    }
}
