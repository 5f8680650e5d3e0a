//! Checks for containers, whose image has no other program.

use std::io;
use std::time::Duration;

use blindlink_proto::Address;
use blindlink_proto::transport::{Dialer, explain};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

const FRAME_COUNTERS: [&str; 2] = ["blindlink_bs_frames_total ", "blindlink_ue_frames_total "];
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// More than the dashboard's state for the largest cell.
const MAX_PAGE_BYTES: u64 = 16 << 20;

/// What to check.
pub enum Service {
    /// That an emulator serves.
    Emulator(Dialer),
    /// That frames reach the base station or UE whose metrics are here.
    Node(Address),
    /// That a dashboard sees its cell.
    Dashboard(Address),
}

/// What is wrong with it.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its case means")]
pub enum Unhealthy {
    #[error("no answer came in {0:?}")]
    Silent(Duration),
    #[error("it answers, but no frame came in {0:?}")]
    Idle(Duration),
    /// In its own words, or the transport's.
    #[error("{0}")]
    Reported(String),
    #[error("it does not serve {0}")]
    OtherService(&'static str),
    #[error("its address must be HOST:PORT")]
    NotTcp,
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Waits for a sign of health for at most `timeout`.
pub async fn check(service: &Service, timeout: Duration) -> Result<(), Unhealthy> {
    let mut overdue = Unhealthy::Silent(timeout);
    let check = async {
        match service {
            Service::Emulator(air) => emulator(air).await,
            Service::Dashboard(address) => dashboard(address).await,
            Service::Node(metrics) => {
                // A node handles one more frame only while it is attached.
                let before = frames(metrics).await?;
                overdue = Unhealthy::Idle(timeout);
                while frames(metrics).await? == before {
                    tokio::time::sleep(POLL_INTERVAL).await;
                }
                Ok(())
            }
        }
    };
    tokio::time::timeout(timeout, check).await.unwrap_or(Err(overdue))
}

async fn emulator(air: &Dialer) -> Result<(), Unhealthy> {
    let ask = async { HealthClient::new(air.dial().await?).check(HealthCheckRequest::default()).await };
    match ask.await.map_err(|status| Unhealthy::Reported(explain(&status)))?.get_ref().status() {
        ServingStatus::Serving => Ok(()),
        other => Err(Unhealthy::Reported(format!("its status is {}", other.as_str_name()))),
    }
}

async fn frames(metrics: &Address) -> Result<String, Unhealthy> {
    let page = get(metrics, "/metrics").await?;
    let count = page.lines().find_map(|line| FRAME_COUNTERS.iter().find_map(|name| line.strip_prefix(name)));
    count.map(str::to_owned).ok_or(Unhealthy::OtherService("the metrics of a base station or a UE"))
}

async fn dashboard(address: &Address) -> Result<(), Unhealthy> {
    let state: serde_json::Value = serde_json::from_str(&get(address, "/api/state").await?).unwrap_or_default();
    match state["problem"].as_str() {
        _ if state["cell"].is_object() => Ok(()),
        Some(problem) => Err(Unhealthy::Reported(problem.into())),
        None => Err(Unhealthy::OtherService("a dashboard")),
    }
}

/// The body of a page. In HTTP/1.0 it comes in one piece, and ends with the connection.
async fn get(address: &Address, path: &'static str) -> Result<String, Unhealthy> {
    let Address::Tcp(host, port) = address else { return Err(Unhealthy::NotTcp) };
    let (mut socket, mut answer) = (TcpStream::connect((host.as_str(), *port)).await?, Vec::new());
    socket.write_all(format!("GET {path} HTTP/1.0\r\nHost: {address}\r\n\r\n").as_bytes()).await?;
    socket.take(MAX_PAGE_BYTES).read_to_end(&mut answer).await?;
    match String::from_utf8_lossy(&answer).split_once("\r\n\r\n") {
        Some((head, body)) if head.split(' ').nth(1) == Some("200") => Ok(body.to_owned()),
        _ => Err(Unhealthy::OtherService(path)),
    }
}
