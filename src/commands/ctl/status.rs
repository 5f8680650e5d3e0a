//! A cell's status, as JSON or as text.

use std::fmt;

use blindlink_modem::Modulation;
use blindlink_proto::v1::{CellStatus, NodeStatus, UeStatus};
use serde::Serialize;

use crate::output::{JSON_VERSION, printable};

#[derive(Serialize)]
pub struct Status {
    version: u32,
    paused: bool,
    next_frame: u64,
    /// The first frame with these settings, where the users' counts begin.
    first_frame: u64,
    scheme: String,
    schemes: Vec<String>,
    antennas: u32,
    modulation: &'static str,
    snr_db: f64,
    csit: &'static str,
    doppler_hz: f64,
    channel: String,
    base_station: Node,
    users: Vec<User>,
}

#[derive(Serialize)]
struct Node {
    attached: bool,
    gone_because: Option<String>,
}

#[derive(Serialize)]
struct User {
    id: u32,
    #[serde(flatten)]
    node: Node,
    frames: u64,
    bits: u64,
    bit_errors: u64,
    ber: Option<f64>,
    delivered_bytes: u64,
}

impl From<Option<NodeStatus>> for Node {
    fn from(node: Option<NodeStatus>) -> Self {
        let NodeStatus { attached, gone_because, .. } = node.unwrap_or_default();
        Self { attached, gone_because: Some(gone_because).filter(|reason| !attached && !reason.is_empty()) }
    }
}

impl From<UeStatus> for User {
    fn from(UeStatus { id, node, frames, bits, bit_errors, delivered_bytes, .. }: UeStatus) -> Self {
        let ber = (bits > 0).then(|| bit_errors as f64 / bits as f64);
        Self { id, node: node.into(), frames, bits, bit_errors, ber, delivered_bytes }
    }
}

impl From<CellStatus> for Status {
    fn from(status: CellStatus) -> Self {
        let revision = status.revision.unwrap_or_default();
        Self {
            version: JSON_VERSION,
            paused: status.paused,
            next_frame: status.next_frame,
            first_frame: revision.first_frame,
            schemes: status.schemes,
            antennas: revision.antennas,
            modulation: Modulation::from(revision.format.unwrap_or_default().modulation()).name(),
            snr_db: revision.snr_db,
            csit: revision.csit().name(),
            doppler_hz: revision.doppler_hz,
            scheme: revision.scheme,
            channel: revision.channel,
            base_station: status.base_station.into(),
            users: status.ues.into_iter().map(User::from).collect(),
        }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.gone_because {
            Some(reason) => write!(f, "gone: {}", printable(reason)),
            None => f.write_str(if self.attached { "attached" } else { "not attached" }),
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { next_frame, first_frame, antennas, modulation, snr_db, csit, doppler_hz, .. } = self;
        let state = match self.base_station.attached && self.users.iter().any(|user| user.node.attached) {
            _ if self.paused => "paused",
            true => "running",
            false => "waiting for nodes",
        };
        let scheme = if self.scheme.is_empty() { "no scheme yet".into() } else { printable(&self.scheme) };
        writeln!(f, "cell          {state}, before frame {next_frame}")?;
        writeln!(f, "channel       {}, SNR {snr_db} dB, Doppler {doppler_hz} Hz", printable(&self.channel))?;
        writeln!(f, "downlink      {scheme}, {modulation}, csit {csit}, N = {antennas}")?;
        writeln!(f, "base station  {}", self.base_station)?;
        writeln!(f, "\nsince frame {first_frame}:")?;
        writeln!(f, "UE {:>10} {:>14} {:>12} {:>9} {:>12}", "frames", "bits", "errors", "BER", "link bytes")?;
        for User { id, node, frames, bits, bit_errors, ber, delivered_bytes } in &self.users {
            let ber = ber.map_or("-".into(), |ber| format!("{ber:.2e}"));
            writeln!(f, "{id:>2} {frames:>10} {bits:>14} {bit_errors:>12} {ber:>9} {delivered_bytes:>12}  {node}")?;
        }
        Ok(())
    }
}
