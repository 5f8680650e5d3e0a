//! A bounded queue of packets.

use std::collections::VecDeque;

use super::MAX_PACKET_BYTES;

/// What a packet counts for besides its bytes, so that empty ones are bounded too.
const OVERHEAD_BYTES: usize = 32;

/// The room that a packet takes in a queue.
pub fn cost(packet: &[u8]) -> usize {
    packet.len() + OVERHEAD_BYTES
}

/// Drops what would take it past `LIMIT_BYTES`, as a router does.
#[derive(Debug, Default)]
pub struct PacketQueue<const LIMIT_BYTES: usize> {
    packets: VecDeque<Vec<u8>>,
    bytes: usize,
    dropped: u64,
}

impl<const LIMIT_BYTES: usize> PacketQueue<LIMIT_BYTES> {
    pub fn push(&mut self, packet: &[u8]) -> bool {
        let bytes = self.bytes + cost(packet);
        if packet.len() > MAX_PACKET_BYTES || bytes > LIMIT_BYTES {
            self.dropped += 1;
            return false;
        }
        self.bytes = bytes;
        self.packets.push_back(packet.to_vec());
        true
    }

    pub fn pop(&mut self) -> Option<Vec<u8>> {
        self.packets.pop_front().inspect(|packet| self.bytes -= cost(packet))
    }

    pub fn front(&self) -> Option<&[u8]> {
        self.packets.front().map(Vec::as_slice)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn dropped(&self) -> u64 {
        self.dropped
    }
}
