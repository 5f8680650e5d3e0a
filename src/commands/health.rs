//! `blindlink health`: a check for containers, whose image has no other program.

use std::time::Duration;

use blindlink_proto::Address;
use blindlink_proto::tls::Role;
use blindlink_proto::transport::{Dialer, explain};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::credentials;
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

const FRAME_COUNTERS: [&str; 2] = ["blindlink_bs_frames_total ", "blindlink_ue_frames_total "];
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// More than the dashboard's state for the largest cell.
const MAX_PAGE_BYTES: u64 = 16 << 20;

fn run(settings: &Settings) -> Result<(), Failure> {
    let (name, address) = (settings.require::<String>(&SERVICE)?, settings.address(&ADDRESS)?);
    let timeout = Duration::from_secs_f64(settings.require(&TIMEOUT)?);
    let credentials = if name == "emulator" { credentials::load(settings, Role::Operator)? } else { None };
    let mut awaited = "no answer";
    let check = async {
        match name.as_str() {
            "emulator" => emulator(Dialer::new(address.clone()).with_tls(credentials)).await,
            "node" => node(&address, &mut awaited).await,
            _ => dashboard(&address).await,
        }
    };
    let verdict = service::block_on(async { Ok(tokio::time::timeout(timeout, check).await) })?;
    match verdict.unwrap_or_else(|_| Err(format!("{awaited} came in {timeout:?}"))) {
        Ok(()) => output::print("healthy"),
        Err(problem) => Err(Failure::other(format!("the {name} at {address} is not healthy: {problem}"))),
    }
}

async fn emulator(air: Dialer) -> Result<(), String> {
    let ask = async { HealthClient::new(air.dial().await?).check(HealthCheckRequest::default()).await };
    match ask.await.map_err(|status| explain(&status))?.get_ref().status() {
        ServingStatus::Serving => Ok(()),
        other => Err(format!("its status is {}", other.as_str_name())),
    }
}

/// Waits until the node has handled one more frame, which it can only while it is attached.
async fn node(metrics: &Address, awaited: &mut &str) -> Result<(), String> {
    let frames = async || {
        let page = get(metrics, "/metrics").await?;
        let count = page.lines().find_map(|line| FRAME_COUNTERS.iter().find_map(|name| line.strip_prefix(name)));
        count.map(str::to_owned).ok_or_else(|| "these are not the metrics of a base station or a UE".to_owned())
    };
    let before = frames().await?;
    *awaited = "it answers, but no frame";
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        if frames().await? != before {
            return Ok(());
        }
    }
}

async fn dashboard(address: &Address) -> Result<(), String> {
    let state: serde_json::Value = serde_json::from_str(&get(address, "/api/state").await?).unwrap_or_default();
    if state["cell"].is_object() {
        return Ok(());
    }
    Err(state["problem"].as_str().unwrap_or("this is not a dashboard").to_owned())
}

/// The body of a page. In HTTP/1.0 it comes in one piece, and ends with the connection.
async fn get(address: &Address, path: &str) -> Result<String, String> {
    let Address::Tcp(host, port) = address else { return Err("its address must be HOST:PORT".into()) };
    let mut answer = Vec::new();
    let exchange = async {
        let mut socket = TcpStream::connect((host.as_str(), *port)).await?;
        socket.write_all(format!("GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n").as_bytes()).await?;
        socket.take(MAX_PAGE_BYTES).read_to_end(&mut answer).await
    };
    exchange.await.map_err(|error| error.to_string())?;
    match String::from_utf8_lossy(&answer).split_once("\r\n\r\n") {
        Some((head, body)) if head.split(' ').nth(1) == Some("200") => Ok(body.to_owned()),
        _ => Err(format!("it does not serve {path}")),
    }
}
