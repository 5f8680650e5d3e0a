//! `blindlink ue`.

use blindlink_node::{Host, Node};
use blindlink_proto::tls::Role;
use blindlink_ue::{Listener, Totals, Ue};

use crate::error::Failure;
use crate::settings::{Command, Settings, keys, schemas};
use crate::{output, progress, service};

pub const COMMAND: Command = Command::new(
    schemas::UE,
    "Be a UE: decode without ever being told the channel",
    "blindlink ue --air 127.0.0.1:50052 --id 1 --bits 5e6 --json
     blindlink ue --replay recording/ue0.sigmf-meta",
    run,
);

#[derive(serde::Serialize)]
struct Report {
    version: u32,
    id: u32,
    bits: u64,
    bit_errors: u64,
    ber: Option<f64>,
}

fn run(settings: &Settings) -> Result<(), Failure> {
    let (config, options, player) = settings.ue()?;
    let mut ue = Ue::new(config)?;
    let (air, listener) = (settings.dialer(Role::Ue(ue.id()))?, Listener::new(settings.get(&keys::BITS), &options));
    let mut host = Host::open(&options, service::listen_for_metrics(settings)?, progress::of_files())?;
    match player {
        Some(player) => listener.replay(&mut ue, &mut host, player)?,
        None => service::run_node(settings, listener.attach(&mut ue, &mut host, &air))?,
    }
    report(settings, ue.id(), ue.totals())?;
    Ok(host.finish()?)
}

fn report(settings: &Settings, id: u32, Totals { bits, bit_errors, .. }: Totals) -> Result<(), Failure> {
    let ber = (bits > 0).then(|| bit_errors as f64 / bits as f64);
    match ber {
        _ if settings.on(&keys::JSON) => {
            output::print_json(&Report { version: output::JSON_VERSION, id, bits, bit_errors, ber })
        }
        Some(ber) => output::print(format!("UE {id}: {bits} bits, {bit_errors} errors, BER {ber:.3e}")),
        None => Ok(()),
    }
}
