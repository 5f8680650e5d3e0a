//! A cell's status. The fields' names are its JSON keys.
#![allow(missing_docs, reason = "docs/dashboard.md describes the keys")]

use blindlink_modem::Modulation;
use blindlink_proto::v1::{BridgeStatus, CellStatus, NodeStatus, Revision, UeStatus};
use serde::Serialize;

use crate::JSON_VERSION;
use crate::tally::ratio;

#[derive(Clone, Debug, Serialize)]
pub struct Status {
    version: u32,
    pub paused: bool,
    pub next_frame: u64,
    #[serde(flatten)]
    pub setting: Setting,
    pub schemes: Vec<String>,
    pub base_station: Node,
    pub users: Vec<User>,
    /// Where there is this, it is a bridge that answered, and the rest says nothing.
    #[serde(skip)]
    pub bridge: Option<BridgeStatus>,
}

/// What holds from one change to the next.
#[derive(Clone, Debug, Serialize)]
pub struct Setting {
    pub first_frame: u64,
    pub scheme: String,
    pub antennas: u32,
    pub modulation: &'static str,
    pub snr_db: f64,
    pub csit: &'static str,
    pub channel: String,
    pub doppler_hz: f64,
    pub predict: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Node {
    pub attached: bool,
    pub gone_because: Option<String>,
}

/// Its counts begin at the setting's first frame.
#[derive(Clone, Debug, Serialize)]
pub struct User {
    pub id: u32,
    #[serde(flatten)]
    pub node: Node,
    pub frames: u64,
    pub bits: u64,
    pub bit_errors: u64,
    pub ber: Option<f64>,
    pub delivered_bytes: u64,
}

impl From<Revision> for Setting {
    fn from(revision: Revision) -> Self {
        let csit = revision.csit().name();
        let Revision { first_frame, format, antennas, snr_db, scheme, doppler_hz, channel, predict, .. } = revision;
        let modulation = Modulation::from(format.unwrap_or_default().modulation()).name();
        Self { first_frame, scheme, antennas, modulation, snr_db, csit, channel, doppler_hz, predict }
    }
}

impl From<Option<NodeStatus>> for Node {
    fn from(node: Option<NodeStatus>) -> Self {
        let NodeStatus { attached, gone_because, .. } = node.unwrap_or_default();
        Self { attached, gone_because: Some(gone_because).filter(|reason| !attached && !reason.is_empty()) }
    }
}

impl From<UeStatus> for User {
    fn from(UeStatus { id, node, frames, bits, bit_errors, delivered_bytes, .. }: UeStatus) -> Self {
        let ber = ratio(bit_errors as f64, bits);
        Self { id, node: node.into(), frames, bits, bit_errors, ber, delivered_bytes }
    }
}

impl From<CellStatus> for Status {
    fn from(status: CellStatus) -> Self {
        Self {
            version: JSON_VERSION,
            paused: status.paused,
            next_frame: status.next_frame,
            setting: status.revision.unwrap_or_default().into(),
            schemes: status.schemes,
            base_station: status.base_station.into(),
            users: status.ues.into_iter().map(User::from).collect(),
            bridge: status.bridge,
        }
    }
}
