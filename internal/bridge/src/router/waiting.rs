//! Why nothing flows: which port the bridge waits for, and what to check.

use std::time::Duration;

use super::Router;
use super::radio::{Port, Side, State};
use crate::Role;

/// A wait that lasts this long is logged.
const PATIENCE: Duration = Duration::from_secs(2);

impl Router {
    /// What the bridge waits for at one side of a radio, if anything.
    pub(super) fn waits_for(&self, index: usize, role: Role) -> Option<String> {
        let side = self.radios[index].side(role);
        if let Some((port, name)) = find(side, |port| !port.is_connected && !port.has_ended) {
            let advice = match role {
                Role::Tx => "nothing answers there; start the radio, and check that this is its tx_port, or its sink's",
                Role::Rx => "no radio has connected; start it, and check that this is its rx_port, or its source's",
            };
            return Some(format!("{name}: {}", port.problem.as_deref().unwrap_or(advice)));
        }
        if role == Role::Tx && side.state == State::Off && self.radios[index].rx.is_connected() {
            let (_, name) = find(side, |port| port.queue.is_empty())?;
            return Some(format!("{name}: the radio is connected, and is let in as soon as it sends"));
        }
        let flow = &self.flows[side.direction as usize];
        let is_stuck = side.state == State::On && flow.still >= PATIENCE && !self.waits_for_all && !self.is_paused();
        if !is_stuck && side.state != State::Stalled {
            return None;
        }
        if role == Role::Rx {
            let (_, name) = find(side, |port| port.queue.is_full(self.capacity))?;
            return Some(format!(
                "{name}: the radio is connected, but takes no samples; check that it runs and reads every antenna"
            ));
        }
        // In a closed loop all radios are silent, and the one to blame is the one that has heard enough to go on.
        let other_is_to_blame = (0..self.radios.len()).any(|other| self.is_to_blame(other));
        let is_suspect = side.state == State::Stalled || self.is_behind(index) || !other_is_to_blame;
        let (_, name) = find(side, |port| port.queue.is_empty()).filter(|_| is_suspect)?;
        Some(format!(
            "{name}: the radio is connected, but sends no samples; check that it runs and sends on every antenna, and \
             restart it if it is older than the bridge"
        ))
    }

    /// Whether a radio explains why another sends nothing.
    fn is_to_blame(&self, index: usize) -> bool {
        let radio = &self.radios[index];
        let is_silent = radio.tx.state == State::On && radio.tx.queued() == 0 && self.is_behind(index);
        let is_missed = |side: &Side, role| !side.is_connected() && self.active(side.direction, role).next().is_none();
        let is_deaf = radio.rx.state == State::On && radio.rx.is_full(self.capacity);
        is_silent || is_deaf || is_missed(&radio.tx, Role::Tx) || is_missed(&radio.rx, Role::Rx)
    }

    /// Logs each wait once.
    pub(super) fn report_waiting(&mut self, elapsed: Duration) {
        self.flows.iter_mut().for_each(|flow| flow.still += elapsed);
        for (index, role) in (0..self.radios.len()).flat_map(|index| Role::BOTH.map(|role| (index, role))) {
            let now = self.waits_for(index, role);
            let side = self.radios[index].side_mut(role);
            let lasted = if side.unchanged.0 == now { side.unchanged.1 + elapsed } else { Duration::ZERO };
            // A silent port has had its time already, and a stalled one has been named.
            let is_due = lasted >= PATIENCE || (side.state == State::On && side.is_connected());
            if is_due && side.told != now {
                if let Some(text) = now.as_ref().filter(|_| side.state != State::Stalled) {
                    tracing::warn!("waiting for {text}");
                }
                side.told.clone_from(&now);
            }
            side.unchanged = (now, lasted);
        }
    }
}

/// The first such port, and a name that stands for all of them.
fn find(side: &Side, is_such: impl Fn(&Port) -> bool) -> Option<(&Port, String)> {
    let mut ports = side.ports.iter().filter(|port| is_such(port));
    let first = ports.next()?;
    Some(match ports.count() {
        0 => (first, first.name.clone()),
        others => (first, format!("{}, and {others} more of its ports", first.name)),
    })
}
