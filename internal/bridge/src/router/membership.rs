//! Radios come, go and come back.
//!
//! A radio counts its samples from 0 in both directions, and its timing rests on those counts being one clock. So it
//! is let in only with all its ports, and both of its counts start at one index that neither direction has passed.

use tracing::{info, warn};

use super::radio::State;
use super::{Fault, Router};
use crate::{PortId, Role};

/// What the connection to a transmit port is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Order {
    Read,
    /// The queue is full.
    Wait,
    /// Say that no more is wanted, and read what is under way.
    Close,
    /// End at once.
    Quit,
}

impl Router {
    /// Whether a port can take a new connection. Until then, the last one's samples are being carried.
    pub fn is_free(&self, id: PortId) -> bool {
        let port = &self.radios[id.radio].side(id.role).ports[id.antenna];
        !port.is_connected && !port.has_ended
    }

    /// A radio has connected to a free port, or has answered there.
    pub fn connect(&mut self, id: PortId) {
        let port = self.port(id);
        (port.is_connected, port.problem) = (true, None);
        self.settle_all();
    }

    /// A radio has greeted at a receive port, which may be taken.
    pub fn announce(&mut self, id: PortId) {
        let port = self.port(id);
        if port.is_connected {
            warn!("a second radio waits at {}: give each radio a receive port of its own", port.name);
        }
    }

    /// An attempt to connect has failed. There is no `problem` if nothing was there.
    pub fn fail(&mut self, id: PortId, problem: Option<String>) {
        self.port(id).problem = problem;
    }

    /// Counts what a radio got wrong.
    pub fn fault(&mut self, id: PortId, fault: Fault) {
        self.port(id).count(fault);
    }

    /// What a transmit port's connection is to do now.
    pub fn order(&self, id: PortId) -> Order {
        let radio = &self.radios[id.radio];
        match &radio.tx.ports[id.antenna] {
            port if !port.is_connected => Order::Quit,
            port if port.queue.is_full(self.capacity) => Order::Wait,
            _ if radio.is_closing => Order::Close,
            _ => Order::Read,
        }
    }

    /// A port's connection has ended.
    pub fn disconnect(&mut self, id: PortId, reason: &str) {
        let port = self.port(id);
        if !std::mem::take(&mut port.is_connected) {
            return;
        }
        (port.has_ended, port.problem) = (id.role == Role::Tx, None);
        let radio = &mut self.radios[id.radio];
        let name = &radio.side(id.role).ports[id.antenna].name;
        if id.role == Role::Tx && radio.is_closing {
            info!("{name} is given up with its receiver, and dialled anew; what it had under way may be lost");
        } else {
            info!("{name} has gone: {reason}");
        }
        if id.role == Role::Rx {
            radio.rx.state = State::Off;
            report_unsent(&radio.name, "had not taken", radio.rx.discard(usize::MAX));
            // Otherwise the next receiver could be paired with what is left of this transmitter.
            radio.is_closing = radio.tx.ports.iter().any(|port| port.is_connected);
        }
        self.settle_all();
    }

    /// One radio's coming or going can let another in.
    pub(super) fn settle_all(&mut self) {
        loop {
            self.revision += 1;
            let revision = self.revision;
            (0..self.radios.len()).for_each(|radio| self.settle_one(radio));
            if self.revision == revision {
                break;
            }
        }
        let has_come = |radio: &super::Radio| {
            Role::BOTH.map(|role| radio.side(role)).iter().all(|side| side.ports.is_empty() || side.state != State::Off)
        };
        self.waits_for_all &= !self.radios.iter().all(has_come);
    }

    /// Draws the consequences of whatever has happened to a radio.
    pub(super) fn settle(&mut self, radio: usize) {
        let revision = self.revision;
        self.settle_one(radio);
        if self.revision != revision {
            self.settle_all();
        }
    }

    fn settle_one(&mut self, radio: usize) {
        self.admit(radio);
        self.resume(radio);
        self.retire_transmitter(radio);
    }

    /// Ends a transmitter once nothing more of what it sent can be carried.
    fn retire_transmitter(&mut self, index: usize) {
        let radio = &self.radios[index];
        if !radio.is_closing && !radio.tx.ports.iter().any(|port| port.has_ended) {
            return;
        }
        let is_spent = radio.tx.ports.iter().any(|port| port.has_ended && port.queue.is_empty());
        // Two radios that had both gone would otherwise each wait for the other to hear their last samples.
        let has_gone = !radio.rx.ports.is_empty() && radio.rx.state == State::Off;
        let is_unheard = has_gone && self.active(radio.tx.direction, Role::Rx).next().is_none();
        if is_spent || is_unheard || radio.tx.state != State::On {
            let radio = &mut self.radios[index];
            report_unsent(&radio.name, "had sent", radio.tx.discard(usize::MAX));
            radio.tx.ports.iter_mut().for_each(|port| (port.is_connected, port.has_ended) = (false, false));
            (radio.tx.state, radio.is_timed, radio.is_closing, radio.is_starting) = (State::Off, false, false, false);
            self.revision += 1;
        }
    }

    fn admit(&mut self, index: usize) {
        let radio = &self.radios[index];
        let is_new = |role| !radio.side(role).ports.is_empty() && radio.side(role).state == State::Off;
        let (new_tx, new_rx) = (is_new(Role::Tx), is_new(Role::Rx));
        let is_whole = || radio.tx.state == State::Off && radio.tx.is_connected() && radio.rx.is_connected();
        if !(new_tx || new_rx) || !is_whole() {
            return;
        }
        // srsRAN opens its ports seconds before it starts. It must not hold up the other UEs meanwhile, nor fetch a
        // downlink that it would answer too late.
        let is_alone = self.active(radio.tx.direction, Role::Tx).next().is_none();
        let is_awaited = radio.tx.queued() > 0 || is_alone || self.waits_for_all;
        if new_rx && !is_awaited {
            return;
        }
        let is_timed = new_tx && new_rx && self.is_in_step();
        let [tx_from, rx_from] =
            [&radio.tx, &radio.rx].map(|side| if is_timed { self.lead() } else { self.position(side.direction) });
        let radio = &mut self.radios[index];
        if new_tx {
            radio.tx.start(if is_awaited { State::On } else { State::Stalled }, tx_from);
        }
        if new_rx {
            radio.rx.start(State::On, rx_from);
        }
        (radio.is_timed, radio.is_starting) = (is_timed, new_tx && new_rx && radio.tx.queued() == 0);
        self.flows.iter_mut().for_each(|flow| flow.still = Default::default());
        info!("{} is on from sample {}", radio.name, if new_tx { tx_from } else { rx_from });
        self.revision += 1;
    }
}

fn report_unsent(radio: &str, what: &str, samples: usize) {
    if samples > 0 {
        warn!("dropped {samples} samples that {radio} {what} when it went");
    }
}
