//! The radios' ports, and what lies between them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use blindlink_channel::RadioConfig;
use blindlink_proto::Address;
use blindlink_proto::v1::ChangeRequest;

/// The settings of a bridge.
#[derive(Clone, Debug)]
pub struct Config {
    /// The channel. It has been validated.
    pub radios: RadioConfig,
    /// What the operator calls it.
    pub channel_name: String,
    /// The base station's ports and then each UE's. They agree with the channel's antennas and users.
    pub ports: Vec<Ports>,
    /// How long a UE may hold up the others before they go on without it.
    pub stall_timeout: Duration,
    /// Whether sample 0 waits for every radio.
    pub wait_for_all: bool,
    /// Changes to make at given frames.
    pub timeline: Vec<ChangeRequest>,
    /// Threads for both directions together.
    pub threads: usize,
}

impl Config {
    /// The directions that have ports.
    pub fn directions(&self) -> Vec<Direction> {
        let has = |&direction: &Direction| !self.ports[0].of(Role::of(0, direction)).is_empty();
        Direction::BOTH.into_iter().filter(has).collect()
    }

    /// Every port, radio after radio.
    pub fn endpoints(&self) -> impl Iterator<Item = (PortId, &Endpoint)> {
        self.ports.iter().enumerate().flat_map(|(radio, ports)| {
            Role::BOTH.into_iter().flat_map(move |role| {
                ports.of(role).iter().enumerate().map(move |(antenna, it)| (PortId { radio, role, antenna }, it))
            })
        })
    }
}

/// One radio's ports, an antenna each. A list is empty where that direction is not used.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    /// Where the radio sends: it binds these, and the bridge dials.
    pub tx: Vec<Endpoint>,
    /// Where it receives: the bridge binds these, and the radio dials.
    pub rx: Vec<Endpoint>,
}

impl Ports {
    pub(crate) fn of(&self, role: Role) -> &[Endpoint] {
        match role {
            Role::Tx => &self.tx,
            Role::Rx => &self.rx,
        }
    }

    /// What srsRAN takes as `device_args` to be this radio.
    pub fn device_args(&self, sample_rate_hz: f64) -> String {
        let mut arguments = Vec::new();
        for role in Role::BOTH {
            for (antenna, Endpoint { host, port }) in self.of(role).iter().enumerate() {
                // libzmq binds no name, and nobody can dial the wildcard.
                let host = match (role, host.as_str()) {
                    (_, "localhost") => "127.0.0.1",
                    (Role::Tx, _) if !self.tx[antenna].is_local() => ANY_HOST,
                    (Role::Rx, ANY_HOST | "::") => "BRIDGE_HOST",
                    (_, host) => host,
                };
                let number = if self.of(role).len() > 1 { antenna.to_string() } else { String::new() };
                arguments.push(format!("{}_port{number}={}", role.name(), Endpoint { host: host.into(), port: *port }));
            }
        }
        format!("{},base_srate={}e6", arguments.join(","), sample_rate_hz / 1e6)
    }
}

const ANY_HOST: &str = "0.0.0.0";

/// A ZeroMQ address: `tcp://HOST:PORT`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint {
    /// A name or an IP address.
    pub host: String,
    /// To bind 0 is to take a free one.
    pub port: u16,
}

/// A text that is no [`Endpoint`].
#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a ZeroMQ address over TCP: write it like tcp://127.0.0.1:2000")]
pub struct EndpointError(String);

impl Endpoint {
    fn address(&self) -> Address {
        Address::Tcp(self.host.clone(), self.port)
    }

    /// Whether only this host can reach it.
    pub fn is_local(&self) -> bool {
        self.address().is_local()
    }

    /// Whether it names one port of one host, as an address to dial must.
    pub fn is_specific(&self) -> bool {
        self.port != 0 && !matches!(self.host.as_str(), ANY_HOST | "::")
    }
}

impl FromStr for Endpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        match text.strip_prefix("tcp://").map(|rest| rest.replacen("*:", &format!("{ANY_HOST}:"), 1).parse()) {
            Some(Ok(Address::Tcp(host, port))) => Ok(Self { host, port }),
            _ => Err(EndpointError(text.into())),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "tcp://{}", self.address())
    }
}

/// Which way samples go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Direction {
    Downlink,
    Uplink,
}

impl Direction {
    pub(crate) const BOTH: [Self; 2] = [Self::Downlink, Self::Uplink];

    pub(crate) fn name(self) -> &'static str {
        ["downlink", "uplink"][self as usize]
    }
}

/// What a port is to its radio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Role {
    Tx,
    Rx,
}

impl Role {
    pub(crate) const BOTH: [Self; 2] = [Self::Tx, Self::Rx];

    /// What a radio does in a direction.
    pub(crate) fn of(radio: usize, direction: Direction) -> Self {
        if (radio == 0) == (direction == Direction::Downlink) { Self::Tx } else { Self::Rx }
    }

    pub(crate) fn name(self) -> &'static str {
        ["tx", "rx"][self as usize]
    }
}

/// One antenna's port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortId {
    /// The base station is 0, and UE k is k + 1.
    pub radio: usize,
    /// Whether the radio sends or receives there.
    pub role: Role,
    /// Counted from 0.
    pub antenna: usize,
}

impl PortId {
    /// The direction whose samples pass it.
    pub fn direction(self) -> Direction {
        if (self.radio == 0) == (self.role == Role::Tx) { Direction::Downlink } else { Direction::Uplink }
    }

    /// The setting that lists it.
    pub fn setting(self) -> String {
        format!("{}-{}", if self.radio == 0 { "bs" } else { "ue" }, self.role.name())
    }
}
