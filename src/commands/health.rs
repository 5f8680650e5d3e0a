//! `blindlink health`: a check for containers, whose image has no other program.

use std::time::Duration;

use blindlink_operator::health::{self, Service};
use blindlink_proto::tls::Role;
use blindlink_proto::transport::Dialer;

use crate::error::Failure;
use crate::settings::{Command, Key, Schema, Settings, keys};
use crate::{output, service};

const SERVICE: Key =
    Key::choice("service", || vec!["emulator", "node", "dashboard"], "What to check; a node is a base station or a UE")
        .positional();
const ADDRESS: Key =
    Key::text("address", "ADDR", "A listener of the emulator, a node's --metrics-listen, or the dashboard's address")
        .positional();
const TIMEOUT: Key =
    Key::number("timeout", 0.01, 1e5, "Seconds to wait for an answer, or for a node's next frame").default("5");

pub const COMMAND: Command = Command::new(
    Schema::new("health").keys(&[SERVICE, ADDRESS, keys::CREDENTIALS, TIMEOUT]),
    "Exit 0 if the emulator serves, a node's frames flow, or the dashboard sees its cell",
    "blindlink health emulator 127.0.0.1:50051
     blindlink health node 127.0.0.1:9100",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let (name, address) = (settings.require::<String>(&SERVICE)?, settings.address(&ADDRESS)?);
    let timeout = Duration::from_secs_f64(settings.require(&TIMEOUT)?);
    let checked = match name.as_str() {
        "emulator" => Service::Emulator(Dialer::new(address.clone()).with_tls(settings.credentials(Role::Operator)?)),
        "node" => Service::Node(address.clone()),
        _ => Service::Dashboard(address.clone()),
    };
    let unhealthy = |problem| Failure::other(format!("the {name} at {address} is not healthy: {problem}"));
    service::block_on(async { health::check(&checked, timeout).await.map_err(unhealthy) })?;
    output::print("healthy")
}
