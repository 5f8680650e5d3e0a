//! The UE's side of the protocol.

use blindlink_link::{Port, Role, Transfers};
use blindlink_modem::{Format, Traffic};
use blindlink_node::metrics::Exposition;
use blindlink_node::{Node, NodeError};
use blindlink_proto::v1::from_ue::Kind as Sent;
use blindlink_proto::v1::to_ue::Kind as Heard;
use blindlink_proto::v1::{self, FromUe, ToUe, UeReport};
use blindlink_proto::{Counts, FRAMES_IN_FLIGHT, MAX_FRAMES_IN_FLIGHT, VERSION};

use crate::radio::Radio;

/// All that a UE is told before it attaches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Its place in the cell, from 0.
    pub id: u32,
    /// Its files, if the cell carries the coded link.
    pub transfers: Transfers,
    /// Threads for the signal processing. `None` leaves the number to `Pool::for_cell`.
    pub threads: Option<usize>,
}

impl Config {
    /// A UE with no files.
    pub fn new(id: u32) -> Self {
        Self { id, transfers: Transfers::default(), threads: None }
    }
}

/// Sums since the UE was made. They hold only frames that arrived whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Downlink parts heard.
    pub frames: u64,
    /// Bits of the test stream.
    pub bits: u64,
    /// Those that were wrong.
    pub bit_errors: u64,
    /// What the coded link delivered in order.
    pub delivered_bytes: u64,
    /// Connections on which the emulator answered.
    pub connections: u64,
}

/// A UE, with no socket or clock.
pub struct Ue {
    config: Config,
    /// One for each format that a frame in flight may have, oldest first.
    radios: Vec<Radio>,
    port: Option<Port>,
    received: Counts,
    scatter_wanted: bool,
    totals: Totals,
}

impl Ue {
    /// Refuses a file that cannot be sent.
    pub fn new(config: Config) -> Result<Self, NodeError> {
        config.transfers.check().map_err(NodeError::unfit)?;
        let (received, totals) = Default::default();
        Ok(Self { config, radios: Vec::new(), port: None, received, scatter_wanted: false, totals })
    }

    /// Its place in the cell.
    pub fn id(&self) -> u32 {
        self.config.id
    }

    /// The latest format on this connection.
    pub fn format(&self) -> Option<&Format> {
        self.radios.last().map(|radio| &radio.format)
    }

    /// Adds points for a display to the next report.
    pub fn request_scatter(&mut self) {
        self.scatter_wanted = true;
    }

    fn enter(&mut self, format: &v1::Format) -> Result<(), NodeError> {
        let radio = Radio::new(format, self.config.id as usize, self.config.threads)?;
        if radio.format.traffic == Traffic::Link && self.port.is_none() {
            let (user, frames_in_flight) = (self.config.id as usize, FRAMES_IN_FLIGHT as u64);
            let end = blindlink_link::Config { role: Role::Ue, user, frames_in_flight };
            self.port = Some(Port::new(end, &radio.format, &self.config.transfers).map_err(NodeError::unfit)?);
        }
        self.totals.connections += u64::from(self.radios.is_empty());
        self.radios.retain(|older| older.first_frame < radio.first_frame);
        self.radios.push(radio);
        Ok(())
    }

    /// The radio for `frame`, and the port if that frame carries the link.
    fn tune(&mut self, frame: u64) -> Result<(&mut Radio, Option<&mut Port>), NodeError> {
        let oldest_in_flight = frame.saturating_sub(MAX_FRAMES_IN_FLIGHT as u64);
        while self.radios.get(1).is_some_and(|next| next.first_frame <= oldest_in_flight) {
            self.radios.remove(0);
        }
        let radio = self.radios.iter_mut().rfind(|radio| radio.first_frame <= frame);
        let radio = radio.ok_or_else(|| NodeError::Protocol(format!("frame {frame} came before its format")))?;
        let mut port = self.port.as_mut().filter(|_| radio.format.traffic == Traffic::Link);
        if let Some(port) = &mut port {
            port.adopt(&radio.format).map_err(NodeError::unfit)?;
            port.session().set_pool(radio.pool.clone());
        }
        Ok((radio, port))
    }

    /// Takes a block, and reports on its frame once that is whole.
    fn hear(&mut self, block: &v1::Samples) -> Result<Option<UeReport>, NodeError> {
        let (frame, scatter_wanted) = (block.frame, self.scatter_wanted);
        let (radio, port) = self.tune(frame)?;
        let Some(combined) = radio.hear(block)? else { return Ok(None) };
        let mut report = UeReport { frame, ..Default::default() };
        if let Some(port) = port {
            let before = port.session().progress();
            port.receive(frame, combined);
            let after = port.session().progress();
            report.delivered_bytes = after.link.delivered_bytes - before.link.delivered_bytes;
            report.delivered_files = (after.files_received - before.files_received) as u32;
        } else {
            let count = radio.count_errors(frame);
            (report.bits, report.bit_errors) = (count.bits, count.errors);
        }
        report.scatter = scatter_wanted.then(|| radio.scatter());
        radio.release();
        report.received = self.received.to_vec();
        self.scatter_wanted = false;
        self.totals.frames += 1;
        self.totals.bits += report.bits;
        self.totals.bit_errors += report.bit_errors;
        self.totals.delivered_bytes += report.delivered_bytes;
        Ok(Some(report))
    }
}

impl Node for Ue {
    const NAME: &str = "ue";
    type Incoming = ToUe;
    type Outgoing = FromUe;
    type Totals = Totals;

    fn ports(&mut self) -> &mut [Port] {
        self.port.as_mut_slice()
    }

    fn totals(&self) -> Totals {
        self.totals
    }

    fn describe(totals: &Totals, page: &mut Exposition) {
        page.family("ue_frames_total", "Downlink parts heard.").value(totals.frames);
        page.family("ue_bit_decisions_total", "Bits of the test stream.").value(totals.bits);
        page.family("ue_bit_errors_total", "Bits of the test stream that were wrong.").value(totals.bit_errors);
        page.family("ue_delivered_bytes_total", "What the coded link delivered in order.")
            .value(totals.delivered_bytes);
        page.family("ue_connections_total", "Connections on which the emulator answered.").value(totals.connections);
    }

    fn hello(&mut self, instance: u64) -> FromUe {
        self.radios.clear();
        self.received = Counts::default();
        Sent::Hello(v1::UeHello { version: VERSION, id: self.config.id, instance, knows_track_timing: true }).into()
    }

    fn handle(&mut self, message: ToUe, out: &mut Vec<FromUe>) -> Result<(), NodeError> {
        self.received.add(&message);
        match message.kind {
            Some(Heard::Format(format)) => self.enter(&format)?,
            Some(Heard::Grant(grant)) => {
                let (radio, port) = self.tune(grant.frame)?;
                if radio.can_repeat() {
                    out.push(Sent::Repeat(v1::Repeat { frame: grant.frame }).into());
                } else {
                    radio.transmit(grant.frame, port, |block| out.push(Sent::Samples(block).into()));
                }
            }
            Some(Heard::Samples(block)) => out.extend(self.hear(&block)?.map(|report| Sent::Report(report).into())),
            // A later emulator may send kinds that this version has no use for.
            None => {}
        }
        Ok(())
    }
}
