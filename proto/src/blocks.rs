//! Cutting a frame's samples and matrices into messages, and joining them again.

mod held;

use std::sync::{Mutex, MutexGuard, PoisonError};

use blindlink_modem::{Pool, Signal, simd, vectorized};
use bytemuck::{cast_slice, cast_slice_mut};
use prost::bytes::{Bytes, BytesMut};

use crate::v1::{self, SampleType, Samples};
pub use held::HeldPart;

/// The default cell's frame is then one block. Each further block costs system calls at both ends.
const BLOCK_BYTES: usize = 512 << 10;
/// Buffers kept for reuse: the frames in flight of a cell of 64 antennas. Only larger cells need more.
const SPARE_BUFFERS: usize = 200;
/// The highest frame number, which keeps every sample index within 64 bits.
const LAST_FRAME: u64 = 1 << 39;
/// 1.5 x 2^23: adding it rounds a small float to an integer, which then stands in the low bits.
const ROUNDER: f32 = 12_582_912.0;

fn bytes_per_sample(sample_type: SampleType) -> usize {
    match sample_type {
        SampleType::Float32 => 8,
        SampleType::Int16 => 4,
    }
}

/// The largest magnitude. It is NaN or infinite if any value is, because those have the largest bit patterns.
fn peak(values: &[f32]) -> f32 {
    vectorized!(simd::level(), _simd => {
        let mut largest = 0;
        for value in values {
            largest = (value.to_bits() & 0x7fff_ffff).max(largest);
        }
        f32::from_bits(largest)
    })
}

fn quantize(values: &[f32], steps_per_unit: f32, out: &mut [u8]) {
    vectorized!(simd::level(), _simd => {
        let out = out.as_chunks_mut().0;
        for index in 0..values.len().min(out.len()) {
            let steps = (values[index] * steps_per_unit + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
            // No value needs the clamp, but with it the narrowing is one instruction.
            out[index] = (steps.cast_signed().clamp(i16::MIN.into(), i16::MAX.into()) as i16).to_le_bytes();
        }
    });
}

fn dequantize(data: &[u8], scale: f32, out: &mut [f32]) {
    vectorized!(simd::level(), _simd => {
        let data = data.as_chunks().0;
        for index in 0..data.len().min(out.len()) {
            out[index] = f32::from(i16::from_le_bytes(data[index])) * scale;
        }
    });
}

fn write_floats(values: &[f32], out: &mut [u8]) {
    out.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_le_bytes());
}

fn read_floats(data: &[u8], out: &mut [f32]) {
    out.iter_mut().zip(data.as_chunks().0).for_each(|(value, bytes)| *value = f32::from_le_bytes(*bytes));
}

/// Cuts signals into blocks, reusing the buffers of those that have been sent.
#[derive(Debug, Default)]
pub struct Cutter {
    pool: Pool,
    lent: Mutex<Vec<Bytes>>,
}

impl Cutter {
    /// Shares the blocks of a part among these threads.
    pub fn set_pool(&mut self, pool: Pool) {
        self.pool = pool;
    }

    /// Passes `emit` the blocks of one part of a frame.
    pub fn cut(&self, frame: u64, signal: &Signal, sample_type: SampleType, emit: impl FnMut(Samples)) {
        self.cut_at(frame, 0, signal, sample_type, emit);
    }

    /// The same for a `signal` that is a piece of its part, from sample `start` on.
    pub fn cut_at(
        &self,
        frame: u64,
        start: usize,
        signal: &Signal,
        sample_type: SampleType,
        emit: impl FnMut(Samples),
    ) {
        let width = bytes_per_sample(sample_type);
        let longest = BLOCK_BYTES / (width * signal.antennas().max(1));
        let mut blocks = vec![Samples::default(); signal.len().div_ceil(longest).max(1)];
        self.pool.for_each(blocks.iter_mut().zip((0..).step_by(longest)), |(block, offset)| {
            let len = longest.min(signal.len() - offset);
            let antennas = || (0..signal.antennas()).map(|at| cast_slice(&signal.antenna(at)[offset..][..len]));
            let mut data = self.buffer(len * width * signal.antennas());
            let rows = data.chunks_exact_mut((len * width).max(1));
            let mut scale = 0.0;
            if sample_type == SampleType::Int16 {
                let largest = antennas().map(peak).max_by(f32::total_cmp).unwrap_or(0.0);
                scale = if largest < 1e-30 { 1.0 } else { largest / 32767.0 };
                antennas().zip(rows).for_each(|(values, row)| quantize(values, scale.recip(), row));
            } else {
                antennas().zip(rows).for_each(|(values, row)| write_floats(values, row));
            }
            let (data, mut lent) = (data.freeze(), self.lent());
            if lent.len() < SPARE_BUFFERS && !data.is_empty() {
                lent.push(data.clone());
            }
            *block = Samples { frame, offset: (start + offset) as u32, r#type: sample_type.into(), scale, data };
        });
        blocks.into_iter().for_each(emit);
    }

    fn lent(&self) -> MutexGuard<'_, Vec<Bytes>> {
        self.lent.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn buffer(&self, len: usize) -> BytesMut {
        let free = {
            let mut lent = self.lent();
            // One of another length would have to be cleared, or moved.
            let fitting = lent.iter().rposition(|bytes| bytes.len() == len && bytes.is_unique());
            let any = || lent.iter().rposition(|bytes| len > 0 && bytes.is_unique());
            fitting.or_else(any).map(|index| lent.remove(index))
        };
        let mut buffer = free.map(BytesMut::from).unwrap_or_default();
        buffer.resize(len, 0);
        buffer
    }
}

/// What is wrong with a block.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BlockError {
    /// It is not the next one.
    #[error("wrong index: {0}")]
    Index(String),
    /// It is not a whole number of samples, or runs past the end of its part.
    #[error("wrong length: {0}")]
    Length(String),
    /// Its sample type is unknown.
    #[error("unknown sample type {0}")]
    Type(i32),
    /// It holds NaN or infinity.
    #[error("a sample or scale is NaN or infinite")]
    NotFinite,
    /// It holds a value that no transmitter of unit power would send.
    #[error("a sample reaches {0:e}, but nodes send at unit power")]
    TooLoud(f32),
}

