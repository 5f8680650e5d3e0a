//! `blindlink ctl`: a running cell's status, and changes to it.

mod status;

use std::time::Duration;

use blindlink_proto::transport::{Dialer, explain};
use blindlink_proto::v1::StatusRequest;
use blindlink_proto::v1::operator_client::OperatorClient;
use tonic::transport::Channel;
use tonic::{Code, Status};

use crate::error::Failure;
use crate::output::{self, JSON_VERSION};
use crate::service;
use crate::settings::{Command, Settings, keys, schemas};

/// A script must not hang on an emulator that is frozen, or on something else that holds the port.
const PATIENCE: Duration = Duration::from_secs(10);

pub const COMMAND: Command = Command::new(
    schemas::CONTROL,
    "Show or change a running cell",
    "blindlink ctl
     blindlink ctl --snr 5 --modulation 16qam
     blindlink ctl --csit none --at-frame 90000
     blindlink ctl pause",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let change = settings.change_request()?;
    let (air, json) = (service::dialer(settings)?, settings.on(&keys::JSON));
    let Some(change) = change else {
        let reply = call(&air, async |mut operator| operator.get_status(StatusRequest {}).await)?;
        let status = status::Status::from(reply.into_inner());
        return if json { output::print_json(&status) } else { output::print(status) };
    };
    let frame = call(&air, async |mut operator| operator.change(change).await)?.into_inner().frame;
    if json {
        output::print_json(&serde_json::json!({ "version": JSON_VERSION, "frame": frame }))
    } else {
        output::print(format!("takes effect at frame {frame}"))
    }
}

fn call<T>(air: &Dialer, ask: impl AsyncFnOnce(OperatorClient<Channel>) -> Result<T, Status>) -> Result<T, Failure> {
    let address = air.address();
    let unreachable = |reason: String| {
        Failure::other(format!(
            "cannot reach the emulator at {address}: {reason}; start one, or name its --listen with --air"
        ))
    };
    let exchange = async {
        let answer = async { ask(OperatorClient::new(air.dial().await?)).await };
        answer.await.map_err(|status| match status.code() {
            Code::Unauthenticated | Code::PermissionDenied => {
                Failure::other(format!("cannot use the emulator at {address}: {}", status.message()))
            }
            Code::InvalidArgument => Failure::input(format!("nothing was changed: {}", status.message())),
            Code::Unimplemented => {
                Failure::input(format!("{address} has no operator's service: give --air the emulator's --listen"))
            }
            _ => unreachable(explain(&status)),
        })
    };
    service::block_on(async {
        let silent = |_| Err(unreachable(format!("no answer came in {PATIENCE:?}")));
        tokio::time::timeout(PATIENCE, exchange).await.unwrap_or_else(silent)
    })
}
