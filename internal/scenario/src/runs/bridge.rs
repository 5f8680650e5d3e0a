//! The bridge's configuration: its ports, and the radios that they make.

use std::collections::HashMap;
use std::time::Duration;

use blindlink_bridge::{Config, Endpoint, Ports};
use blindlink_modem::{MAX_ANTENNAS, MAX_USERS};

use crate::keys::*;
use crate::{Change, Error, Key, Mention, Settings};

/// Why four lists of ports make no bridge.
#[derive(Debug, thiserror::Error)]
enum PortError {
    #[error(
        "no ports are given: add `bs-tx` and `ue-rx` for a downlink, `ue-tx` and `bs-rx` for an uplink, or all four"
    )]
    None,
    #[error("{0} has nothing at the other end: add `{1}`")]
    OneEnd(Mention, &'static str),
    #[error("{0} has {1} ports and {2} has {3}: give each antenna one of each")]
    Unequal(Mention, usize, Mention, usize),
    #[error("{0} is {1}, but the base station has {2} port(s) each way: list one for each antenna, or leave it out")]
    Antennas(Mention, usize, usize),
    #[error(
        "the UEs have {0} port(s) each way, which is no multiple of {1}, {2}: list one for each antenna, UE after UE"
    )]
    PartOfUe(usize, Mention, usize),
    #[error("the ports make {0} {1}, past the limit of {2}: list fewer")]
    TooMany(usize, &'static str, usize),
    #[error("{0} is in {1} and again in {2}: give each antenna its own port in each direction")]
    Twice(Endpoint, Mention, Mention),
    #[error("{0}: {1} cannot be dialled: name the radio's host and port, such as tcp://127.0.0.1:2000")]
    Vague(Mention, Endpoint),
    #[error("{0} {1} is beyond loopback, and ZeroMQ has no authentication: add `insecure` on a network that you trust")]
    Exposed(Mention, Endpoint),
}

impl From<PortError> for Error {
    fn from(error: PortError) -> Self {
        Self::refused(error)
    }
}

impl Settings {
    /// The bridge that these settings describe. It reads the trace, if there is one.
    pub fn bridge(&self) -> Result<Config, Error> {
        let [bs_tx, bs_rx, ue_tx, ue_rx] = self.port_lists()?;
        let antennas = self.ports_each_way((&BS_TX, &bs_tx), (&BS_RX, &bs_rx))?;
        let ue_ports = self.ports_each_way((&UE_TX, &ue_tx), (&UE_RX, &ue_rx))?;
        let ue_antennas: usize = self.require(&RADIO_UE_ANTENNAS)?;
        let users = ue_ports / ue_antennas;
        if let Some(given) = self.get(&RADIO_ANTENNAS).filter(|given| *given != antennas) {
            return Err(PortError::Antennas(self.origin(&RADIO_ANTENNAS), given, antennas).into());
        } else if !ue_ports.is_multiple_of(ue_antennas) {
            return Err(PortError::PartOfUe(ue_ports, self.origin(&RADIO_UE_ANTENNAS), ue_antennas).into());
        } else if antennas > MAX_ANTENNAS {
            return Err(PortError::TooMany(antennas, "antennas", MAX_ANTENNAS).into());
        } else if users > MAX_USERS {
            return Err(PortError::TooMany(users, "UEs", MAX_USERS).into());
        }
        if let Some(key) = [&FDD, &UPLINK_LEVEL_DB].into_iter().find(|key| bs_rx.is_empty() && self.is_changed(key)) {
            return Err(Error::NoEffect { setting: self.origin(key), advice: "there is no uplink" });
        }
        let of_ue = |list: &[Endpoint], user| list.chunks(ue_antennas).nth(user).unwrap_or_default().to_vec();
        let ues = (0..users).map(|user| Ports { tx: of_ue(&ue_tx, user), rx: of_ue(&ue_rx, user) });
        let radios = self.radios(antennas, users, self.require(&RADIO_SAMPLE_RATE_HZ)?)?;
        Ok(Config {
            channel_name: self.channel_name(&radios.channel.model),
            radios,
            ports: [Ports { tx: bs_tx, rx: bs_rx }].into_iter().chain(ues).collect(),
            stall_timeout: Duration::from_secs_f64(self.require(&STALL_TIMEOUT)?),
            wait_for_all: self.on(&WAIT_FOR_ALL),
            timeline: self.timeline().iter().map(Change::request).collect(),
            threads: self.threads(),
        })
    }

    /// The lists of [`PORTS`], in its order.
    fn port_lists(&self) -> Result<[Vec<Endpoint>; 4], Error> {
        for (one, other) in [(&BS_TX, &UE_RX), (&UE_RX, &BS_TX), (&UE_TX, &BS_RX), (&BS_RX, &UE_TX)] {
            if self.given(one) && !self.given(other) {
                return Err(PortError::OneEnd(self.origin(one), other.name).into());
            }
        }
        let (mut lists, mut seen) = (<[Vec<Endpoint>; 4]>::default(), HashMap::new());
        for (key, list) in PORTS.keys.iter().zip(&mut lists) {
            let (setting, is_dialled) = (self.origin(key), [BS_TX, UE_TX].contains(key));
            for text in self.all::<String>(key).iter().flat_map(|texts| texts.split(',')) {
                let endpoint: Endpoint = text.trim().parse().map_err(|cause| self.unusable(key, cause))?;
                let place = (endpoint.host.replace("localhost", "127.0.0.1"), endpoint.port);
                if is_dialled && !endpoint.is_specific() {
                    return Err(PortError::Vague(setting, endpoint).into());
                } else if !is_dialled && !endpoint.is_local() && !self.on(&INSECURE) {
                    return Err(PortError::Exposed(setting, endpoint).into());
                } else if let Some(first) = seen.insert(place, key).filter(|_| endpoint.port != 0) {
                    return Err(PortError::Twice(endpoint, self.origin(first), setting).into());
                }
                list.push(endpoint);
            }
            if let Some(exposed) = list.iter().find(|endpoint| !is_dialled && !endpoint.is_local()) {
                tracing::warn!("{setting} {exposed} is beyond loopback: whoever can connect may take those samples");
            }
        }
        if seen.is_empty() { Err(PortError::None.into()) } else { Ok(lists) }
    }

    fn ports_each_way(&self, tx: (&Key, &[Endpoint]), rx: (&Key, &[Endpoint])) -> Result<usize, Error> {
        match (tx.1.len(), rx.1.len()) {
            (count, 0) | (0, count) => Ok(count),
            (sent, heard) if sent == heard => Ok(sent),
            (sent, heard) => Err(PortError::Unequal(self.origin(tx.0), sent, self.origin(rx.0), heard).into()),
        }
    }
}
