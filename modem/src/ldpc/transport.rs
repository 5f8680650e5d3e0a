//! Transport blocks: CRCs (clauses 5.1 and 7.2.1), segmentation (5.2.2), and the way to symbols and back.
//!
//! The bit interleaver (clause 5.4.2.2) gives bit i of symbol j the coded bit i * symbols + j. That is the order in
//! which [`soft::map`] reads and [`soft::demap`] writes, so it costs nothing here.

use std::ops::Range;
use std::sync::LazyLock;

use crc_fast::{CrcAlgorithm, CrcParams};
use num_complex::Complex32;

use super::{BaseGraph, Code, Encoder};
use crate::{Modulation, soft};

/// The generators of clause 5.1, without their highest term.
static CRC_24A: LazyLock<CrcParams> = LazyLock::new(|| crc_24_of(0x86_4cfb));
static CRC_24B: LazyLock<CrcParams> = LazyLock::new(|| crc_24_of(0x80_0063));
/// The longest payload that takes the 16-bit CRC.
const SHORT_BYTES: usize = 3824 / 8;
const CRC_24_BYTES: usize = 3;

/// Which coded bits are sent, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmission {
    /// The constellation.
    pub modulation: Modulation,
    /// Where each block's bits start in its circular buffer: see [`BaseGraph::redundancy_versions`].
    pub start_column: usize,
}

/// The code for a payload of any length, which is cut into equal code blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransportCode {
    payload_bytes: usize,
    blocks: usize,
    code: Code,
}

impl TransportCode {
    /// The code for a payload of at least one byte. Where the blocks cannot be equal, which NR's own sizes never
    /// ask for, zeros pad the last.
    pub fn new(graph: BaseGraph, payload_bytes: usize) -> Option<Self> {
        let (bytes, most) = (payload_bytes + crc_bytes(payload_bytes), graph.max_message_bits() / 8);
        let blocks = if bytes <= most { 1 } else { bytes.div_ceil(most - CRC_24_BYTES) };
        let block_bytes = if blocks == 1 { bytes } else { bytes.div_ceil(blocks) + CRC_24_BYTES };
        let code = Code::new(graph, 8 * block_bytes).filter(|_| payload_bytes > 0)?;
        Some(Self { payload_bytes, blocks, code })
    }

    /// The base graph.
    pub fn graph(&self) -> BaseGraph {
        self.code.graph
    }

    /// Bytes in the payload.
    pub fn payload_bytes(&self) -> usize {
        self.payload_bytes
    }

    /// The number of code blocks.
    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// The code of each block.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// Puts the code blocks' messages for a payload, with all CRCs, in `messages`.
    ///
    /// # Panics
    /// If the payload's length is not the code's.
    pub fn segment(&self, payload: &[u8], messages: &mut Vec<u8>) {
        assert_eq!(payload.len(), self.payload_bytes);
        let crc = self.payload_crc(payload).to_be_bytes();
        messages.clear();
        messages.extend_from_slice(payload);
        messages.extend_from_slice(&crc[crc.len() - crc_bytes(payload.len())..]);
        if self.blocks > 1 {
            let (whole, data) = (self.block_bytes(), self.data_bytes());
            messages.resize(self.blocks * whole, 0);
            for block in (0..self.blocks).rev() {
                messages.copy_within(block * data..(block + 1) * data, block * whole);
                let (data, crc) = messages[block * whole..][..whole].split_at_mut(data);
                crc.copy_from_slice(&crc_24(&CRC_24B, data).to_be_bytes()[1..]);
            }
        }
    }

    /// Fills `symbols` with a transmission of what [`segment`](Self::segment) made. `bits` is scratch space.
    pub fn modulate(
        &self,
        messages: &[u8],
        how: Transmission,
        encoder: &mut Encoder,
        bits: &mut Vec<u8>,
        symbols: &mut [Complex32],
    ) {
        bits.resize(bits.len().max(symbols.len().div_ceil(self.blocks) * how.modulation.bits()), 0);
        for (message, share) in messages.chunks_exact(self.block_bytes()).zip(self.shares(symbols.len())) {
            let bits = &mut bits[..share.len() * how.modulation.bits()];
            encoder.encode(&self.code, message, how.start_column, bits);
            soft::map(how.modulation, bits, &mut symbols[share]);
        }
    }

    /// Each block's symbols. The last blocks take one more where they do not divide evenly (clause 5.4.2.1).
    pub(super) fn shares(&self, symbols: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (each, shorter) = (symbols / self.blocks, self.blocks - symbols % self.blocks);
        let start = move |block: usize| block * each + block.saturating_sub(shorter);
        (0..self.blocks).map(move |block| start(block)..start(block + 1))
    }

    pub(super) fn block_bytes(&self) -> usize {
        self.code.message_bits / 8
    }

    /// A block's bytes without its own CRC.
    pub(super) fn data_bytes(&self) -> usize {
        self.block_bytes() - if self.blocks > 1 { CRC_24_BYTES } else { 0 }
    }

    /// The CRC of a payload, or 0 for a payload followed by its CRC.
    fn payload_crc(&self, bytes: &[u8]) -> u32 {
        if self.payload_bytes > SHORT_BYTES {
            crc_24(&CRC_24A, bytes)
        } else {
            crc_fast::checksum(CrcAlgorithm::Crc16Xmodem, bytes) as u32
        }
    }

    /// Whether `data` starts with a payload and its right CRC.
    pub(super) fn payload_holds(&self, data: &[u8]) -> bool {
        self.payload_crc(&data[..self.payload_bytes + crc_bytes(self.payload_bytes)]) == 0
    }

    pub(super) fn block_holds(&self, message: &[u8]) -> bool {
        0 == if self.blocks > 1 { crc_24(&CRC_24B, message) } else { self.payload_crc(message) }
    }
}

/// The crate has no width of 24. With the generator times x^8, the remainder is times x^8 too.
fn crc_24_of(generator: u64) -> CrcParams {
    CrcParams::new("CRC-24", 32, generator << 8, 0, false, 0, 0)
}

fn crc_24(params: &CrcParams, bytes: &[u8]) -> u32 {
    (crc_fast::checksum_with_params(*params, bytes) >> 8) as u32
}

fn crc_bytes(payload_bytes: usize) -> usize {
    if payload_bytes > SHORT_BYTES { CRC_24_BYTES } else { 2 }
}
