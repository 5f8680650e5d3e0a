//! Fair queueing of the packets that wait for the link.
//!
//! In one queue, an upload would keep a download's acknowledgements waiting for seconds, and a ping too. Here each
//! flow keeps its order, and busy flows get equal numbers of bytes (self-clocked fair queueing).

use std::hash::{DefaultHasher, Hash, Hasher};

use super::MAX_PACKET_BYTES;
use super::packets::{PacketQueue, cost};

/// About two round trips at the top rate: enough for TCP to fill the link, and no more, for the rest is delay.
const LIMIT_BYTES: usize = 192 << 10;
/// Beyond this many at once, flows share a queue.
const MAX_FLOWS: usize = 64;

#[derive(Debug)]
struct Flow {
    key: u64,
    packets: PacketQueue<LIMIT_BYTES>,
    /// The value of the clock when its first packet came to the front.
    started: u64,
}

#[derive(Debug, Default)]
pub struct FairQueue {
    /// Those that have packets waiting.
    flows: Vec<Flow>,
    /// Counts the bytes that a flow which is always busy has had.
    clock: u64,
    dropped: u64,
}

impl FairQueue {
    /// Makes room at the cost of the flow that holds the most. Returns false if that is the packet's own.
    pub fn push(&mut self, packet: &[u8]) -> bool {
        let key = flow_key(packet);
        let own = self.flows.iter().position(|flow| flow.key == key);
        let own = own.or((self.flows.len() == MAX_FLOWS).then_some(key as usize % MAX_FLOWS)).unwrap_or_else(|| {
            self.flows.push(Flow { key, packets: PacketQueue::default(), started: self.clock });
            self.flows.len() - 1
        });
        let fits = packet.len() <= MAX_PACKET_BYTES && self.make_room(own, cost(packet));
        let queued = fits && self.flows[own].packets.push(packet);
        self.dropped += u64::from(!queued);
        self.flows.retain(|flow| flow.packets.bytes() > 0);
        queued
    }

    fn make_room(&mut self, own: usize, bytes: usize) -> bool {
        while self.flows.iter().map(|flow| flow.packets.bytes()).sum::<usize>() + bytes > LIMIT_BYTES {
            let wanted = self.flows[own].packets.bytes() + bytes;
            let larger = self.flows.iter_mut().filter(|flow| flow.packets.bytes() > wanted);
            let Some(largest) = larger.max_by_key(|flow| flow.packets.bytes()) else { return false };
            largest.packets.pop();
            self.dropped += 1;
        }
        true
    }

    /// The packet that would be finished first if all flows were sent at once, a byte of each in turn.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        let finish = |flow: &Flow| flow.started + flow.packets.front().map_or(0, cost) as u64;
        let flow = self.flows.iter_mut().min_by_key(|flow| finish(flow))?;
        self.clock = finish(flow).max(self.clock);
        flow.started = self.clock;
        let packet = flow.packets.pop();
        self.flows.retain(|flow| flow.packets.bytes() > 0);
        packet
    }

    pub fn dropped(&self) -> u64 {
        self.dropped
    }
}

/// A hash of the addresses, the protocol and, for TCP and UDP, the ports. All that is not IP is one flow.
fn flow_key(packet: &[u8]) -> u64 {
    const WITH_PORTS: [u8; 2] = [6, 17];
    let (addresses, protocol, ports_at) = match (packet.first().map(|byte| byte >> 4), packet.len()) {
        (Some(4), 20..) => {
            // Only the first fragment has the ports, and all must stay together.
            let is_whole = packet[6] & 0x3f == 0 && packet[7] == 0;
            (&packet[12..20], packet[9], is_whole.then_some(4 * usize::from(packet[0] & 15)))
        }
        (Some(6), 40..) => (&packet[8..40], packet[6], Some(40)),
        _ => return 0,
    };
    let ports = ports_at.filter(|_| WITH_PORTS.contains(&protocol)).and_then(|at| packet.get(at..at + 4));
    let mut hasher = DefaultHasher::new();
    (addresses, protocol, ports).hash(&mut hasher);
    hasher.finish()
}
