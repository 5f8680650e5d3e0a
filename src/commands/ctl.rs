//! `blindlink ctl`: a running cell's status, and changes to it.

mod status;

use std::time::Duration;

use blindlink_proto::transport::{Dialer, explain};
use blindlink_proto::v1::operator_client::OperatorClient;
use blindlink_proto::v1::{ChangeRequest, StatusRequest};
use tonic::transport::Channel;
use tonic::{Code, Status};

use super::channel_emu::change_request;
use crate::credentials::CREDENTIALS;
use crate::error::Failure;
use crate::output::{self, JSON_VERSION};
use crate::service::{self, AIR};
use crate::settings::{Change, Command, Key, Settings, keys};

/// A script must not hang on an emulator that is frozen, or on something else that holds the port.
const PATIENCE: Duration = Duration::from_secs(10);

const ACTION: Key = Key::choice("action", || vec!["status", "set", "pause", "resume"], "What to do")
    .default_described("set if a change is given, and otherwise status")
    .positional();
const AT_FRAME: Key = Key::count("at-frame", 0, 1_000_000_000_000, "The first frame that has the change")
    .default_described("the first that has not started")
    .flag_only();

// The cell's own variables and scenario are often at hand, and must not undo what has been changed since.
const UNCHANGED: &str = "unchanged";
const SNR: Key = keys::SNR.default_described(UNCHANGED).flag_only();
/// Any text, since a base station of someone else's has schemes of its own.
const SCHEME: Key =
    Key::text("scheme", "NAME", "One that the base station offers").default_described(UNCHANGED).flag_only();
const MODULATION: Key = keys::MODULATION.default_described(UNCHANGED).flag_only();
const CSIT: Key = keys::CSIT.default_described(UNCHANGED).flag_only();
const DOPPLER_HZ: Key = keys::DOPPLER_HZ.default_described(UNCHANGED).flag_only();

pub const COMMAND: Command = Command::new(
    "ctl",
    "Show or change a running cell",
    "blindlink ctl
     blindlink ctl --snr 5 --modulation 16qam
     blindlink ctl --csit none --at-frame 90000
     blindlink ctl pause",
    run,
)
.keys(&[ACTION, AIR, CREDENTIALS, SNR, SCHEME, MODULATION, CSIT, DOPPLER_HZ, AT_FRAME, keys::JSON]);

fn run(settings: &Settings) -> Result<(), Failure> {
    let change = requested_change(settings)?;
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

/// `None` where the status is wanted.
fn requested_change(flags: &Settings) -> Result<Option<ChangeRequest>, Failure> {
    let values = change_request(&Change {
        frame: 0,
        snr_db: flags.get(&SNR),
        scheme: None,
        modulation: flags.get(&MODULATION),
        csit: flags.get(&CSIT),
        doppler_hz: flags.get(&DOPPLER_HZ),
    });
    let action: Option<String> = flags.get(&ACTION);
    let paused =
        action.as_deref().filter(|action| ["pause", "resume"].contains(action)).map(|action| action == "pause");
    let mut change = ChangeRequest { frame: None, scheme: flags.get(&SCHEME), paused, ..values };
    let is_empty = change == ChangeRequest::default();
    change.frame = flags.get(&AT_FRAME);
    match action.as_deref() {
        None | Some("status") if change == ChangeRequest::default() => Ok(None),
        Some("status") => Err(Failure::input("status changes nothing: leave it out to make the change")),
        _ if is_empty => Err(Failure::input(
            "there is nothing to change: add --snr, --scheme, --modulation, --csit, --doppler-hz, pause or resume",
        )),
        _ => Ok(Some(change)),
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
