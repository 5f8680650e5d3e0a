//! Lines up the radios' samples by index. It has no socket or clock: events and time go in, and blocks come out.
//!
//! Each direction has a position, the index of its next sample. It moves as soon as every transmitter that takes part
//! has a sample there, and every receiver has room. There is no least block, since radios wait for each other.

mod membership;
mod radio;
mod stalls;
mod status;
mod waiting;

use std::ops::Range;
use std::time::Duration;

use blindlink_channel::{Level, RadioConfig};
use blindlink_proto::v1::ChangeRequest;
use bytes::Bytes;

pub use self::membership::Order;
pub use self::radio::Fault;
use self::radio::{Port, Radio, Side, State};
use crate::schedule::{self, Schedule};
use crate::{Block, Carried, ChangeError, Config, Direction, PortId, Role, SAMPLE_BYTES, ServeError};

/// A radio sends up to 5 ms before it reads, and the queues must take that.
const QUEUE_SECONDS: f64 = 0.01;
const MIN_QUEUE_SAMPLES: usize = 1 << 16;
/// The limit on all queues together: 48 MiB.
const ALL_QUEUES_SAMPLES: usize = 6 << 20;
/// A block's input and output fit the second-level cache.
const BLOCK_SAMPLES: usize = 1 << 15;
/// Directions that are further apart than this do not pace each other, as those of two free-running flowgraphs.
const MAX_LEAD_SECONDS: f64 = 0.25;
/// A UE that has not started has no timing to lose, so the others hardly wait for it.
const START_TIMEOUT: Duration = Duration::from_millis(100);

/// The queues of a bridge, and who takes part.
pub struct Router {
    /// The base station, and then the UEs.
    radios: Vec<Radio>,
    flows: [Flow; 2],
    directions: Vec<Direction>,
    /// The settings at the position of the first direction.
    settings: RadioConfig,
    channel_name: String,
    /// The samples at which a port's queue is full.
    capacity: usize,
    stall_timeout: Duration,
    /// The same for a UE that has sent nothing yet.
    start_timeout: Duration,
    /// Sample 0 still waits for some radio.
    waits_for_all: bool,
    /// Counts the events that can concern both directions.
    revision: u64,
    /// The time since speeds and levels were last taken.
    measuring: Duration,
}

/// One direction's progress.
#[derive(Default)]
struct Flow {
    position: u64,
    schedule: Schedule,
    level: Option<Level>,
    /// The time since it last moved.
    still: Duration,
    measured_from: u64,
    speed: f64,
}

impl Router {
    /// Starts at sample 0, with no radio connected.
    pub fn new(config: &Config) -> Result<Self, ServeError> {
        let wanted = (config.radios.sample_rate_hz * QUEUE_SECONDS) as usize;
        let mut router = Self {
            radios: config.ports.iter().enumerate().map(|(index, ports)| Radio::new(index, ports)).collect(),
            flows: Default::default(),
            directions: config.directions(),
            settings: config.radios.clone(),
            channel_name: config.channel_name.clone(),
            capacity: wanted.max(MIN_QUEUE_SAMPLES).min(ALL_QUEUES_SAMPLES / config.endpoints().count()),
            stall_timeout: config.stall_timeout,
            start_timeout: if config.wait_for_all { config.stall_timeout } else { START_TIMEOUT },
            waits_for_all: config.wait_for_all,
            revision: 0,
            measuring: Duration::ZERO,
        };
        for change in &config.timeline {
            router.change(change.clone()).map_err(|problem| ServeError::Timeline(change.frame(), problem))?;
        }
        Ok(router)
    }

