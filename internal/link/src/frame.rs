//! Headers and transport blocks to symbols, and back.
//!
//! A header is one LDPC block in BPSK, at one of three lengths. Each length is the start of the next, so a receiver
//! tries the shortest first. The imaginary part of those symbols is noise alone, which gives the noise's power.

use std::ops::Range;
use std::sync::LazyLock;

use blindlink_modem::Modulation;
use blindlink_modem::ldpc::{BaseGraph, Code, Decoder, Encoder, Transmission, TransportCode};
use blindlink_modem::soft::{self, GainEstimator};
use num_complex::Complex32;

use crate::header::{HEADER_BYTES, Header, Part};
use crate::layout::Layout;
use crate::scrambler::{CRC_BYTES, Purpose, Scrambler, add_crc_and_scramble, descramble_and_check};

const MESSAGE_BYTES: usize = HEADER_BYTES + CRC_BYTES;
/// A header needs Eb/N0 of over 0 dB. One that seems to have less than this is not worth the decoder's time.
const MIN_EBN0: f32 = 0.6;
/// Raised whenever the frames or the records change, so that different versions do not hear each other.
const VERSION: u64 = 1;

static HEADER_CODE: LazyLock<Code> =
    LazyLock::new(|| Code::new(BaseGraph::Two, 8 * MESSAGE_BYTES).expect("a header fits in one code block"));

fn header_scrambler(frame: u64) -> Scrambler {
    Scrambler::new(Purpose::Header, VERSION, frame)
}

/// One transmission of a transport block, and its place in the link's order.
pub struct Data<'a> {
    pub code: TransportCode,
    pub messages: &'a [u8],
    pub how: Transmission,
    pub symbols: Range<usize>,
}

/// Builds frames.
#[derive(Debug, Default)]
pub struct FrameWriter {
    encoder: Encoder,
    bits: Vec<u8>,
    ordered: Vec<Complex32>,
}

impl FrameWriter {
    /// Fills `out` with a header of `header_blocks`, the data that follows it, and then silence.
    pub fn write<'a>(
        &mut self,
        frame: u64,
        header: [u8; HEADER_BYTES],
        header_blocks: usize,
        data: impl IntoIterator<Item = Data<'a>>,
        layout: &Layout,
        out: &mut [Complex32],
    ) {
        let mut message = [0; MESSAGE_BYTES];
        message[..HEADER_BYTES].copy_from_slice(&header);
        add_crc_and_scramble(header_scrambler(frame), &mut message);
        let mut used = 2 * header_blocks;
        self.ordered.resize(layout.symbols(), Complex32::ZERO);
        self.bits.resize(self.bits.len().max(used), 0);
        self.encoder.encode(&HEADER_CODE, &message, 0, &mut self.bits[..used]);
        soft::map(Modulation::Bpsk, &self.bits, &mut self.ordered[..used]);
        for Data { code, messages, how, symbols } in data {
            used = symbols.end;
            code.modulate(messages, how, &mut self.encoder, &mut self.bits, &mut self.ordered[symbols]);
        }
        layout.scatter(&self.ordered[..used], out);
    }
}

/// Reads frames, estimating gains and noise from each frame alone.
#[derive(Debug)]
pub struct FrameReader {
    pub layout: Layout,
    estimator: GainEstimator,
    ordered: Vec<Complex32>,
    groups: Vec<u32>,
    received: Vec<i8>,
    codeword: Vec<i8>,
}

impl FrameReader {
    pub fn new(layout: Layout) -> Self {
        let estimator = GainEstimator::default();
        let (ordered, codeword) = (vec![Complex32::ZERO; layout.symbols()], vec![0; HEADER_CODE.codeword_bits()]);
        Self { layout, estimator, ordered, groups: Vec::new(), received: Vec::new(), codeword }
    }

    /// The frame's header, and the SNR at which it arrived.
    pub fn header(&mut self, frame: u64, y: &[Complex32], decoder: &mut Decoder) -> Option<(Header, f32)> {
        self.layout.header_blocks().into_iter().find_map(|blocks| self.header_in(blocks, frame, y, decoder))
    }

    fn header_in(
        &mut self,
        blocks: usize,
        frame: u64,
        y: &[Complex32],
        decoder: &mut Decoder,
    ) -> Option<(Header, f32)> {
        let ordered = &mut self.ordered[..2 * blocks];
        self.layout.gather(y, ordered);
        self.estimator.weigh(Modulation::Bpsk, soft::quadrature_noise(ordered), &[], ordered);
        let snr = self.estimator.snr()[0];
        if snr * (ordered.len() as f32) < MIN_EBN0 * (8 * MESSAGE_BYTES) as f32 {
            return None;
        }
        self.received.resize(ordered.len(), 0);
        soft::demap(Modulation::Bpsk, ordered, self.estimator.snr(), &mut self.received);
        self.codeword.fill(0);
        HEADER_CODE.combine(0, &self.received, &mut self.codeword);
        let open = |message: &[u8]| -> Option<[u8; HEADER_BYTES]> {
            let mut message: [u8; MESSAGE_BYTES] = message.try_into().ok()?;
            descramble_and_check(header_scrambler(frame), &mut message)?.try_into().ok()
        };
        let mut message = [0; MESSAGE_BYTES];
        decoder.decode(&HEADER_CODE, &self.codeword, &mut message, |message| open(message).is_some())?;
        Some((Header::parse(open(&message)?, &self.layout)?, snr))
    }

    /// Estimates gains and noise over a header of this `length` and the parts that follow it, each with its symbols.
    pub fn weigh(
        &mut self,
        frame: u64,
        y: &[Complex32],
        length: usize,
        parts: impl Iterator<Item = (Part, Range<usize>)> + Clone,
    ) {
        let Some((last, last_symbols)) = parts.clone().last() else { return };
        let (header, used_blocks) = (2 * self.layout.header_blocks()[length], last_symbols.end / 2);
        let ordered = &mut self.ordered[..2 * used_blocks];
        self.layout.gather(y, ordered);
        self.layout.gain_groups(frame, used_blocks, &mut self.groups);
        // A repair's length says nothing of the SNR that it needs.
        let noise = if last.how.start_column == 0 {
            let bits_per_symbol = (8 * last.code.payload_bytes()) as f32 / last_symbols.len() as f32;
            soft::decoding_noise(ordered, header, last.how.modulation, bits_per_symbol)
        } else {
            soft::quadrature_noise(&ordered[..header])
        };
        let modulations = parts.clone().map(|(part, _)| part.how.modulation);
        let densest = modulations.max_by_key(|modulation| modulation.bits()).unwrap_or(last.how.modulation);
        self.estimator.weigh(densest, noise, &self.groups, ordered);
        for (part, symbols) in parts.filter(|(part, _)| part.how.modulation.needs_gain()) {
            if let Some((span, subcarriers)) = self.layout.subcarriers(used_blocks) {
                let blocks = symbols.start / 2..symbols.end / 2;
                self.estimator.follow_subcarriers(part.how.modulation, span, subcarriers, blocks, ordered);
            }
        }
    }

    /// Some of the symbols that were weighed, and their SNRs.
    pub fn weighed(&self, symbols: Range<usize>) -> (&[Complex32], &[f32]) {
        (&self.ordered[symbols.clone()], &self.estimator.snr()[symbols])
    }
}
