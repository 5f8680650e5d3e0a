//! Single coded frames at a fixed rate, for error-rate curves.

use blindlink_modem::Format;
use blindlink_modem::ldpc::{BaseGraph, Decoder, SoftBuffer, Transmission, TransportCode};
use num_complex::Complex32;

use crate::Error;
use crate::frame::{Data, FrameReader, FrameWriter};
use crate::header::Part;
use crate::layout::{Layout, UNITS};
use crate::scrambler::{Purpose, Scrambler};

/// What one frame came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrialCount {
    /// Bits in the payload.
    pub bits: u64,
    /// Those that the decoder got wrong.
    pub bit_errors: u64,
    /// Whether the transport block was lost: a CRC failed, or a bit was wrong.
    pub block_error: bool,
}

/// Downlink frames that each hold one seeded transport block, in the format's modulation.
///
/// They are laid out and received as the link's are. The shortest header is sent, but serves only to estimate the
/// noise; nothing is sent again.
#[derive(Debug)]
pub struct CodedTrial {
    how: Transmission,
    writer: FrameWriter,
    reader: FrameReader,
    decoder: Decoder,
    soft: SoftBuffer,
    payload: Vec<u8>,
    messages: Vec<u8>,
    told: Told,
}

/// An informed receiver's symbols, in the link's order.
#[derive(Debug, Default)]
struct Told {
    matched: Vec<Complex32>,
    coefficients: Vec<Complex32>,
    snr: Vec<f32>,
}

impl CodedTrial {
    /// `code_rate` is payload bits for each coded bit.
    pub fn new(format: &Format, code_rate: f64) -> Result<Self, Error> {
        if !(0.05..=0.92).contains(&code_rate) {
            return Err(Error::CodeRate(code_rate));
        }
        let layout = Layout::downlink(format)?;
        let coded_bits = (layout.symbols() - 2 * layout.header_blocks()[0]) * format.modulation.bits();
        let bytes = (coded_bits as f64 * code_rate / 8.0) as usize;
        let code = TransportCode::new(BaseGraph::choose(8 * bytes, code_rate), bytes).ok_or(Error::NoRoomForPayload)?;
        Ok(Self {
            how: Transmission { modulation: format.modulation, start_column: 0 },
            writer: FrameWriter::default(),
            reader: FrameReader::new(layout),
            decoder: Decoder::default(),
            soft: SoftBuffer::new(code),
            payload: vec![0; bytes],
            messages: Vec::new(),
            told: Told::default(),
        })
    }

    /// Where the symbols lie.
    pub fn layout(&self) -> &Layout {
        &self.reader.layout
    }

    /// Payload bits in a frame.
    pub fn payload_bits(&self) -> usize {
        8 * self.payload.len()
    }

    /// Fills `out`, of the layout's length, with a user's frame.
    pub fn encode(&mut self, frame: u64, user: usize, out: &mut [Complex32]) {
        self.draw_payload(frame, user);
        let (code, layout) = (*self.soft.code(), &self.reader.layout);
        code.segment(&self.payload, &mut self.messages);
        let header_blocks = layout.header_blocks()[0];
        let symbols = 2 * header_blocks..layout.symbols();
        let data = Data { code, messages: &self.messages, how: self.how, symbols };
        self.writer.write(frame, [0; _], header_blocks, [data], layout, out);
    }

    /// Decodes a received frame blindly, and only then compares it with what was sent.
    pub fn decode(&mut self, frame: u64, user: usize, y: &[Complex32]) -> TrialCount {
        let symbols = 2 * self.layout().header_blocks()[0]..self.layout().symbols();
        let part = Part { sequence: 0, code: *self.soft.code(), how: self.how, units: UNITS };
        self.reader.weigh(frame, y, 0, std::iter::once((part, symbols.clone())));
        let (matched, snr) = self.reader.weighed(symbols);
        self.soft.reset(*self.soft.code());
        self.soft.combine(self.how, matched, snr);
        self.count(frame, user)
    }

    /// The same for a receiver that is told each symbol's coefficient, where y = h s + CN(0, 1).
    pub fn decode_informed(&mut self, frame: u64, user: usize, y: &[Complex32], h: &[Complex32]) -> TrialCount {
        let (layout, Told { matched, coefficients, snr }) = (&self.reader.layout, &mut self.told);
        matched.resize(layout.symbols(), Complex32::ZERO);
        coefficients.resize(layout.symbols(), Complex32::ZERO);
        layout.gather(y, matched);
        layout.gather(h, coefficients);
        matched.iter_mut().zip(&*coefficients).for_each(|(y, h)| *y *= h.conj());
        snr.clear();
        snr.extend(coefficients.iter().map(Complex32::norm_sqr));
        let header = 2 * layout.header_blocks()[0];
        self.soft.reset(*self.soft.code());
        self.soft.combine(self.how, &matched[header..], &snr[header..]);
        self.count(frame, user)
    }

    fn count(&mut self, frame: u64, user: usize) -> TrialCount {
        self.draw_payload(frame, user);
        let (guess, holds) = self.soft.guess(&mut self.decoder);
        let bit_errors = guess.iter().zip(&self.payload).map(|(a, b)| u64::from((a ^ b).count_ones())).sum();
        TrialCount { bits: self.payload_bits() as u64, bit_errors, block_error: !holds || bit_errors > 0 }
    }

    fn draw_payload(&mut self, frame: u64, user: usize) {
        self.payload.fill(0);
        Scrambler::new(Purpose::Trial, user as u64, frame).scramble(&mut self.payload);
    }
}
