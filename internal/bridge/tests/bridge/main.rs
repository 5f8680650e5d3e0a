//! The bridge's core, with radios in memory and on virtual time. `tests/system/test_bridge.py` has real ZeroMQ peers.

mod cell;
mod restarts;
mod samples;

use std::time::Duration;

use blindlink_bridge::{Channels, Config, Direction, Endpoint, PortId, Ports, Role, Router};
use blindlink_channel::{ChannelConfig, Model, RadioConfig};
use blindlink_modem::num_complex::Complex32;
use blindlink_proto::v1::BridgePort;
use bytes::Bytes;

const STALL_TIMEOUT: Duration = Duration::from_secs(5);

/// Both directions, with as many antennas at each UE as at the base station.
fn config(model: Model, users: usize, antennas: usize, sample_rate_hz: f64) -> Config {
    let mut channel = ChannelConfig::default();
    (channel.model, channel.antennas) = (model, antennas);
    let list = vec![Endpoint { host: "127.0.0.1".into(), port: 1 }; antennas];
    Config {
        radios: RadioConfig { users, ue_antennas: antennas, ..RadioConfig::new(channel, sample_rate_hz) },
        channel_name: String::new(),
        ports: vec![Ports { tx: list.clone(), rx: list }; 1 + users],
        stall_timeout: STALL_TIMEOUT,
        wait_for_all: false,
        timeline: Vec::new(),
        threads: 1,
    }
}

fn tx(radio: usize, antenna: usize) -> PortId {
    PortId { radio, role: Role::Tx, antenna }
}

fn rx(radio: usize, antenna: usize) -> PortId {
    PortId { radio, role: Role::Rx, antenna }
}

/// A bridge without its sockets.
struct Core {
    router: Router,
    channels: Vec<(Direction, Channels)>,
    ports: Vec<PortId>,
}

impl Core {
    fn new(config: &Config) -> Self {
        let channels = |direction| (direction, Channels::new(&config.radios, direction, config.threads).unwrap());
        Self {
            router: Router::new(config).unwrap(),
            channels: config.directions().into_iter().map(channels).collect(),
            ports: config.endpoints().map(|(id, _)| id).collect(),
        }
    }

    /// With every radio there from sample 0.
    fn connected(config: &Config) -> Self {
        let mut core = Self::new(&Config { wait_for_all: true, ..config.clone() });
        core.ports.iter().for_each(|&id| core.router.connect(id));
        core
    }

    /// Carries all that can be.
    fn run(&mut self) {
        for (direction, channels) in &mut self.channels {
            while let Some(block) = self.router.take(*direction) {
                self.router.deliver(*direction, channels.carry(block));
            }
        }
    }

    fn send(&mut self, id: PortId, samples: &[Complex32]) {
        self.router.push(id, Bytes::copy_from_slice(bytemuck::cast_slice(samples)));
    }

    fn receive(&mut self, id: PortId, limit: usize) -> Vec<Complex32> {
        let bytes = self.router.pop(id, limit).unwrap_or_default().concat();
        bytes.chunks(size_of::<Complex32>()).map(bytemuck::pod_read_unaligned).collect()
    }

    fn port(&self, id: PortId) -> BridgePort {
        self.router.status().ports.swap_remove(self.ports.iter().position(|other| *other == id).unwrap())
    }
}
