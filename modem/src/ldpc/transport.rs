//! Transport blocks: CRCs (clauses 5.1 and 7.2.1), segmentation (5.2.2), and the way to symbols and back.
//!
//! The bit interleaver (clause 5.4.2.2) gives bit i of symbol j the coded bit i * symbols + j. That is the order in
//! which [`soft::map`] reads and [`soft::demap`] writes, so it costs nothing here.

use std::ops::Range;

use crc::{Crc, Table};
use num_complex::Complex32;

use super::{BaseGraph, Code, Decoder, Encoder};
use crate::{Modulation, soft};

static CRC_16: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_XMODEM);
static CRC_24A: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::CRC_24_LTE_A);
static CRC_24B: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::CRC_24_LTE_B);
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
                crc.copy_from_slice(&CRC_24B.checksum(data).to_be_bytes()[1..]);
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
        for (message, share) in messages.chunks_exact(self.block_bytes()).zip(self.shares(symbols.len())) {
            bits.resize(share.len() * how.modulation.bits(), 0);
            encoder.encode(&self.code, message, how.start_column, bits);
            soft::map(how.modulation, bits, &mut symbols[share]);
        }
    }

    /// Each block's symbols. The last blocks take one more where they do not divide evenly (clause 5.4.2.1).
    fn shares(&self, symbols: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let (each, shorter) = (symbols / self.blocks, self.blocks - symbols % self.blocks);
        let start = move |block: usize| block * each + block.saturating_sub(shorter);
        (0..self.blocks).map(move |block| start(block)..start(block + 1))
    }

    fn block_bytes(&self) -> usize {
        self.code.message_bits / 8
    }

    /// A block's bytes without its own CRC.
    fn data_bytes(&self) -> usize {
        self.block_bytes() - if self.blocks > 1 { CRC_24_BYTES } else { 0 }
    }

    /// The CRC of a payload, or 0 for a payload followed by its CRC.
    fn payload_crc(&self, bytes: &[u8]) -> u32 {
        if self.payload_bytes > SHORT_BYTES { CRC_24A.checksum(bytes) } else { CRC_16.checksum(bytes).into() }
    }

    fn block_holds(&self, message: &[u8]) -> bool {
        0 == if self.blocks > 1 { CRC_24B.checksum(message) } else { self.payload_crc(message) }
    }
}

fn crc_bytes(payload_bytes: usize) -> usize {
    if payload_bytes > SHORT_BYTES { CRC_24_BYTES } else { 2 }
}

/// All that has been heard of one transport block.
#[derive(Clone, Debug)]
pub struct SoftBuffer {
    code: TransportCode,
    soft: Vec<i8>,
    received: Vec<i8>,
    /// The blocks' data, end to end.
    data: Vec<u8>,
    decoded_blocks: usize,
}

impl SoftBuffer {
    /// A buffer that has heard nothing.
    pub fn new(code: TransportCode) -> Self {
        let mut buffer = Self { code, soft: Vec::new(), received: Vec::new(), data: Vec::new(), decoded_blocks: 0 };
        buffer.reset(code);
        buffer
    }

    /// Starts on another block, keeping the allocations.
    pub fn reset(&mut self, code: TransportCode) {
        (self.code, self.decoded_blocks) = (code, 0);
        self.soft.clear();
        self.soft.resize(code.blocks * code.code.codeword_bits(), 0);
        self.data.resize(code.blocks * code.block_bytes(), 0);
    }

    /// The block's code.
    pub fn code(&self) -> &TransportCode {
        &self.code
    }

    /// Adds a transmission, given as [`soft::demap`] takes it.
    pub fn combine(&mut self, how: Transmission, matched: &[Complex32], snr: &[f32]) {
        let blocks = self.soft.chunks_exact_mut(self.code.code.codeword_bits()).zip(self.code.shares(matched.len()));
        for (codeword, share) in blocks.skip(self.decoded_blocks) {
            self.received.resize(share.len() * how.modulation.bits(), 0);
            soft::demap(how.modulation, &matched[share.clone()], &snr[share], &mut self.received);
            self.code.code.combine(how.start_column, &self.received, codeword);
        }
    }

    /// Halves the weight of all that was heard so far, so that later transmissions can outvote a corrupt one.
    #[doc(hidden)]
    pub fn halve(&mut self) {
        self.soft.iter_mut().for_each(|soft| *soft /= 2);
    }

    /// The payload, if every CRC holds. It stops at the first block that fails, and resumes there the next time.
    /// If every block holds and the whole does not, the buffer forgets all that it has heard.
    pub fn decode(&mut self, decoder: &mut Decoder) -> Option<&[u8]> {
        let code = self.code;
        while self.decoded_blocks < code.blocks {
            if !self.decode_block(self.decoded_blocks, decoder) {
                return None;
            }
            self.decoded_blocks += 1;
        }
        if !self.payload_holds() {
            self.reset(code);
            return None;
        }
        Some(&self.data[..code.payload_bytes])
    }

    /// The best guess at the payload, for counting bit errors, and whether every CRC holds.
    pub fn guess(&mut self, decoder: &mut Decoder) -> (&[u8], bool) {
        let failed =
            (self.decoded_blocks..self.code.blocks).filter(|&block| !self.decode_block(block, decoder)).count();
        (&self.data[..self.code.payload_bytes], failed == 0 && self.payload_holds())
    }

    fn payload_holds(&self) -> bool {
        let bytes = self.code.payload_bytes;
        self.code.payload_crc(&self.data[..bytes + crc_bytes(bytes)]) == 0
    }

    /// The block's CRC lands where the next block's data will, so blocks are decoded in order.
    fn decode_block(&mut self, block: usize, decoder: &mut Decoder) -> bool {
        let code = self.code;
        let message = &mut self.data[block * code.data_bytes()..][..code.block_bytes()];
        let soft = &self.soft[block * code.code.codeword_bits()..];
        // A few parity bits can hold each other wrong round a message that is right, so the CRC has the last word.
        // Silence gives zeros, whose CRC is right too.
        decoder.decode(&code.code, soft, message, |message| code.block_holds(message)).is_some()
            || (code.block_holds(message) && message.iter().any(|&byte| byte != 0))
    }
}
