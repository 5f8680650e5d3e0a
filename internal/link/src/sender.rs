//! The sending half of selective repeat: what goes into each frame.
//!
//! There are no timers. Every header from the other end says which blocks it has, and a block that it lacks although
//! it has had the time to hear it is sent again.

use std::collections::VecDeque;

use blindlink_modem::ldpc::{BaseGraph, Transmission, TransportCode};

use crate::header::{Acknowledgement, Part, WINDOW, max_block_bytes};
use crate::layout::Layout;
use crate::rate::{Policy, Rate, RateControl};
use crate::scrambler::{CRC_BYTES, Purpose, Scrambler, add_crc_and_scramble};
use crate::{Counters, Stream};

/// A block that leaves the frame room is sent with the first of these margins that fits: loss would only add delay.
const SPARE_MARGINS_DB: [f32; 3] = [6.0, 3.0, 1.5];
/// The margin of a block that is sent again whole.
const RESEND_MARGIN_DB: f32 = 0.5;
/// What a short block's CRC and weaker code cost, as payload.
const OVERHEAD_BYTES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    SentIn(u64),
    Missing,
    Arrived,
}

/// A transport block in the window.
#[derive(Debug)]
struct Block {
    code: TransportCode,
    messages: Vec<u8>,
    state: State,
    transmissions: u32,
    /// Where the last transmission ended in the circular buffer.
    next_column: usize,
}

#[derive(Debug)]
pub struct Sender {
    pub rates: RateControl,
    window: VecDeque<Block>,
    /// The sequence number of the window's first block.
    first: u64,
    payload: Vec<u8>,
    spare_messages: Vec<Vec<u8>>,
}

impl Sender {
    pub fn new(policy: Policy) -> Self {
        let rates = RateControl::new(policy);
        Self { rates, window: VecDeque::new(), first: 0, payload: Vec::new(), spare_messages: Vec::new() }
    }

    /// Takes an acknowledgement that was written after the other end had its chance at frame `through`.
    pub fn acknowledge(&mut self, heard: Acknowledgement, through: Option<u64>, counters: &mut Counters) {
        let in_order = usize::from(heard.next.wrapping_sub(self.first as u8));
        if in_order > self.window.len() {
            return;
        }
        for (index, block) in self.window.iter_mut().enumerate() {
            let arrived = index < in_order || (index > in_order && heard.later >> (index - in_order - 1) & 1 == 1);
            let judged = matches!(block.state, State::SentIn(frame) if arrived || Some(frame) <= through);
            if judged && block.transmissions == 1 {
                self.rates.learn(arrived);
            }
            if arrived {
                block.state = State::Arrived;
            } else if judged {
                block.state = State::Missing;
            }
        }
        for block in self.window.drain(..in_order) {
            counters.acknowledged_bytes += (block.code.payload_bytes() - CRC_BYTES) as u64;
            self.spare_messages.push(block.messages);
        }
        self.first += in_order as u64;
    }

    /// Frame numbers have started again, so what is in flight is judged by the next acknowledgement.
    pub fn rewind(&mut self) {
        for block in &mut self.window {
            if let State::SentIn(frame) = &mut block.state {
                *frame = 0;
            }
        }
    }

    /// The header's length and the parts of the next frame: the oldest missing block, then new data in the rest.
    pub fn schedule(
        &mut self,
        frame: u64,
        connection: u16,
        layout: &Layout,
        stream: &mut impl Stream,
    ) -> (usize, [Option<Part>; 2]) {
        let (lengths, unit) = (layout.header_blocks(), layout.unit_blocks());
        let room = layout.blocks() - lengths[self.rates.header_length()];
        let missing = self.window.iter().position(|block| block.state == State::Missing);
        let mut repair = missing.map(|index| self.plan_repair(index, room, unit, true));
        let left = room.saturating_sub(repair.map_or(0, |plan| plan.blocks));
        let new = self.plan_new(connection, layout, left, stream);
        if new.is_none() {
            repair = missing.map(|index| self.plan_repair(index, room, unit, false));
        }
        let used: usize = [repair, new].iter().flatten().map(|plan| plan.blocks).sum();
        let length = lengths.iter().rposition(|header| header + used <= layout.blocks()).unwrap_or(0);
        (length, [repair, new].map(|plan| plan.map(|plan| self.commit(frame, plan, unit))))
    }

