//! IP packets: between one TUN device and a node's links.

mod config;
#[cfg(target_os = "linux")]
mod device;
mod drops;
mod error;
mod routes;

use std::fs::File;
use std::io::{self, Read, Write};

use blindlink_link::{MAX_PACKET_BYTES, Port, Role};
use tracing::{debug, info};

pub use self::config::Config;
pub(crate) use self::drops::Drops;
pub use self::error::TunError;
use self::routes::Routes;

/// Reading stops here until the next message, so that a flood of packets cannot hold up the frames.
const BURST_PACKETS: usize = 256;

/// A node's device.
pub(crate) struct Tunnel {
    name: String,
    device: File,
    /// Only the base station has a choice of links.
    routes: Option<Routes>,
    /// For each link, the connections that it had opened when it was last looked at.
    connections: Vec<u64>,
    buffer: Vec<u8>,
    drops: Drops,
}

impl Tunnel {
    pub fn open(Config { role, name, addresses }: &Config) -> Result<Self, TunError> {
        let device = device::open(name, addresses)?;
        info!(device = name, "opened");
        let routes = (*role == Role::BaseStation).then(Routes::default);
        let (connections, buffer, drops) = (Vec::new(), vec![0; MAX_PACKET_BYTES], Drops::default());
        Ok(Self { name: name.clone(), device, routes, connections, buffer, drops })
    }

    /// Moves what is waiting, both ways, and returns the losses so far. It never blocks.
    pub fn exchange(&mut self, ports: &mut [Port]) -> Result<Drops, TunError> {
        self.connections.resize(ports.len(), 0);
        for (link, port) in ports.iter_mut().enumerate() {
            self.notice_connection(link, port);
            self.write_packets(link, port);
        }
        for _ in 0..BURST_PACKETS {
            match self.device.read(&mut self.buffer) {
                Ok(bytes) => self.send(bytes, ports),
                Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => break,
                Err(cause) => return Err(TunError::Io { action: format!("read the device {}", self.name), cause }),
            }
        }
        let queue_full = ports.iter_mut().map(|port| port.session().progress().packets_dropped).sum();
        self.drops.queue_full = self.drops.queue_full.max(queue_full);
        Ok(self.drops)
    }

    fn notice_connection(&mut self, link: usize, port: &mut Port) {
        let connections = port.session().progress().link.connections;
        if std::mem::replace(&mut self.connections[link], connections) != connections {
            info!(device = self.name, ue = self.routes.is_some().then_some(link), "carrying packets");
            // It may be another UE now, with other addresses.
            self.routes.iter_mut().for_each(|routes| routes.forget(link));
        }
    }

    fn write_packets(&mut self, link: usize, port: &mut Port) {
        while let Some(packet) = port.session().pop_packet() {
            let admitted = self.routes.as_mut().is_none_or(|routes| routes.admit(link, &packet));
            // The kernel refuses what is not IP, and everything while the device is down. That is only a lost packet.
            if !admitted {
                self.drops.refused += 1;
            } else if let Err(error) = self.device.write(&packet) {
                self.drops.refused += 1;
                debug!(device = self.name, "dropped a packet: {error}");
            }
        }
    }

    /// A link that is not connected is given nothing: the packet would be stale by the time that it left.
    fn send(&mut self, bytes: usize, ports: &mut [Port]) {
        let packet = &self.buffer[..bytes];
        let owner = self.routes.as_mut().and_then(|routes| routes.route(packet));
        let mut has_link = false;
        for (link, session) in ports.iter_mut().map(Port::session).enumerate() {
            if owner.is_none_or(|owner| owner == link) && session.is_connected() {
                session.push_packet(packet);
                has_link = true;
            }
        }
        self.drops.no_link += u64::from(!has_link);
    }
}

#[cfg(not(target_os = "linux"))]
mod device {
    pub fn open(_name: &str, _addresses: &[super::config::Cidr]) -> Result<super::File, super::TunError> {
        Err(super::TunError::NotLinux)
    }
}
