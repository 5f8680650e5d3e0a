//! What the router knows of one radio.

use std::time::Duration;

use bytes::Bytes;
use tracing::warn;

use crate::queue::Queue;
use crate::wire::MAX_MESSAGE_SAMPLES;
use crate::{Direction, Endpoint, PortId, Ports, Role, SAMPLE_BYTES};

pub(super) struct Radio {
    pub name: String,
    pub tx: Side,
    pub rx: Side,
    /// Whether what it sends is tied to what it hears: its n-th sample in each direction has the same index.
    pub is_timed: bool,
    /// Its receiver has gone, so its transmitter's connections are to end.
    pub is_closing: bool,
    /// It was let in before it had sent anything, and still has not.
    pub is_starting: bool,
}

impl Radio {
    pub fn new(radio: usize, ports: &Ports) -> Self {
        let name = radio.checked_sub(1).map_or("the base station".into(), |user| format!("UE {user}"));
        let [tx, rx] = Role::BOTH.map(|role| {
            let port = |(antenna, endpoint): (usize, &Endpoint)| {
                let setting = PortId { radio, role, antenna }.setting();
                Port {
                    name: format!("`{setting}` {endpoint} of {name}"),
                    endpoint: endpoint.to_string(),
                    ..Port::default()
                }
            };
            Side {
                direction: PortId { radio, role, antenna: 0 }.direction(),
                ports: ports.of(role).iter().enumerate().map(port).collect(),
                state: State::Off,
                first: 0,
                next: 0,
                told: None,
                unchanged: (None, Duration::ZERO),
            }
        });
        Self { name, tx, rx, is_timed: false, is_closing: false, is_starting: false }
    }

    pub fn side(&self, role: Role) -> &Side {
        if role == Role::Tx { &self.tx } else { &self.rx }
    }

    pub fn side_mut(&mut self, role: Role) -> &mut Side {
        if role == Role::Tx { &mut self.tx } else { &mut self.rx }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// It has not come, or has gone.
    Off,
    /// Its direction waits for it.
    On,
    /// It is connected, but its direction goes on without it until it moves again.
    Stalled,
}

/// A radio's transmitter or its receiver. The antennas move together.
pub(super) struct Side {
    pub direction: Direction,
    pub ports: Vec<Port>,
    pub state: State,
    /// The index at which it came.
    pub first: u64,
    /// The index of the next sample that a transmitter gives, or that a receiver expects.
    pub next: u64,
    /// What the log last said that it waits for here.
    pub told: Option<String>,
    /// What it waits for now, and for how long that has been so.
    pub unchanged: (Option<String>, Duration),
}

impl Side {
    pub fn start(&mut self, state: State, index: u64) {
        (self.state, self.first, self.next) = (state, index, index);
        self.ports.iter_mut().for_each(|port| port.idle = Duration::ZERO);
    }

    pub fn is_connected(&self) -> bool {
        self.ports.iter().all(|port| port.is_connected)
    }

    /// The samples that are queued on every antenna.
    pub fn queued(&self) -> usize {
        self.ports.iter().map(|port| port.queue.len()).min().unwrap_or(0)
    }

    pub fn is_full(&self, capacity: usize) -> bool {
        self.ports.iter().any(|port| port.queue.is_full(capacity))
    }

    /// How far a transmitter lets its direction move: through the silence before it, or else through its samples.
    pub fn offer(&self, position: u64) -> u64 {
        if self.next == position { self.queued() as u64 } else { self.next.saturating_sub(position) }
    }

    /// The same for a receiver. A block lies wholly before it, or not at all.
    pub fn room(&self, position: u64, capacity: usize) -> u64 {
        match self.next > position {
            true => self.next - position,
            false if self.is_full(capacity) => 0,
            false => u64::MAX,
        }
    }

