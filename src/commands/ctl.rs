//! `blindlink ctl`: a running cell's status, and changes to it.

use blindlink_operator::status::{Node, Setting, User};
use blindlink_operator::{Error, Status};
use blindlink_proto::tls::Role;

use crate::error::Failure;
use crate::output::{self, JSON_VERSION, printable};
use crate::service;
use crate::settings::{Command, Settings, keys, schemas};

pub const COMMAND: Command = Command::new(
    schemas::CONTROL,
    "Show or change a running cell or bridge",
    "blindlink ctl
     blindlink ctl --snr 5 --modulation 16qam
     blindlink ctl --csit none --at-frame 90000
     blindlink ctl --predict=false
     blindlink ctl --path-loss-db 0,20
     blindlink ctl pause",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let change = settings.change_request()?;
    let (air, json) = (settings.dialer(Role::Operator)?, settings.on(&keys::JSON));
    let Some(change) = change else {
        let status = call(blindlink_operator::status(&air))?;
        if let Some(bridge) = &status.bridge {
            return super::bridge::print_status(bridge, json);
        }
        return if json { output::print_json(&status) } else { output::print(render(&status)) };
    };
    let frame = call(blindlink_operator::change(&air, change))?;
    if json {
        output::print_json(&serde_json::json!({ "version": JSON_VERSION, "frame": frame }))
    } else {
        output::print(format!("takes effect at frame {frame}"))
    }
}

fn call<T>(request: impl Future<Output = Result<T, Error>>) -> Result<T, Failure> {
    service::block_on(async {
        request.await.map_err(|error| match error {
            Error::Unreachable { .. } => Failure::other(format!("{error}; start one, or name its --listen with --air")),
            Error::ChangeRefused(_) => Failure::input(format!("nothing was changed: {error}")),
            _ => error.into(),
        })
    })
}

fn presence(node: &Node) -> String {
    match &node.gone_because {
        Some(reason) => format!("gone: {}", printable(reason)),
        None => if node.attached { "attached" } else { "not attached" }.into(),
    }
}

fn render(Status { paused, next_frame, setting, base_station, users, .. }: &Status) -> String {
    let Setting { first_frame, scheme, antennas, modulation, snr_db, csit, channel, doppler_hz, predict } = setting;
    let predicting = if *predict { ", predicting" } else { "" };
    let state = match base_station.attached && users.iter().any(|user| user.node.attached) {
        _ if *paused => "paused",
        true => "running",
        false => "waiting for nodes",
    };
    let scheme = if scheme.is_empty() { "no scheme yet".into() } else { printable(scheme) };
    let mut lines = vec![
        format!("cell          {state}, before frame {next_frame}"),
        format!("channel       {}, SNR {snr_db} dB, Doppler {doppler_hz} Hz", printable(channel)),
        format!("downlink      {scheme}, {modulation}, csit {csit}{predicting}, N = {antennas}"),
        format!("base station  {}", presence(base_station)),
        format!("\nsince frame {first_frame}:"),
        format!("UE {:>10} {:>14} {:>12} {:>9} {:>12}", "frames", "bits", "errors", "BER", "link bytes"),
    ];
    for User { id, node, frames, bits, bit_errors, ber, delivered_bytes } in users {
        let (ber, node) = (ber.map_or("-".into(), |ber| format!("{ber:.2e}")), presence(node));
        lines.push(format!("{id:>2} {frames:>10} {bits:>14} {bit_errors:>12} {ber:>9} {delivered_bytes:>12}  {node}"));
    }
    lines.join("\n")
}
