//! Soft combining of a transport block's transmissions, and its decoding block by block.

use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex32;

use super::{Decoder, Transmission, TransportCode};
use crate::{Pool, soft};

/// All that has been heard of one transport block.
#[derive(Clone, Debug)]
pub struct SoftBuffer {
    code: TransportCode,
    /// Each block's codeword, as far as any was heard. At a high rate that is well under half of it.
    soft: Vec<i8>,
    received: Vec<i8>,
    /// The blocks' messages, and their data end to end.
    messages: Vec<u8>,
    data: Vec<u8>,
    decoded_blocks: usize,
}

impl SoftBuffer {
    /// A buffer that has heard nothing.
    pub fn new(code: TransportCode) -> Self {
        let (soft, received, messages, data) = Default::default();
        let mut buffer = Self { code, soft, received, messages, data, decoded_blocks: 0 };
        buffer.reset(code);
        buffer
    }

    /// Starts on another block, keeping the allocations.
    pub fn reset(&mut self, code: TransportCode) {
        (self.code, self.decoded_blocks) = (code, 0);
        self.soft.clear();
        self.messages.resize(code.blocks() * code.block_bytes(), 0);
    }

    /// The block's code.
    pub fn code(&self) -> &TransportCode {
        &self.code
    }

    /// Adds a transmission, given as [`soft::demap`] takes it.
    pub fn combine(&mut self, how: Transmission, matched: &[Complex32], snr: &[f32]) {
        let longest = matched.len().div_ceil(self.code.blocks()) * how.modulation.bits();
        let stride = self.make_room(how.start_column, longest);
        self.received.resize(longest, 0);
        let blocks = self.soft.chunks_exact_mut(stride).zip(self.code.shares(matched.len()));
        for (codeword, share) in blocks.skip(self.decoded_blocks) {
            let received = &mut self.received[..share.len() * how.modulation.bits()];
            soft::demap(how.modulation, &matched[share.clone()], &snr[share], received);
            self.code.code().combine(how.start_column, received, codeword);
        }
    }

    /// Lengthens the codewords to hold a transmission of `bits`, and returns their length.
    fn make_room(&mut self, start_column: usize, bits: usize) -> usize {
        let (code, blocks) = (self.code.code(), self.code.blocks());
        let old = self.soft.len() / blocks;
        let new = old.max(code.columns_for(start_column, bits) * code.lifting());
        self.soft.resize(blocks * new, 0);
        for block in (1..blocks).rev().filter(|_| (1..new).contains(&old)) {
            self.soft.copy_within(block * old..(block + 1) * old, block * new);
            self.soft[(block - 1) * new + old..block * new].fill(0);
        }
        new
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
        self.decoded_blocks +=
            self.undecoded().map(|block| block.decode(&code, decoder)).take_while(|&holds| holds).count();
        self.payload()
    }

    /// As [`decode`](Self::decode), with the blocks shared among threads, each with one of the `decoders`.
    ///
    /// Blocks past the first that fails count as undecoded whatever became of them, so the threads change nothing.
    #[doc(hidden)]
    pub fn decode_on(&mut self, pool: &Pool, decoders: &mut Vec<Decoder>) -> Option<&[u8]> {
        let (code, first_failure) = (self.code, AtomicUsize::new(self.code.blocks()));
        pool.for_each_with(decoders, Decoder::default, self.undecoded(), |decoder, block| {
            let index = block.index;
            if index < first_failure.load(Ordering::Relaxed) && !block.decode(&code, decoder) {
                first_failure.fetch_min(index, Ordering::Relaxed);
            }
        });
        self.decoded_blocks = first_failure.into_inner();
        self.payload()
    }

    /// The best guess at the payload, for counting bit errors, and whether every CRC holds.
    pub fn guess(&mut self, decoder: &mut Decoder) -> (&[u8], bool) {
        let code = self.code;
        let blocks_hold = self.undecoded().fold(true, |all, block| block.decode(&code, decoder) & all);
        let holds = self.join() && blocks_hold;
        (&self.data[..code.payload_bytes()], holds)
    }

    fn undecoded(&mut self) -> impl Iterator<Item = Block<'_>> + Send {
        let stride = self.make_room(0, 0);
        let blocks = self.soft.chunks_exact(stride).zip(self.messages.chunks_exact_mut(self.code.block_bytes()));
        blocks.enumerate().skip(self.decoded_blocks).map(|(index, (soft, message))| Block { index, soft, message })
    }

    fn payload(&mut self) -> Option<&[u8]> {
        if self.decoded_blocks < self.code.blocks() {
            return None;
        }
        if !self.join() {
            self.reset(self.code);
            return None;
        }
        Some(&self.data[..self.code.payload_bytes()])
    }

    /// Puts the blocks' data end to end, and says whether its CRC holds.
    fn join(&mut self) -> bool {
        self.data.clear();
        for message in self.messages.chunks_exact(self.code.block_bytes()) {
            self.data.extend_from_slice(&message[..self.code.data_bytes()]);
        }
        self.code.payload_holds(&self.data)
    }
}

struct Block<'a> {
    index: usize,
    soft: &'a [i8],
    message: &'a mut [u8],
}

impl Block<'_> {
    fn decode(self, code: &TransportCode, decoder: &mut Decoder) -> bool {
        // A few parity bits can hold each other wrong round a message that is right, so the CRC has the last word.
        // Silence gives zeros, whose CRC is right too.
        decoder.decode_start(code.code(), self.soft, self.message, |message| code.block_holds(message)).is_some()
            || (code.block_holds(self.message) && self.message.iter().any(|&byte| byte != 0))
    }
}
