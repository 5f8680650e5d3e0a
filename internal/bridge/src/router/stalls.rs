//! A UE that stops, with its ports still open, must not stop the others.
//!
//! A slow UE only slows the cell, and loses nothing. One is left behind when it has not moved at all for the stall
//! timeout, while it held up another. Its uplink goes first: the downlink is queued for as long as there is room.

use std::time::Duration;

use tracing::{info, warn};

use super::Router;
use super::radio::{Port, State};
use crate::{Direction, Role};

impl Router {
    /// Lets time pass. Time in which the bridge itself did not run should not be passed in.
    pub fn tick(&mut self, elapsed: Duration) {
        for index in 1..self.radios.len() {
            self.watch_transmitter(index, elapsed);
            self.watch_receiver(index, elapsed);
        }
        self.settle_all();
        self.report_waiting(elapsed);
    }

    /// Whether a transmitter has sent less than it has been given to hear. If not, it may be waiting for the bridge.
    pub(super) fn is_behind(&self, index: usize) -> bool {
        let radio = &self.radios[index];
        !radio.is_timed || radio.tx.next < radio.rx.next
    }

    fn watch_transmitter(&mut self, index: usize, elapsed: Duration) {
        let position = self.position(Direction::Uplink);
        let timeout = if self.radios[index].is_starting { self.start_timeout } else { self.stall_timeout };
        let another_waits = self.active(Direction::Uplink, Role::Tx).any(|side| side.queued() > 0);
        let holds_up = another_waits && self.is_behind(index) && !self.waits_for_all;
        let radio = &mut self.radios[index];
        let holds_up = holds_up && radio.tx.state == State::On && radio.tx.offer(position) == 0;
        let Some(port) = age(&mut radio.tx.ports, elapsed, timeout, |port| holds_up && port.queue.is_empty()) else {
            return;
        };
        warn!("{} has sent nothing for {timeout:?}, so zeros take its place until it does", port.name);
        radio.tx.state = State::Stalled;
        if radio.is_starting && radio.rx.state == State::On {
            warn!("{} has not started, so its downlink is dropped until it does", radio.name);
            radio.rx.state = State::Stalled;
        }
        // It has heard everything and is still late, so it will never catch up: its counts are no clock.
        radio.is_timed &= radio.tx.next >= position || radio.rx.queued() > 0;
    }

    fn watch_receiver(&mut self, index: usize, elapsed: Duration) {
        let (capacity, timeout) = (self.capacity, self.stall_timeout);
        let another_waits = self.active(Direction::Downlink, Role::Rx).any(|side| !side.is_full(capacity));
        let side = &mut self.radios[index].rx;
        let holds_up = another_waits && side.state == State::On && side.is_full(capacity);
        if let Some(port) = age(&mut side.ports, elapsed, timeout, |port| !port.queue.is_empty()).filter(|_| holds_up) {
            warn!("{} has taken nothing for {timeout:?}, so its samples are dropped until it does", port.name);
            side.state = State::Stalled;
        }
    }

    /// Takes a stalled radio back when it moves, and drops what it sends for indices that have passed.
    pub(super) fn resume(&mut self, index: usize) {
        let [tx_position, rx_position] = Role::BOTH.map(|role| self.position(self.radios[index].side(role).direction));
        let radio = &mut self.radios[index];
        radio.is_starting = radio.is_starting && radio.tx.queued() == 0;
        if radio.rx.state == State::Stalled && !radio.is_starting && !radio.rx.is_full(self.capacity) {
            let missed = rx_position.saturating_sub(radio.rx.next);
            warn!("{} receives again, and has missed {missed} samples", radio.name);
            (radio.rx.state, radio.rx.next) = (State::On, radio.rx.next + missed);
            // Its clock has lost those samples in both directions.
            radio.tx.next += if radio.is_timed { missed } else { 0 };
            self.revision += 1;
        }
        if radio.tx.state == State::Stalled && radio.tx.queued() > 0 {
            let late = tx_position.saturating_sub(radio.tx.next);
            if late > 0 && radio.is_timed {
                warn!(
                    "{} sends again, {late} samples late; those are dropped, so that it keeps its timing",
                    radio.name
                );
            } else {
                radio.tx.next += late;
                info!("{} sends from sample {} on, after {late} zeros", radio.name, radio.tx.next);
            }
            radio.tx.state = State::On;
            self.revision += 1;
        }
        if radio.tx.state == State::On && radio.tx.next < tx_position {
            let late = (tx_position - radio.tx.next).min(radio.tx.queued() as u64);
            radio.tx.next += radio.tx.discard(late as usize) as u64;
        }
    }
}

/// Adds to the idle time of the ports that `should_move`, and finds one whose time is up.
fn age(ports: &mut [Port], elapsed: Duration, timeout: Duration, should_move: impl Fn(&Port) -> bool) -> Option<&Port> {
    for port in ports.iter_mut() {
        port.idle = if should_move(port) { port.idle + elapsed } else { Duration::ZERO };
    }
    ports.iter().find(|port| port.idle >= timeout)
}