    /// The code blocks' messages of a part that was just scheduled.
    pub fn messages(&self, part: &Part) -> &[u8] {
        &self.window[usize::from(part.sequence.wrapping_sub(self.first as u8))].messages
    }

    /// A block that failed once gets a little more parity, if new data can use the rest of the frame. After that it
    /// may never have been heard at all, so it is sent whole.
    fn plan_repair(&self, index: usize, room: usize, unit: usize, incremental: bool) -> Plan {
        let block = &self.window[index];
        let rate = self.rates.rate(RESEND_MARGIN_DB);
        let whole = blocks_for(block.code.payload_bytes(), rate);
        let (blocks, start_column) = if incremental && block.transmissions == 1 && whole > room / 8 {
            let mut versions = block.code.graph().redundancy_versions().into_iter();
            let unsent = versions.find(|&column| column >= block.next_column);
            ((whole as f32 * self.rates.policy.first_repair_share) as usize, unsent.unwrap_or(block.next_column))
        } else {
            // Only the buffer's start decodes alone. A block that has outgrown the frame goes round the buffer.
            let from_start = block.transmissions <= 2 || (whole <= room && block.transmissions.is_multiple_of(2));
            (whole, if from_start { 0 } else { block.next_column })
        };
        Plan { index, rate, start_column, blocks: blocks.max(1).next_multiple_of(unit).min(room) }
    }

    fn plan_new(&mut self, connection: u16, layout: &Layout, room: usize, stream: &mut impl Stream) -> Option<Plan> {
        let full_rate = self.rates.rate(0.0);
        let capacity = ((room as f32 * full_rate.bits_per_block()) as usize / 8).saturating_sub(OVERHEAD_BYTES);
        // The shortest frames at the lowest rate have room for less than the overhead, and still must carry something.
        let least = if room >= layout.blocks() / 2 { 2 * CRC_BYTES } else { 0 };
        let capacity = capacity.clamp(least, max_block_bytes(layout));
        if self.window.len() == WINDOW || capacity <= CRC_BYTES {
            return None;
        }
        self.payload.clear();
        stream.fill(&mut self.payload, capacity - CRC_BYTES);
        assert!(self.payload.len() <= capacity - CRC_BYTES, "a stream keeps to the limit that it is given");
        if self.payload.is_empty() {
            return None;
        }
        self.payload.extend([0; CRC_BYTES]);
        let (index, bytes) = (self.window.len(), self.payload.len());
        add_crc_and_scramble(
            Scrambler::new(Purpose::Payload, connection.into(), self.first + index as u64),
            &mut self.payload,
        );

        let mut safer = SPARE_MARGINS_DB.into_iter().filter(|_| bytes < capacity).map(|margin| self.rates.rate(margin));
        let (rate, blocks) = match safer.find(|&rate| blocks_for(bytes, rate) <= room) {
            Some(rate) => (rate, blocks_for(bytes, rate).next_multiple_of(layout.unit_blocks()).min(room)),
            None => (full_rate, room),
        };
        let code = TransportCode::new(BaseGraph::choose(8 * bytes, rate.code_rate.into()), bytes)?;
        let mut messages = self.spare_messages.pop().unwrap_or_default();
        code.segment(&self.payload, &mut messages);
        self.window.push_back(Block { code, messages, state: State::Missing, transmissions: 0, next_column: 0 });
        Some(Plan { index, rate, start_column: 0, blocks })
    }

    fn commit(&mut self, frame: u64, Plan { index, rate, start_column, blocks }: Plan, unit: usize) -> Part {
        let block = &mut self.window[index];
        let (code, modulation) = (block.code, rate.modulation);
        let bits_each = 2 * blocks / code.blocks() * modulation.bits();
        block.next_column = code.code().column_after(start_column, bits_each.max(code.code().lifting()));
        block.state = State::SentIn(frame);
        block.transmissions = block.transmissions.saturating_add(1);
        let how = Transmission { modulation, start_column };
        Part { sequence: (self.first + index as u64) as u8, code, how, units: blocks.div_ceil(unit) }
    }
}

/// A transmission of the window's block `index`.
#[derive(Clone, Copy)]
struct Plan {
    index: usize,
    rate: Rate,
    start_column: usize,
    blocks: usize,
}

fn blocks_for(bytes: usize, rate: Rate) -> usize {
    ((8 * (bytes + OVERHEAD_BYTES)) as f32 / rate.bits_per_block()).ceil() as usize
}