/// Joins blocks into the parts that they were cut from.
#[derive(Debug)]
pub struct Assembler {
    loudest: f32,
    frame: u64,
    filled: usize,
}

impl Assembler {
    /// For what a node hears, which may have any finite level.
    pub fn heard() -> Self {
        Self { loudest: f32::MAX, frame: 0, filled: 0 }
    }

    /// For what a node sends. The bound is far above any peak at unit power, and far below overflow.
    pub fn sent() -> Self {
        Self { loudest: 1e4, ..Self::heard() }
    }

    /// Copies a block into `part`, which has the whole part's shape, and says whether that completed it.
    pub fn add(&mut self, block: &Samples, part: &mut Signal) -> Result<bool, BlockError> {
        let (sample_type, len) = self.expect(block, part.antennas(), part.len())?;
        for (antenna, row) in block.data.chunks_exact((len * bytes_per_sample(sample_type)).max(1)).enumerate() {
            self.decode(block, row, cast_slice_mut(&mut part.antenna_mut(antenna)[self.filled..][..len]))?;
        }
        Ok(self.advance(block, len, part.len()))
    }

    /// Whether some of a part has come, and the rest is due.
    pub fn is_within_part(&self) -> bool {
        self.filled > 0
    }

    /// A block's type and its samples on each antenna, if it is the next of a part of this shape.
    fn expect(&self, block: &Samples, antennas: usize, part_len: usize) -> Result<(SampleType, usize), BlockError> {
        let sample_type = SampleType::try_from(block.r#type).map_err(|_| BlockError::Type(block.r#type))?;
        if block.offset as usize != self.filled || (self.filled > 0 && block.frame != self.frame) {
            let (frame, offset, due) = (block.frame, block.offset, self.filled);
            return Err(BlockError::Index(format!("frame {frame}, offset {offset} came where offset {due} was due")));
        }
        if block.frame > LAST_FRAME {
            return Err(BlockError::Index(format!("frame {} is past the last, {LAST_FRAME}", block.frame)));
        }
        let width = bytes_per_sample(sample_type);
        let (len, room) = (block.data.len() / (width * antennas), part_len.saturating_sub(self.filled));
        if len * width * antennas != block.data.len() || len > room || (len == 0 && room > 0) {
            return Err(BlockError::Length(format!(
                "{} bytes came, but up to {room} samples of {width} bytes on each of {antennas} antennas were due",
                block.data.len()
            )));
        }
        Ok((sample_type, len))
    }

    /// An ordinary scale bounds all of its block, which saves a pass over the samples.
    fn is_bounded(&self, block: &Samples) -> bool {
        block.r#type() == SampleType::Int16 && block.scale.abs() * 32768.0 <= self.loudest
    }

    /// Decodes and checks one antenna's `row` of a block.
    fn decode(&self, block: &Samples, row: &[u8], out: &mut [f32]) -> Result<(), BlockError> {
        match block.r#type() {
            SampleType::Float32 => read_floats(row, out),
            SampleType::Int16 => dequantize(row, block.scale, out),
        }
        match if self.is_bounded(block) { 0.0 } else { peak(out) } {
            largest if !largest.is_finite() => Err(BlockError::NotFinite),
            largest if largest > self.loudest => Err(BlockError::TooLoud(largest)),
            _ => Ok(()),
        }
    }

    /// Counts a block of `len` samples in, and says whether it was its part's last.
    fn advance(&mut self, block: &Samples, len: usize, part_len: usize) -> bool {
        let is_last = self.filled + len >= part_len;
        (self.frame, self.filled) = (block.frame, if is_last { 0 } else { self.filled + len });
        is_last
    }
}

/// Cuts a frame's channel coefficients, given as real and imaginary parts, into pieces.
pub fn cut_coefficients(frame: u64, span: u64, parts: &[f32]) -> impl Iterator<Item = v1::Matrices> {
    parts.chunks(BLOCK_BYTES / 4).enumerate().map(move |(index, values)| {
        let mut data = vec![0; 4 * values.len()];
        write_floats(values, &mut data);
        let (total, offset) = ((parts.len() / 2) as u32, (index * BLOCK_BYTES / 8) as u32);
        v1::Matrices { frame, span, total, offset, data: data.into(), response_samples: 0 }
    })
}

/// Adds a piece to the complex numbers so far, which a first piece replaces. `limit` bounds their count.
pub fn append_coefficients<Complex: bytemuck::Pod>(
    piece: &v1::Matrices,
    limit: usize,
    coefficients: &mut Vec<Complex>,
) -> Result<(), BlockError> {
    let (offset, total, bytes) = (piece.offset as usize, piece.total as usize, piece.data.len());
    if offset != 0 && offset != coefficients.len() {
        return Err(BlockError::Index(format!("coefficient {offset} came where {} was due", coefficients.len())));
    }
    if bytes % 8 != 0 || offset + bytes / 8 > total || total > limit {
        return Err(BlockError::Length(format!("{bytes} bytes at coefficient {offset} of {total}")));
    }
    coefficients.resize(offset + bytes / 8, Complex::zeroed());
    let out = cast_slice_mut(&mut coefficients[offset..]);
    read_floats(&piece.data, out);
    if peak(out).is_finite() { Ok(()) } else { Err(BlockError::NotFinite) }
}
