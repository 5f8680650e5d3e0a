//! What the operator sees.

use std::time::Duration;

use blindlink_channel::Level;
use blindlink_proto::v1::{BridgeDirection, BridgePort, BridgeStatus};

use super::Router;
use super::radio::State;
use crate::{Direction, PortId, Role, schedule};

/// Speeds and levels are means over this time.
const PERIOD: Duration = Duration::from_secs(1);

impl Router {
    /// Lets time pass for the speeds and the levels.
    pub fn measure(&mut self, elapsed: Duration) {
        self.measuring += elapsed;
        if self.measuring < PERIOD {
            return;
        }
        let real_time = std::mem::take(&mut self.measuring).as_secs_f64() * self.settings.sample_rate_hz;
        for flow in &mut self.flows {
            flow.speed = (flow.position - std::mem::replace(&mut flow.measured_from, flow.position)) as f64 / real_time;
        }
        for radio in &mut self.radios {
            radio.tx.ports.iter_mut().chain(&mut radio.rx.ports).for_each(|port| port.meter.close_period());
        }
    }

    /// The settings are those of the first frame that has not started.
    pub fn status(&self) -> BridgeStatus {
        let (mut settings, next_frame) = (self.settings.clone(), self.next_frame());
        let first = schedule::first_sample(next_frame, settings.sample_rate_hz);
        for change in self.flows[self.directions[0] as usize].schedule.due(first) {
            schedule::apply(change, &mut settings);
        }
        let losses = settings.channel.path_loss_db.iter().copied().cycle().chain(std::iter::repeat(0.0));
        let sides = || (0..self.radios.len()).flat_map(|radio| Role::BOTH.map(|role| (radio, role)));
        BridgeStatus {
            next_frame,
            paused: self.is_paused(),
            sample_rate_hz: settings.sample_rate_hz,
            channel: self.channel_name.clone(),
            snr_db: settings.snr_db,
            doppler_hz: settings.channel.doppler_hz,
            path_loss_db: losses.take(settings.users).collect(),
            directions: self.directions.iter().map(|&direction| self.direction_status(direction)).collect(),
            ports: sides().flat_map(|(radio, role)| self.port_statuses(radio, role)).collect(),
            waiting_for: sides().filter_map(|(radio, role)| self.waits_for(radio, role)).collect(),
        }
    }

    fn direction_status(&self, direction: Direction) -> BridgeDirection {
        let flow = &self.flows[direction as usize];
        BridgeDirection {
            name: direction.name().into(),
            samples: flow.position,
            speed: flow.speed,
            level_db: flow.level.and_then(Level::db),
        }
    }

    fn port_statuses(&self, radio: usize, role: Role) -> impl Iterator<Item = BridgePort> {
        let side = self.radios[radio].side(role);
        side.ports.iter().enumerate().map(move |(antenna, port)| BridgePort {
            radio: radio.checked_sub(1).map_or("bs".into(), |user| format!("ue{user}")),
            setting: PortId { radio, role, antenna }.setting(),
            antenna: antenna as u32,
            address: port.endpoint.clone(),
            state: match side.state {
                _ if !port.is_connected => "absent",
                State::Off => "connected",
                State::On => "on",
                State::Stalled => "stalled",
            }
            .into(),
            samples: port.samples,
            level_db: port.meter.level_db(),
            dropped_samples: port.dropped,
            inserted_samples: port.inserted,
            oversized_messages: port.oversized,
            partial_messages: port.partial,
            non_finite_samples: port.non_finite,
        })
    }
}
