//! The three cores in one process, joined by queues, on virtual time.

use std::collections::VecDeque;
use std::time::Duration;

use blindlink_bs::BaseStation;
use blindlink_channel_emu::{Cell, Config, Output, Peer};
use blindlink_node::Node;
use blindlink_proto::MAX_FRAMES_IN_FLIGHT;
use blindlink_proto::v1::{FromBaseStation, FromUe, from_base_station, from_ue};
use blindlink_ue::Ue;
use prost::Message;
use rand::RngExt;
use rand::rngs::StdRng;
use tonic::Status;

/// A frame takes at most four small messages each way, and the greeting a few more.
const LONGEST_QUEUE: usize = 4 * (MAX_FRAMES_IN_FLIGHT + 2);

pub trait Core: Node<Incoming: Message + Default, Outgoing: Message + Default> {
    fn to_cell(cell: &mut Cell, peer: Peer, message: Self::Outgoing, is_first: bool);
}

impl Core for Ue {
    fn to_cell(cell: &mut Cell, peer: Peer, message: FromUe, is_first: bool) {
        match message.kind {
            Some(from_ue::Kind::Hello(hello)) if is_first => cell.join_ue(peer, hello),
            _ => cell.receive_from_ue(peer, message),
        }
    }
}

impl Core for BaseStation {
    fn to_cell(cell: &mut Cell, peer: Peer, message: FromBaseStation, is_first: bool) {
        match message.kind {
            Some(from_base_station::Kind::Hello(hello)) if is_first => cell.join_base_station(peer, hello),
            _ => cell.receive_from_base_station(peer, message),
        }
    }
}

struct Connection<N: Node> {
    peer: Peer,
    up: VecDeque<N::Outgoing>,
    down: VecDeque<N::Incoming>,
    greeted: bool,
    /// The emulator has hung up. What it sent before still arrives.
    closed: bool,
}

pub struct Process<N: Node> {
    pub core: N,
    pub instance: u64,
    pub frozen: bool,
    connection: Option<Connection<N>>,
}

/// Changes a few bytes near the start, where the fields are. `None` if the result does not decode.
fn garble<M: Message + Default>(message: &M, rng: &mut StdRng) -> Option<M> {
    let mut bytes = message.encode_to_vec();
    for _ in 0..rng.random_range(1..3) {
        let at = rng.random_range(0..bytes.len().clamp(1, 48));
        let (random, flip) = (rng.random(), 1 << rng.random_range(0..8));
        let byte = bytes.get_mut(at)?;
        *byte = [random, *byte ^ flip, 0, 0x7f][rng.random_range(0..4)];
    }
    M::decode(&bytes[..]).ok()
}

impl<N: Core> Process<N> {
    pub fn new(core: N, rng: &mut StdRng) -> Self {
        Self { core, instance: rng.random(), frozen: false, connection: None }
    }

    /// Loses the connection and whatever is on its way. The emulator learns of it only if `noticed`.
    pub fn disconnect(&mut self, cell: &mut Cell, noticed: bool) {
        if let Some(connection) = self.connection.take().filter(|connection| noticed && !connection.closed) {
            cell.leave(connection.peer, Status::ok("its connection closed"));
        }
    }

    fn connection_to(&mut self, peer: Peer) -> Option<&mut Connection<N>> {
        self.connection.as_mut().filter(|connection| connection.peer == peer)
    }

    fn hear(&mut self, peer: Peer, message: &N::Incoming)
    where
        N::Incoming: Clone,
    {
        if let Some(connection) = self.connection_to(peer) {
            connection.down.push_back(message.clone());
            assert!(connection.down.len().max(connection.up.len()) <= LONGEST_QUEUE, "a queue grows");
        }
    }

    /// Dials, or moves one message. Each is garbled with the probability `damage`. False if there was nothing to do.
    fn step(&mut self, cell: &mut Cell, rng: &mut StdRng, damage: f64) -> bool {
        let Some(connection) = &mut self.connection else {
            let (peer, up) = (Peer(rng.random()), [self.core.hello(self.instance)].into());
            self.connection = Some(Connection { peer, up, down: VecDeque::new(), greeted: false, closed: false });
            return true;
        };
        let goes_up = connection.down.is_empty() || self.frozen || rng.random();
        let is_sound = if goes_up
            && !connection.closed
            && let Some(message) = connection.up.pop_front()
        {
            let message = if rng.random_bool(damage) { garble(&message, rng) } else { Some(message) };
            let is_first = !std::mem::replace(&mut connection.greeted, true);
            message.map(|message| N::to_cell(cell, connection.peer, message, is_first)).is_some()
        } else if self.frozen {
            return false;
        } else if let Some(message) = connection.down.pop_front() {
            let message = if rng.random_bool(damage) { garble(&message, rng) } else { Some(message) };
            let mut answers = Vec::new();
            let outcome = message.map(|message| self.core.handle(message, &mut answers));
            assert!(damage > 0.0 || matches!(outcome, Some(Ok(()))), "{outcome:?}");
            connection.up.extend(answers);
            matches!(outcome, Some(Ok(())))
        } else if connection.closed {
            false
        } else {
            return false;
        };
        if !is_sound {
            self.disconnect(cell, true);
        }
        true
    }
}

pub struct World {
    pub cell: Cell,
    pub base_station: Process<BaseStation>,
    pub ues: Vec<Process<Ue>>,
    pub rng: StdRng,
    /// The share of messages that are garbled.
    pub damage: f64,
    pub now: Duration,
}

impl World {
    pub fn restart_emulator(&mut self, config: &Config) {
        self.base_station.disconnect(&mut self.cell, false);
        self.ues.iter_mut().for_each(|ue| ue.disconnect(&mut self.cell, false));
        (self.cell, self.now) = (Cell::new(config).unwrap(), Duration::ZERO);
    }

    pub fn wait(&mut self, time: Duration) {
        self.now += time;
        self.cell.set_time(self.now);
        self.deliver();
    }

    /// Lets one node act, the first from a random start that can. If none can, time passes.
    pub fn step(&mut self) {
        self.deliver();
        let Self { cell, base_station, ues, rng, damage, .. } = self;
        let (nodes, first) = (ues.len() + 1, rng.random_range(0..=ues.len()));
        let acted = (first..first + nodes).any(|node| match ues.get_mut(node % nodes) {
            Some(ue) => ue.step(cell, rng, *damage),
            None => base_station.step(cell, rng, *damage),
        });
        self.wait(Duration::from_micros(if acted { 100 } else { 100_000 }));
    }

    fn deliver(&mut self) {
        while let Some(output) = self.cell.poll() {
            match output {
                Output::ToUe(peer, message) => self.ues.iter_mut().for_each(|ue| ue.hear(peer, &message)),
                Output::ToBaseStation(peer, message) => self.base_station.hear(peer, &message),
                Output::Close(peer, _) => {
                    self.ues.iter_mut().filter_map(|ue| ue.connection_to(peer)).for_each(|end| end.closed = true);
                    self.base_station.connection_to(peer).into_iter().for_each(|end| end.closed = true);
                }
                other => panic!("nobody asked for {other:?}"),
            }
        }
    }
}
