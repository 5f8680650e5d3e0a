//! A part of a frame that stays as it came over the wire.

use blindlink_modem::num_complex::Complex32;
use blindlink_modem::{SampleSource, simd, vectorized};
use bytemuck::cast_slice_mut;
use prost::bytes::Bytes;

use super::{Assembler, BlockError, bytes_per_sample};
use crate::v1::{SampleType, Samples};

/// A shorter block is copied, so that it does not keep a whole buffer of the transport's from being reused.
const SHARED_BYTES: usize = 16 << 10;

/// Keeps the blocks of a part, and decodes each piece only as it is read.
#[derive(Debug)]
pub struct HeldPart {
    antennas: usize,
    len: usize,
    assembler: Assembler,
    blocks: Vec<Samples>,
    /// Where a row is decoded to be checked.
    row: Vec<f32>,
}

impl HeldPart {
    /// For parts of `len` samples on each antenna, whose blocks `assembler` checks.
    pub fn new(assembler: Assembler, antennas: usize, len: usize) -> Self {
        Self { antennas, len, assembler, blocks: Vec::new(), row: Vec::new() }
    }

    /// Takes a block, and says whether that completed the part, which can then be read.
    pub fn add(&mut self, block: &Samples) -> Result<bool, BlockError> {
        let (sample_type, len) = self.assembler.expect(block, self.antennas, self.len)?;
        if !self.assembler.is_bounded(block) {
            self.row.resize(2 * len, 0.0);
            for row in block.data.chunks_exact((len * bytes_per_sample(sample_type)).max(1)) {
                self.assembler.decode(block, row, &mut self.row)?;
            }
        }
        if block.offset == 0 {
            self.release();
        }
        let data =
            if block.data.len() < SHARED_BYTES { Bytes::copy_from_slice(&block.data) } else { block.data.clone() };
        self.blocks.push(Samples { data, ..*block });
        Ok(self.assembler.advance(block, len, self.len))
    }

    /// Gives the blocks' memory back, which the transport then reuses while it is still in the cache.
    pub fn release(&mut self) {
        self.blocks.clear();
    }

    /// Lets `merge` bring each value from `start` on into its place in `out`.
    #[inline(always)]
    fn visit(&self, antenna: usize, mut start: usize, out: &mut [Complex32], merge: impl Fn(&mut f32, f32)) {
        let mut out: &mut [f32] = cast_slice_mut(out);
        let mut index = self.blocks.partition_point(|block| block.offset as usize <= start);
        while !out.is_empty() {
            let block = &self.blocks[index - 1];
            let (width, row_bytes) = (bytes_per_sample(block.r#type()), block.data.len() / self.antennas);
            let row = &block.data[antenna * row_bytes..][..row_bytes][(start - block.offset as usize) * width..];
            let (now, later) = out.split_at_mut(out.len().min(2 * row.len() / width));
            if block.r#type() == SampleType::Int16 {
                let scale = block.scale;
                for (to, bytes) in now.iter_mut().zip(row.as_chunks().0) {
                    merge(to, f32::from(i16::from_le_bytes(*bytes)) * scale);
                }
            } else {
                now.iter_mut().zip(row.as_chunks().0).for_each(|(to, bytes)| merge(to, f32::from_le_bytes(*bytes)));
            }
            (start, index, out) = (start + now.len() / 2, index + 1, later);
        }
    }
}

impl SampleSource for HeldPart {
    fn shape(&self) -> (usize, usize) {
        (self.antennas, self.len)
    }

    fn read(&self, antenna: usize, start: usize, out: &mut [Complex32]) {
        vectorized!(simd::level(), _simd => self.visit(antenna, start, out, |to, value| *to = value));
    }

    fn add_to(&self, antenna: usize, start: usize, sums: &mut [Complex32]) {
        vectorized!(simd::level(), _simd => self.visit(antenna, start, sums, |sum, value| *sum += value));
    }
}
