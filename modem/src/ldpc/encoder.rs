//! Encoding (clause 5.3.2) by back-substitution.
//!
//! Every column is handled as if it were of the largest size, which takes a few vector instructions and no loop. What
//! lies past its end is written over by the next column, or is never read.

use fearless_simd::u8x64;

use super::graph::{CORE_ROWS, Entry};
use super::{Code, MAX_LIFTING, WIDTH};
use crate::simd::*;
use crate::vectorized;

/// A column, twice over, so that any rotation of it is one slice.
type Doubled = [u8; 2 * MAX_LIFTING];
type Column = [u8; MAX_LIFTING];

/// Encodes blocks of any code, reusing its buffers.
#[derive(Clone, Debug, Default)]
pub struct Encoder {
    codeword: Vec<u8>,
    core: Vec<Doubled>,
}

impl Encoder {
    /// Fills `coded` with the bits of the circular buffer from `start_column` on, going round as often as it takes.
    ///
    /// # Panics
    /// If `message` is shorter than the code's.
    pub fn encode(&mut self, code: &Code, message: &[u8], start_column: usize, mut coded: &mut [u8]) {
        let columns = code.columns_for(start_column, coded.len());
        self.codeword.resize(self.codeword.len().max(columns * code.lifting + MAX_LIFTING), 0);
        self.core.resize(self.core.len().max(code.graph.message_columns() + CORE_ROWS), [0; _]);
        vectorized!(level(), simd => {
            self.load(code, message);
            self.add_parity(simd, code, columns);
        });
        for run in code.runs(start_column, coded.len()) {
            let (now, later) = coded.split_at_mut(run.len());
            now.copy_from_slice(&self.codeword[run]);
            coded = later;
        }
    }

    #[inline(always)]
    fn load(&mut self, code: &Code, message: &[u8]) {
        for (bits, &byte) in self.codeword.as_chunks_mut().0.iter_mut().zip(&message[..code.message_bits.div_ceil(8)]) {
            // The product holds eight copies of the byte, each one bit further along than the last.
            *bits = (u64::from(byte).wrapping_mul(0x8040_2010_0804_0201) >> 7 & 0x0101_0101_0101_0101).to_le_bytes();
        }
        self.codeword[code.filler()].fill(0);
        for (column, doubled) in self.core[..code.graph.message_columns()].iter_mut().enumerate() {
            double(&self.codeword[column * code.lifting..], code.lifting, doubled);
        }
    }

    #[inline(always)]
    fn add_parity<S: Simd>(&mut self, simd: S, code: &Code, columns: usize) {
        let (rows, first, lifting) = (code.graph.rows(), code.graph.message_columns(), code.lifting);
        // In the sum of the core rows all parity cancels, but for one of the first parity column's three entries.
        let (mut core_sums, mut total, mut unpaired) = ([[0; _]; CORE_ROWS], [0; MAX_LIFTING], 0);
        let in_message = |row: &[Entry]| row.partition_point(|entry| entry.column < first);
        for (row, sum) in rows.iter().zip(&mut core_sums) {
            let (message, parity) = row.split_at(in_message(row));
            self.add(simd, code, message, sum);
            total.iter_mut().zip(sum).for_each(|(total, bit)| *total ^= *bit);
            unpaired ^= if parity[0].column == first { parity[0].shift(code.set, lifting) } else { 0 };
        }
        total[..lifting].rotate_right(unpaired);
        self.store(first, lifting, &total);
        // That uses up the last core row. Every other row ends in one new column, unshifted.
        for (index, row) in rows[..columns - first].iter().enumerate().filter(|(index, _)| *index != CORE_ROWS - 1) {
            let (new, known) = row.split_last().expect("no row is empty");
            let (mut sum, added) = if index < CORE_ROWS { (core_sums[index], in_message(row)) } else { ([0; _], 0) };
            self.add(simd, code, &known[added..], &mut sum);
            self.store(new.column, lifting, &sum);
        }
    }

    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, code: &Code, entries: &[Entry], sum: &mut Column) {
        let mut vectors = [u8x64::splat(simd, 0); MAX_LIFTING / WIDTH];
        for entry in entries {
            let rotated = &self.core[entry.column][entry.shift(code.set, code.lifting)..][..MAX_LIFTING];
            for (vector, bits) in vectors.iter_mut().zip(rotated.as_chunks().0) {
                *vector ^= u8x64::load_array_ref(simd, bits);
            }
        }
        for (vector, sum) in vectors.into_iter().zip(sum.as_chunks_mut().0) {
            (vector ^ u8x64::load_array_ref(simd, sum)).store_array(sum);
        }
    }

    #[inline(always)]
    fn store(&mut self, column: usize, lifting: usize, bits: &Column) {
        self.codeword[column * lifting..][..MAX_LIFTING].copy_from_slice(bits);
        if let Some(doubled) = self.core.get_mut(column) {
            double(bits, lifting, doubled);
        }
    }
}

#[inline(always)]
fn double(column: &[u8], lifting: usize, doubled: &mut Doubled) {
    for at in [0, lifting] {
        doubled[at..][..MAX_LIFTING].copy_from_slice(&column[..MAX_LIFTING]);
    }
}
