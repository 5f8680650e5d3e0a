//! `blindlink bs`.

use std::ops::ControlFlow;

use blindlink_bs::BaseStation;
use blindlink_node::Host;
use blindlink_proto::tls::Role;

use crate::error::Failure;
use crate::settings::{Command, Settings, schemas};
use crate::{progress, service};

pub const COMMAND: Command = Command::new(
    schemas::BASE_STATION,
    "Be the base station: learn the channel and precode for it",
    "blindlink bs --air 127.0.0.1:50051 --scheme ic-pa",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let (config, options) = settings.base_station()?;
    let (mut station, air) = (BaseStation::new(config)?, settings.dialer(Role::BaseStation)?);
    let mut host = Host::open(&options, service::listen_for_metrics(settings)?, progress::of_files())?;
    service::run_node(settings, host.run(&mut station, &air, |_| ControlFlow::Continue(())))?;
    Ok(host.finish()?)
}