    /// The most samples in a block, which is also as many as a port should read at once.
    pub fn block_samples(&self) -> usize {
        BLOCK_SAMPLES.min(self.capacity / 4)
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// Takes whole samples from a transmit port.
    pub fn push(&mut self, id: PortId, samples: Bytes) {
        let port = self.port(id);
        // A connection that has been told to quit may not have heard yet.
        if port.is_connected && !samples.is_empty() {
            port.samples += (samples.len() / SAMPLE_BYTES) as u64;
            port.idle = Duration::ZERO;
            port.queue.push(samples);
            self.settle(id.radio);
        }
    }

    /// Up to `limit` samples for a receive port, if there are any.
    pub fn pop(&mut self, id: PortId, limit: usize) -> Option<Vec<Bytes>> {
        let port = Some(self.port(id)).filter(|port| !port.queue.is_empty())?;
        port.samples += port.queue.len().min(limit) as u64;
        port.idle = Duration::ZERO;
        let pieces = port.queue.pop(limit);
        self.settle(id.radio);
        Some(pieces)
    }

    /// The next block of a direction, if it can move. Give it to [`deliver`](Self::deliver) before taking another.
    pub fn take(&mut self, direction: Direction) -> Option<Block> {
        let (start, len) = (self.position(direction), self.ready(direction));
        let flow = &mut self.flows[direction as usize];
        if len == 0 || self.waits_for_all || flow.schedule.pauses(start) {
            return None;
        }
        let changes = flow.schedule.take_due(start);
        let len = flow.schedule.next().map_or(len, |next| len.min((next - start).try_into().unwrap_or(len)));
        (flow.position, flow.still) = (start + len as u64, Duration::ZERO);
        if direction == self.directions[0] {
            changes.iter().for_each(|change| schedule::apply(change, &mut self.settings));
        }
        let sent = self.members(direction, Role::Tx).map(|radio| self.radios[radio].tx.give(start, len)).collect();
        let wanted = self.members(direction, Role::Rx).map(|radio| self.radios[radio].rx.expect(start, len)).collect();
        self.members(direction, Role::Tx).for_each(|radio| self.settle(radio));
        Some(Block { start, len, changes, sent, wanted })
    }

    /// The samples by which a direction can move at once.
    fn ready(&self, direction: Direction) -> usize {
        let position = self.position(direction);
        let sent = self.active(direction, Role::Tx).map(|side| side.offer(position)).min();
        let room = self.active(direction, Role::Rx).map(|side| side.room(position, self.capacity)).min();
        sent.min(room).unwrap_or(0).min(self.block_samples() as u64) as usize
    }

    /// Queues what each receiver has heard.
    pub fn deliver(&mut self, direction: Direction, Carried { start, len, sent, heard, level }: Carried) {
        for (radio, antennas) in self.members(direction, Role::Tx).zip(sent) {
            for (port, (energy, non_finite)) in self.radios[radio].tx.ports.iter_mut().zip(antennas) {
                port.meter.add(energy, len);
                port.count(Fault::NonFinite(non_finite));
            }
        }
        for (radio, antennas) in self.members(direction, Role::Rx).zip(heard) {
            let side = &mut self.radios[radio].rx;
            // The radio may have gone, and another have come, while the block was under way.
            let is_there = side.state != State::Off && side.first <= start;
            for (port, (energy, samples)) in side.ports.iter_mut().zip(antennas) {
                port.meter.add(energy, len);
                if is_there { port.queue.push(samples) } else { port.dropped += len as u64 }
            }
        }
        let before = self.flows[direction as usize].level.replace(level);
        if let (Level::Held(db), false) = (level, before == Some(level)) {
            tracing::info!("the {}'s level is {db:.1} dB while it is on; the SNR refers to that", direction.name());
        }
    }

    /// Queues a change and returns its frame, or leaves everything as it was.
    pub fn change(&mut self, change: ChangeRequest) -> Result<u64, ChangeError> {
        let next_frame = self.next_frame();
        let frame = change.frame.unwrap_or(next_frame);
        if frame < next_frame {
            return Err(ChangeError::Started { frame, next_frame });
        }
        if change.paused == Some(false) && frame != next_frame {
            return Err(ChangeError::ResumesLater);
        }
        // A full schedule must not keep a paused bridge from emptying it.
        if self.flows.iter().any(|flow| flow.schedule.is_full()) && !(change.paused == Some(false) && self.is_paused())
        {
            return Err(ChangeError::TooManyChanges);
        }
        schedule::check(&change, &self.settings)?;
        let (rate_hz, is_at_once) = (self.settings.sample_rate_hz, change.frame.is_none() && !self.is_in_step());
        for &direction in &self.directions {
            let flow = &mut self.flows[direction as usize];
            if change.paused == Some(false) {
                flow.schedule.resume(schedule::first_sample(frame, rate_hz));
            }
            let own_frame = if is_at_once { schedule::next_frame(flow.position, rate_hz) } else { frame };
            flow.schedule.insert(schedule::first_sample(own_frame, rate_hz), change.clone());
        }
        self.revision += 1;
        Ok(frame)
    }

    fn position(&self, direction: Direction) -> u64 {
        self.flows[direction as usize].position
    }

    /// The position of the direction that is ahead.
    fn lead(&self) -> u64 {
        self.flows[0].position.max(self.flows[1].position)
    }

    fn next_frame(&self) -> u64 {
        schedule::next_frame(self.lead(), self.settings.sample_rate_hz)
    }

    fn is_paused(&self) -> bool {
        self.flows.iter().any(|flow| flow.schedule.pauses(flow.position))
    }

    /// Whether the radios keep the two directions on one clock, as those do that read and send in turns.
    fn is_in_step(&self) -> bool {
        let lead = self.flows[0].position.abs_diff(self.flows[1].position) as f64;
        self.directions.len() == 2 && lead <= MAX_LEAD_SECONDS * self.settings.sample_rate_hz
    }

    /// The radios that have this role in a direction.
    fn members(&self, direction: Direction, role: Role) -> Range<usize> {
        if Role::of(0, direction) == role { 0..1 } else { 1..self.radios.len() }
    }

    /// Those of them for which the direction waits.
    fn active(&self, direction: Direction, role: Role) -> impl Iterator<Item = &Side> {
        let sides = self.radios[self.members(direction, role)].iter().map(move |radio| radio.side(role));
        sides.filter(|side| side.state == State::On)
    }

    fn port(&mut self, id: PortId) -> &mut Port {
        &mut self.radios[id.radio].side_mut(id.role).ports[id.antenna]
    }
}