    /// A transmitter's part of a block: the pieces of each antenna, or no antennas for silence.
    pub fn give(&mut self, start: u64, len: usize) -> Vec<Vec<Bytes>> {
        if self.state != State::On || self.next != start {
            self.ports.iter_mut().for_each(|port| port.inserted += len as u64);
            return Vec::new();
        }
        self.next += len as u64;
        self.ports.iter_mut().map(|port| port.queue.pop(len)).collect()
    }

    /// Whether a receiver gets a block.
    pub fn expect(&mut self, start: u64, len: usize) -> bool {
        let is_wanted = self.state == State::On && self.next == start;
        if is_wanted {
            self.next += len as u64;
        } else {
            self.ports.iter_mut().for_each(|port| port.dropped += len as u64);
        }
        is_wanted
    }

    /// Throws away up to `limit` queued samples of each antenna, and returns the most that one lost.
    pub fn discard(&mut self, limit: usize) -> usize {
        let discard = |port: &mut Port| {
            let count = port.queue.len().min(limit);
            port.queue.pop(count);
            port.dropped += count as u64;
            count
        };
        self.ports.iter_mut().map(discard).max().unwrap_or(0)
    }
}

/// What a radio may get wrong in a message.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// It has this many bytes, which is more than a radio sends.
    Oversized(u64),
    /// It has this many bytes, which are no whole number of samples.
    Partial(u64),
    /// This many samples are not finite.
    NonFinite(usize),
}

#[derive(Default)]
pub(super) struct Port {
    /// For the log.
    pub name: String,
    pub endpoint: String,
    pub is_connected: bool,
    /// A transmit port's connection has ended, and what it sent is still to be carried.
    pub has_ended: bool,
    /// Why the last attempt to connect failed.
    pub problem: Option<String>,
    pub queue: Queue,
    /// The time for which it has been expected to move, and has not.
    pub idle: Duration,
    pub samples: u64,
    pub dropped: u64,
    pub inserted: u64,
    pub oversized: u64,
    pub partial: u64,
    pub non_finite: u64,
    pub meter: Meter,
}

impl Port {
    /// Counts a fault. It is logged the first time, and whenever its count has grown tenfold.
    pub fn count(&mut self, fault: Fault) {
        let (count, more) = match fault {
            Fault::Oversized(_) => (&mut self.oversized, 1),
            Fault::Partial(_) => (&mut self.partial, 1),
            Fault::NonFinite(samples) => (&mut self.non_finite, samples as u64),
        };
        let before = std::mem::replace(count, *count + more);
        if before.checked_ilog10() == count.checked_ilog10() {
            return;
        }
        let name = &self.name;
        match fault {
            Fault::Oversized(bytes) => warn!(
                count,
                "{name} sent an oversized message of {bytes} bytes, past {MAX_MESSAGE_SAMPLES} samples; it is carried \
                 in pieces, but check that it holds samples"
            ),
            Fault::Partial(bytes) => warn!(
                count,
                "{name} sent a partial sample: {bytes} bytes are no multiple of {SAMPLE_BYTES}, so the message counts \
                 as zeros; send complex float32, without tags"
            ),
            Fault::NonFinite(_) => warn!(count, "{name} sent non-finite samples, which count as zeros"),
        }
    }
}

/// A port's mean power.
#[derive(Default)]
pub(super) struct Meter {
    energy: f64,
    samples: u64,
    /// That of the last period in which samples passed.
    last: Option<f64>,
}

impl Meter {
    pub fn add(&mut self, energy: f32, samples: usize) {
        (self.energy, self.samples) = (self.energy + f64::from(energy), self.samples + samples as u64);
    }

    fn running(&self) -> Option<f64> {
        (self.samples > 0).then(|| self.energy / self.samples as f64)
    }

    pub fn close_period(&mut self) {
        *self = Self { last: self.running().or(self.last), ..Self::default() };
    }

    /// Zeros have none.
    pub fn level_db(&self) -> Option<f64> {
        self.last.or(self.running()).filter(|power| *power > 0.0).map(|power| 10.0 * power.log10())
    }
}
