//! `blindlink bridge`, and its status as `ctl` prints it.

use blindlink_bridge::{Bridge, Endpoint, Ports, ServeError};
use blindlink_proto::v1::{BridgePort, BridgeStatus};
use serde_json::json;

use crate::error::Failure;
use crate::output::{self, JSON_VERSION, printable};
use crate::service;
use crate::settings::{Command, Settings, as_flags, keys, schemas};

pub const COMMAND: Command = Command::new(
    schemas::BRIDGE,
    "Be the channel between live radios that speak ZeroMQ, such as srsRAN and GNU Radio",
    "blindlink bridge --bs-tx tcp://127.0.0.1:2000 --ue-rx tcp://127.0.0.1:2101 --channel epa --doppler-hz 5 --snr 20",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let (operator, credentials) = (settings.address(&keys::LISTEN)?, settings.emulator_credentials()?);
    let (config, json) = (settings.bridge()?, settings.on(&keys::JSON));
    let failure = |error: ServeError| if error.is_input() { Failure::input(error) } else { Failure::other(error) };
    service::block_on(async {
        let stop = service::stop_signal(settings)?;
        let metrics_listener = service::listen_for_metrics(settings)?;
        let mut bridge = Bridge::bind(&config, &operator).await.map_err(failure)?;
        if let Some(credentials) = &credentials {
            bridge.require_tls(credentials);
        }
        if let Some(listener) = metrics_listener {
            bridge.serve_metrics(listener);
        }
        announce(&bridge, json)?;
        print_status(&bridge.serve(stop).await.map_err(failure)?, json)
    })
}

/// Says where everything listens, and what to tell the radios.
fn announce(bridge: &Bridge, json: bool) -> Result<(), Failure> {
    let (config, listen, delay) = (bridge.config(), bridge.operator_address().to_string(), bridge.filter_delay());
    let device_args = |ports: &Ports| ports.device_args(config.radios.sample_rate_hz);
    if json {
        let texts = |list: &[Endpoint]| list.iter().map(Endpoint::to_string).collect::<Vec<_>>();
        let radio = |ports: &Ports| json!({ "tx": texts(&ports.tx), "rx": texts(&ports.rx), "device_args": device_args(ports) });
        let (bs, ues) = (radio(&config.ports[0]), config.ports[1..].iter().map(radio).collect::<Vec<_>>());
        let line = json!({ "version": JSON_VERSION, "listen": listen, "delay_samples": delay, "bs": bs, "ues": ues });
        return output::print_json(&line);
    }
    let mut lines = vec!["Start srsRAN with these arguments:".to_owned()];
    for (index, ports) in config.ports.iter().enumerate() {
        let name = index.checked_sub(1).map_or("base station".into(), |user| format!("UE {user}"));
        lines.push(format!("  {name:<12}  --rf.device_name=zmq --rf.device_args='{}'", device_args(ports)));
    }
    lines.push(format!(
        "The filters add {delay} samples each way. `blindlink ctl --air {listen}` shows and steers the bridge."
    ));
    output::print(lines.join("\n"))
}

pub fn print_status(status: &BridgeStatus, json: bool) -> Result<(), Failure> {
    let spelled = |text: &String| as_flags(text, schemas::ALL);
    let status = BridgeStatus { waiting_for: status.waiting_for.iter().map(spelled).collect(), ..status.clone() };
    if json {
        output::print_json(&json!({ "version": JSON_VERSION, "bridge": status }))
    } else {
        output::print(render(&status).iter().map(|line| printable(line.trim_end())).collect::<Vec<_>>().join("\n"))
    }
}

fn decibels(level_db: Option<f64>) -> String {
    level_db.map_or("-".into(), |db| format!("{db:.1} dB"))
}

fn render(status: &BridgeStatus) -> Vec<String> {
    let BridgeStatus { next_frame, channel, doppler_hz, .. } = status;
    let paused = if status.paused { "paused, " } else { "" };
    let noise = status.snr_db.map_or("no noise".into(), |snr_db| format!("SNR {snr_db} dB"));
    let losses = status.path_loss_db.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
    let mut lines = vec![
        format!("bridge    {paused}before frame {next_frame}, at {} Msample/s", status.sample_rate_hz / 1e6),
        format!("channel   {channel}, {noise}, Doppler {doppler_hz} Hz, path loss {losses} dB"),
    ];
    for direction in &status.directions {
        let level = decibels(direction.level_db);
        lines.push(format!("{:<9} {:.2} times real time, level {level}", direction.name, direction.speed));
    }
    let row = |[radio, setting, address, state, samples, level, dropped, inserted]: [&str; 8]| {
        format!(
            "{radio:<5} {setting:<5} {address:<22} {state:<9} {samples:>13} {level:>9} {dropped:>11} {inserted:>11}"
        )
    };
    lines
        .extend([String::new(), row(["radio", "port", "address", "state", "samples", "power", "dropped", "inserted"])]);
    for port in &status.ports {
        let BridgePort { radio, setting, address, state, .. } = port;
        let [samples, dropped, inserted] =
            [port.samples, port.dropped_samples, port.inserted_samples].map(|count| count.to_string());
        let mut line = row([radio, setting, address, state, &samples, &decibels(port.level_db), &dropped, &inserted]);
        let faults = [
            (port.oversized_messages, "oversized"),
            (port.partial_messages, "partial"),
            (port.non_finite_samples, "non-finite"),
        ];
        line.extend(faults.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("  {count} {what}")));
        lines.push(line);
    }
    lines.extend(status.waiting_for.iter().map(|text| format!("waiting for {text}")));
    lines
}
