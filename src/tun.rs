//! IP packets in `bs` and `ue`: between one TUN device and the node's links.

mod address;
#[cfg(target_os = "linux")]
mod device;
mod routes;

use std::fs::File;
use std::io::{self, Read, Write};

use blindlink_link::{MAX_PACKET_BYTES, Port, Role};
use blindlink_proto::node::NodeError;
use tracing::{debug, info};

use self::address::Cidr;
use self::routes::Routes;
use crate::error::Failure;
use crate::settings::keys::TUN_ADDRESS;
use crate::settings::{Settings, keys};

/// The kernel's limit.
const MAX_NAME_BYTES: usize = 15;
/// Reading stops here until the next message, so that a flood of packets cannot hold up the frames.
const BURST_PACKETS: usize = 256;

/// The packets that a node has lost, by the reason.
#[derive(Clone, Copy, Default)]
pub struct Drops {
    /// A link's queue was full.
    pub queue_full: u64,
    /// The kernel's queue was full, since the node reads it only as frames come.
    pub device_full: u64,
    /// The link that it was for was not connected.
    pub no_link: u64,
    /// It came over the air, and was not IP, had gone round in a circle, or met a device that was down.
    pub refused: u64,
}

/// The packets that the kernel could not queue for the device `name`.
pub fn dropped_by_kernel(name: &str) -> Option<u64> {
    // Unlike /sys, this is always of our own network namespace. Eight columns are for receiving, and the fourth
    // of those for sending holds the drops.
    let table = std::fs::read_to_string("/proc/self/net/dev").ok()?;
    let row = table.lines().find_map(|row| row.trim_start().strip_prefix(name)?.strip_prefix(':'))?;
    row.split_whitespace().nth(8 + 3)?.parse().ok()
}

/// A node's device.
pub struct Tunnel {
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
    /// Opens the device that `--tun` names, if it names one.
    pub fn open(settings: &Settings, role: Role) -> Result<Option<Self>, Failure> {
        let addresses = Cidr::parse_all(&settings.all::<String>(&TUN_ADDRESS))
            .map_err(|problem| Failure::input(format!("{}: {problem}", settings.origin(&TUN_ADDRESS))))?;
        let Some(name) = settings.get::<String>(&keys::TUN) else {
            let lonely = || Failure::input(format!("{} needs --tun NAME", settings.origin(&TUN_ADDRESS)));
            return if addresses.is_empty() { Ok(None) } else { Err(lonely()) };
        };
        if !is_device_name(&name) {
            return Err(Failure::input(format!(
                "{} is {name:?}, but a device's name is 1 to {MAX_NAME_BYTES} letters, digits, '-', '_' or '.', such as bl0",
                settings.origin(&keys::TUN)
            )));
        }
        let device = device::open(&name, &addresses)?;
        info!(device = name, "opened");
        let routes = (role == Role::BaseStation).then(Routes::default);
        Ok(Some(Self {
            name,
            device,
            routes,
            connections: Vec::new(),
            buffer: vec![0; MAX_PACKET_BYTES],
            drops: Drops::default(),
        }))
    }

    /// All but the kernel's, for which see [`dropped_by_kernel`].
    pub fn drops(&self) -> Drops {
        self.drops
    }

    /// Moves what is waiting, both ways. It never blocks.
    pub fn exchange(&mut self, ports: &mut [Port]) -> Result<(), NodeError> {
        self.connections.resize(ports.len(), 0);
        for (link, port) in ports.iter_mut().enumerate() {
            self.notice_connection(link, port);
            self.write_packets(link, port);
        }
        for _ in 0..BURST_PACKETS {
            match self.device.read(&mut self.buffer) {
                Ok(bytes) => self.send(bytes, ports),
                Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => break,
                Err(error) => return Err(NodeError::Failed(format!("lost the device {}: {error}", self.name))),
            }
        }
        let queue_full = ports.iter_mut().map(|port| port.session().progress().packets_dropped).sum();
        self.drops.queue_full = self.drops.queue_full.max(queue_full);
        Ok(())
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

fn is_device_name(name: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    (1..=MAX_NAME_BYTES).contains(&name.len()) && name.bytes().all(is_plain) && !matches!(name, "." | "..")
}

#[cfg(not(target_os = "linux"))]
mod device {
    use super::{Cidr, Failure, File};

    pub fn open(_name: &str, _addresses: &[Cidr]) -> Result<File, Failure> {
        Err(Failure::input("--tun needs Linux: run this node in a container or a virtual machine"))
    }
}
