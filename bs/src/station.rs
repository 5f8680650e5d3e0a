//! The base station's side of the protocol.

use blindlink_link::{Port, Role, Transfers};
use blindlink_mimo::{DEFAULT_PEAK_DB, Scheme};
use blindlink_modem::{Signal, Traffic};
use blindlink_node::metrics::Exposition;
use blindlink_node::{Node, NodeError};
use blindlink_proto::v1::from_base_station::Kind as Sent;
use blindlink_proto::v1::to_base_station::Kind as Heard;
use blindlink_proto::v1::{self, FromBaseStation, ToBaseStation};
use blindlink_proto::{Cutter, FRAMES_IN_FLIGHT, VERSION};

use crate::offers::offers;
use crate::radio::Radio;

/// What a base station owns. The rest is the emulator's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The scheme, until an operator chooses another.
    pub scheme: Scheme,
    /// How far over the mean `ic-level` may raise a subcarrier's power.
    pub peak_db: f64,
    /// Whether it predicts the channel, until an operator says otherwise.
    pub predict: bool,
    /// With it the cell carries the coded link, and otherwise the test stream.
    pub link: Option<Transfers>,
    /// Threads for the signal processing. `None` leaves the number to `Pool::for_cell`.
    pub threads: Option<usize>,
}

impl Config {
    /// A base station that sends the test stream.
    pub fn new(scheme: Scheme) -> Self {
        Self { scheme, peak_db: DEFAULT_PEAK_DB, predict: false, link: None, threads: None }
    }
}

/// Sums since the base station was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Downlink parts sent.
    pub frames: u64,
    /// Blocks in which a user was in outage, over all users.
    pub outage_blocks: u64,
    /// Connections on which the emulator answered.
    pub connections: u64,
}

/// A base station, with no socket or clock.
pub struct BaseStation {
    config: Config,
    /// `None` until this connection has named its cell.
    radio: Option<Radio>,
    ports: Vec<Port>,
    sent: Signal,
    cutter: Cutter,
    totals: Totals,
}

impl BaseStation {
    /// Refuses a scheme that the UEs cannot receive, and a file that cannot be sent.
    pub fn new(config: Config) -> Result<Self, NodeError> {
        crate::check_scheme(config.scheme).map_err(NodeError::unfit)?;
        config.link.iter().try_for_each(Transfers::check).map_err(NodeError::unfit)?;
        let (sent, cutter, totals) = Default::default();
        Ok(Self { config, radio: None, ports: Vec::new(), sent, cutter, totals })
    }

    fn enter(&mut self, cell: &v1::Cell, out: &mut Vec<FromBaseStation>) -> Result<(), NodeError> {
        let mut radio = Radio::new(cell, &self.config)?;
        self.cutter.set_pool(radio.pool.clone());
        if self.radio.is_none() {
            let offers = offers(&self.config, &radio.format, radio.antennas)?;
            out.push(Sent::Offers(offers).into());
            self.totals.connections += 1;
        }
        if radio.format.traffic == Traffic::Link {
            let transfers = self.config.link.clone().unwrap_or_default();
            // A port outlives the connection, so that its transfer carries on.
            self.ports.truncate(radio.format.users);
            self.ports.iter_mut().try_for_each(|port| port.adopt(&radio.format)).map_err(NodeError::unfit)?;
            for user in self.ports.len()..radio.format.users {
                let frames_in_flight = FRAMES_IN_FLIGHT as u64;
                let end = blindlink_link::Config { role: Role::BaseStation, user, frames_in_flight };
                self.ports.push(Port::new(end, &radio.format, &transfers).map_err(NodeError::unfit)?);
            }
        }
        self.radio.iter_mut().for_each(|earlier| radio.inherit(earlier));
        self.radio = Some(radio);
        Ok(())
    }
}

impl Node for BaseStation {
    const NAME: &str = "bs";
    type Incoming = ToBaseStation;
    type Outgoing = FromBaseStation;
    type Totals = Totals;

    fn ports(&mut self) -> &mut [Port] {
        &mut self.ports
    }

    fn totals(&self) -> Totals {
        self.totals
    }

    fn describe(totals: &Totals, page: &mut Exposition) {
        page.family("bs_frames_total", "Downlink parts sent.").value(totals.frames);
        page.family("bs_outage_blocks_total", "Blocks in which a user could not be served.")
            .value(totals.outage_blocks);
        page.family("bs_connections_total", "Connections on which the emulator answered.").value(totals.connections);
    }

    fn hello(&mut self, instance: u64) -> FromBaseStation {
        self.radio = None;
        Sent::Hello(v1::BaseStationHello { version: VERSION, instance, knows_track_timing: true }).into()
    }

    fn handle(&mut self, message: ToBaseStation, out: &mut Vec<FromBaseStation>) -> Result<(), NodeError> {
        match (message.kind, &mut self.radio) {
            (Some(Heard::Cell(cell)), _) => self.enter(&cell, out)?,
            // A later emulator may send kinds that this version has no use for.
            (None, _) => {}
            (Some(_), None) => return Err(NodeError::Protocol("a frame came before the cell".into())),
            (Some(Heard::Samples(block)), Some(radio)) => radio.hear(&block)?,
            (Some(Heard::Genie(piece)), Some(radio)) => radio.learn(&piece)?,
            (Some(Heard::Request(request)), Some(radio)) => {
                let (frame, users) = (request.frame, 0..radio.format.users);
                let predict = request.predict.unwrap_or(self.config.predict);
                let transmitter = radio.answer(&request, predict, &mut self.ports, &mut self.sent)?;
                let outages = users.map(|user| transmitter.outages(user));
                let outage_sum: u64 = outages.clone().sum();
                if outage_sum > 0 {
                    out.push(Sent::Report(v1::BaseStationReport { frame, outage_blocks: outages.collect() }).into());
                }
                self.cutter.cut(frame, &self.sent, radio.sample_type, |block| out.push(Sent::Samples(block).into()));
                self.totals.frames += 1;
                self.totals.outage_blocks += outage_sum;
            }
        }
        Ok(())
    }
}
