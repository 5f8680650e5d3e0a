//! `blindlink bs`.

use std::cell::RefCell;

use blindlink_bs::{BaseStation, Config};
use blindlink_link::{Role, Transfers};
use blindlink_proto::{node, tls};

use crate::error::Failure;
use crate::metrics;
use crate::service;
use crate::settings::{Command, Settings, keys, schemas};
use crate::transfers::{self, Supervisor};
use crate::tun::Tunnel;

pub const COMMAND: Command = Command::new(
    schemas::BASE_STATION,
    "Be the base station: learn the channel and precode for it",
    "blindlink bs --air 127.0.0.1:50051 --scheme ic-pa",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let mut config = Config::new(settings.require(&keys::SCHEME)?);
    config.link = transfers::from_settings(settings).or_else(|| settings.given(&keys::TUN).then(Transfers::default));
    let mut station = BaseStation::new(config).map_err(Failure::Input)?;
    let (air, supervisor) =
        (service::dialer_for(settings, tls::Role::BaseStation)?, RefCell::new(Supervisor::new(settings)?));
    let mut tunnel = Tunnel::open(settings, Role::BaseStation)?;
    let totals = metrics::serve_node(settings, metrics::base_station)?;
    let between = |station: &mut BaseStation| {
        tunnel.iter_mut().try_for_each(|tunnel| tunnel.exchange(station.ports()))?;
        totals.set((station.totals(), tunnel.as_ref().map(Tunnel::drops).unwrap_or_default()));
        supervisor.borrow_mut().check(station.ports())
    };
    service::run_node(settings, &supervisor, node::run(&mut station, &air, between))?;
    supervisor.into_inner().finish()
}
