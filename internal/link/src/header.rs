//! A frame's header: its fields and their bits.

use std::ops::Range;

use blindlink_modem::Modulation;
use blindlink_modem::ldpc::{BaseGraph, Transmission, TransportCode};

use crate::handshake::{CONNECTION_BITS, Handshake, Phase};
use crate::layout::Layout;
use crate::rate::{GRANT_BITS, MODULATIONS};
use crate::scrambler::CRC_BYTES;

/// Bytes of fields.
pub const HEADER_BYTES: usize = 18;
/// Transport blocks that may be unacknowledged. One that is lost three times over, at five frames for each round
/// trip, does not yet hold up the rest.
pub const WINDOW: usize = 24;
const SIZE_BITS: usize = 18;

/// The most bytes in a transport block: more than a frame can carry, up to the limit of the header's field.
pub fn max_block_bytes(layout: &Layout) -> usize {
    (layout.symbols() * Modulation::Qam64.bits() / 8).min((1 << SIZE_BITS) - 1)
}

/// Which transport blocks have arrived.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Acknowledgement {
    /// The low bits of the first sequence number that has not.
    pub next: u8,
    /// Bit i stands for the block i + 1 after that.
    pub later: u32,
}

/// One transmission of a transport block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    /// The low bits of the sequence number.
    pub sequence: u8,
    pub code: TransportCode,
    pub how: Transmission,
    /// Its length, in units of the frame. The frame's end cuts it short.
    pub units: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The UE that the frame is for, or from.
    pub user: usize,
    pub handshake: Handshake,
    /// Which of [`Layout::header_blocks`] the header takes.
    pub length: usize,
    pub acknowledgement: Acknowledgement,
    /// The rate at which the UE is to send. It is 0 in the uplink.
    pub grant: u8,
    /// A retransmission and a new block, which follow the header in this order.
    pub parts: [Option<Part>; 2],
}

impl Header {
    pub fn to_bytes(self) -> [u8; HEADER_BYTES] {
        let mut bits = Bits::default();
        bits.put(5, self.user);
        bits.put(2, self.handshake.phase as usize);
        bits.put(CONNECTION_BITS, self.handshake.connection.into());
        bits.put(2, self.length);
        bits.put(8, self.acknowledgement.next.into());
        bits.put(WINDOW - 1, self.acknowledgement.later as usize);
        bits.put(GRANT_BITS, self.grant.into());
        for part in self.parts {
            let fields = part.map_or([0; _], |Part { sequence, code, how, units }| {
                let modulation = MODULATIONS.iter().take_while(|&&each| each != how.modulation).count();
                [code.payload_bytes(), code.graph() as usize, sequence.into(), modulation, how.start_column, units - 1]
            });
            PART_BITS.into_iter().zip(fields).for_each(|(width, field)| bits.put(width, field));
        }
        bits.bytes
    }

    /// `None` for anything that a sender with this layout cannot have written.
    pub fn parse(bytes: [u8; HEADER_BYTES], layout: &Layout) -> Option<Self> {
        let mut bits = Bits { bytes, at: 0 };
        let header = Self {
            user: bits.take(5),
            handshake: Handshake {
                phase: *Phase::ALL.get(bits.take(2))?,
                connection: bits.take(CONNECTION_BITS) as u16,
            },
            length: Some(bits.take(2)).filter(|&length| length < layout.header_blocks().len())?,
            acknowledgement: Acknowledgement { next: bits.take(8) as u8, later: bits.take(WINDOW - 1) as u32 },
            grant: bits.take(GRANT_BITS) as u8,
            parts: [parse_part(&mut bits, layout)?, parse_part(&mut bits, layout)?],
        };
        header.placed_parts(layout).all(|(_, symbols)| !symbols.is_empty()).then_some(header)
    }

    /// Each part with its symbols, in the link's order.
    pub fn placed_parts(&self, layout: &Layout) -> impl Iterator<Item = (Part, Range<usize>)> + Clone + use<> {
        let (mut end, unit, blocks) = (layout.header_blocks()[self.length], layout.unit_blocks(), layout.blocks());
        self.parts.into_iter().flatten().map(move |part| {
            let start = end;
            end = (start + part.units * unit).min(blocks);
            (part, 2 * start..2 * end)
        })
    }
}

/// Size, base graph, sequence number, modulation, start column and length. A size of 0 means that there is no part.
const PART_BITS: [usize; 6] = [SIZE_BITS, 1, 8, 2, 7, 8];

fn parse_part(bits: &mut Bits, layout: &Layout) -> Option<Option<Part>> {
    let [bytes, graph, sequence, modulation, start_column, units] = PART_BITS.map(|width| bits.take(width));
    if bytes == 0 {
        return Some(None);
    }
    let graph = [BaseGraph::One, BaseGraph::Two][graph];
    if bytes <= CRC_BYTES || bytes > max_block_bytes(layout) || start_column >= graph.buffer_columns() {
        return None;
    }
    let how = Transmission { modulation: *MODULATIONS.get(modulation)?, start_column };
    Some(Some(Part { sequence: sequence as u8, code: TransportCode::new(graph, bytes)?, how, units: units + 1 }))
}

/// Fields end to end, lowest bit first.
#[derive(Default)]
struct Bits {
    bytes: [u8; HEADER_BYTES],
    at: usize,
}

impl Bits {
    fn put(&mut self, width: usize, value: usize) {
        debug_assert!(value >> width == 0, "{value} does not fit in {width} bits");
        for (bit, at) in (self.at..self.at + width).enumerate() {
            self.bytes[at / 8] |= ((value >> bit & 1) as u8) << (at % 8);
        }
        self.at += width;
    }

    fn take(&mut self, width: usize) -> usize {
        self.at += width;
        (self.at - width..self.at).rfold(0, |value, at| value << 1 | usize::from(self.bytes[at / 8] >> (at % 8) & 1))
    }
}
