//! The receiving half of selective repeat: soft combining, and delivery in order.

use blindlink_modem::Pool;
use blindlink_modem::ldpc::{Decoder, SoftBuffer};
use num_complex::Complex32;

use crate::header::{Acknowledgement, Part, WINDOW};
use crate::scrambler::{CRC_BYTES, Purpose, Scrambler, descramble_and_check};
use crate::{Counters, Stream};

/// Decoding is not tried until the symbols heard could hold this share of the block. Under 1, for it is an estimate.
const MIN_INFORMATION: f32 = 0.85;
/// A block that fails with this many times the information that it needs has heard something false.
const SUSPECT_INFORMATION: f32 = 3.0;
/// Symbols whose SNR is looked at to estimate a transmission's information.
const SAMPLED_SYMBOLS: usize = 256;

#[derive(Debug, Default)]
enum Slot {
    #[default]
    Empty,
    Heard {
        soft: SoftBuffer,
        information_bits: f32,
    },
    Decoded(Vec<u8>),
}

#[derive(Debug, Default)]
pub struct Receiver {
    /// Starts at the block `next`.
    window: [Slot; WINDOW],
    next: u64,
    spare_buffers: Vec<SoftBuffer>,
    spare_payloads: Vec<Vec<u8>>,
}

impl Receiver {
    pub fn acknowledgement(&self) -> Acknowledgement {
        let decoded = self.window[1..].iter().map(|slot| u32::from(matches!(slot, Slot::Decoded(_))));
        Acknowledgement { next: self.next as u8, later: decoded.rfold(0, |mask, bit| mask << 1 | bit) }
    }

    /// Adds a transmission, given as weighed symbols and their SNRs, to what was heard of its block.
    pub fn hear(
        &mut self,
        connection: u16,
        part: Part,
        (y, snr): (&[Complex32], &[f32]),
        pool: &Pool,
        decoders: &mut Vec<Decoder>,
    ) {
        let index = usize::from(part.sequence.wrapping_sub(self.next as u8));
        let Some(slot) = self.window.get_mut(index) else { return };
        if matches!(slot, Slot::Empty) {
            let spare = self.spare_buffers.pop().map(|mut soft| {
                soft.reset(part.code);
                soft
            });
            *slot = Slot::Heard { soft: spare.unwrap_or_else(|| SoftBuffer::new(part.code)), information_bits: 0.0 };
        }
        let Slot::Heard { soft, information_bits } = slot else { return };
        if *soft.code() != part.code {
            soft.reset(part.code);
            *information_bits = 0.0;
        }
        soft.combine(part.how, y, snr);
        *information_bits += capacity_bits(snr, part.how.modulation.bits());
        let needed_bits = 8.0 * part.code.payload_bytes() as f32;
        if *information_bits < MIN_INFORMATION * needed_bits {
            return;
        }
        let Some(message) = soft.decode_on(pool, decoders) else {
            if *information_bits > SUSPECT_INFORMATION * needed_bits {
                soft.halve();
                *information_bits /= 2.0;
            }
            return;
        };
        let mut payload = self.spare_payloads.pop().unwrap_or_default();
        message.clone_into(&mut payload);
        let scrambler = Scrambler::new(Purpose::Payload, connection.into(), self.next + index as u64);
        let outcome =
            if descramble_and_check(scrambler, &mut payload).is_some() { Slot::Decoded(payload) } else { Slot::Empty };
        if let Slot::Heard { soft, .. } = std::mem::replace(slot, outcome) {
            self.spare_buffers.push(soft);
        }
    }

    /// Hands over every block that is next in order, for as long as the stream takes them.
    pub fn deliver(&mut self, stream: &mut impl Stream, counters: &mut Counters) {
        while let Slot::Decoded(payload) = &mut self.window[0]
            && stream.is_ready()
        {
            let data = &payload[..payload.len() - CRC_BYTES];
            stream.deliver(data);
            counters.delivered_bytes += data.len() as u64;
            self.spare_payloads.push(std::mem::take(payload));
            self.window[0] = Slot::Empty;
            self.window.rotate_left(1);
            self.next += 1;
        }
    }
}

/// An upper bound on the information in these symbols.
fn capacity_bits(snr: &[f32], bits_per_symbol: usize) -> f32 {
    let sampled = snr.iter().step_by(snr.len().div_ceil(SAMPLED_SYMBOLS));
    let each = snr.len() as f32 / sampled.len() as f32;
    each * sampled.map(|snr| (1.0 + snr).log2().min(bits_per_symbol as f32)).sum::<f32>()
}
