//! Starting the cell: what each process is told, and in which order they start.

use std::ffi::OsString;
use std::path::PathBuf;

use blindlink_proto::tls::Role;
use blindlink_proto::transport::{Dialer, explain};
use blindlink_proto::v1::operator_client::OperatorClient;
use blindlink_proto::v1::{self, StatusRequest, WatchRequest};
use tokio::io::{AsyncBufReadExt, BufReader};
use tonic::Streaming;
use tonic::transport::Channel;

use super::children::{Children, Part};
use super::page::survives_nodes;
use crate::commands::channel_emu::Listening;
use crate::credentials;
use crate::error::Failure;
use crate::settings::keys::{CREDENTIALS, DASHBOARD, LISTEN, STALL_TIMEOUT, UE_LISTEN};
use crate::settings::{Key, Schema, Settings, keys, schemas};

const SURVIVABLE_STALL_SECONDS: f64 = 2.0;

/// The operator's hold on a cell that has started.
pub struct Cell {
    pub dialer: Dialer,
    pub operator: OperatorClient<Channel>,
    /// Every frame, from frame 0.
    pub telemetry: Streaming<v1::Telemetry>,
}

/// Refuses what can be refused without starting anything. A trace is left to the emulator, so that it is read once.
///
/// Returns the names of the impairments that hold for the whole run.
pub fn check(settings: &Settings) -> Result<Vec<&'static str>, Failure> {
    let is_on = |key: &&Key| settings.is_changed(key);
    let mut impairments: Vec<_> =
        keys::IMPAIRMENTS.keys.iter().chain([&keys::TRACK_PHASE]).filter(is_on).map(|key| key.name).collect();
    let later = settings.timeline().into_iter().filter_map(|change| change.get(&keys::SCHEME));
    let schemes: Vec<_> = [settings.require(&keys::SCHEME)?].into_iter().chain(later).collect();
    schemes.iter().copied().try_for_each(blindlink_bs::check_scheme).map_err(Failure::Input)?;
    if !settings.given(&keys::TRACE) {
        let cell = settings.cell()?;
        let fits = schemes.iter().try_for_each(|scheme| scheme.check(cell.channel.antennas, cell.format.users));
        fits.map_err(|problem| Failure::input(format!("the timeline: {problem}")))?;
        impairments.extend(cell.channel.echoes_outlast_prefix(&cell.format).then_some("echoes"));
    }
    Ok(impairments)
}

/// A child's command line: what the user gave that `command` takes, but for `except`, and then `extra`.
fn arguments(settings: &Settings, command: &Schema, except: &[Key], extra: &[String]) -> Vec<OsString> {
    let mut arguments = vec![command.name.into()];
    arguments.extend(settings.arguments_for(command, except));
    arguments.extend(extra.iter().map(OsString::from));
    if let Some(folder) = settings.get::<PathBuf>(&CREDENTIALS) {
        arguments.extend(["--credentials".into(), folder.into()]);
    }
    if !settings.given(&keys::LOG_LEVEL) {
        // More would bury the report.
        arguments.push("--log-level=warn".into());
    }
    arguments
}

async fn start_emulator(settings: &Settings, children: &mut Children) -> Result<Listening, Failure> {
    // A demo that can do without a node need not wait long for one.
    let is_impatient = survives_nodes(settings) && !settings.given(&STALL_TIMEOUT);
    let stall_timeout: f64 = if is_impatient { SURVIVABLE_STALL_SECONDS } else { settings.require(&STALL_TIMEOUT)? };
    let own = [LISTEN, UE_LISTEN, STALL_TIMEOUT];
    let extra = [
        format!("--listen={}", settings.address(&LISTEN)?),
        format!("--ue-listen={}", settings.address(&UE_LISTEN)?),
        format!("--stall-timeout={stall_timeout}"),
        "--wait-for-all".into(),
    ];
    let part = if settings.given(&keys::RECORD) { Part::Records } else { Part::Stays };
    let stdout = children.start("the emulator", part, arguments(settings, &schemas::EMULATOR, &own, &extra))?;
    let line = BufReader::new(stdout).lines().next_line().await.ok().flatten();
    match line.and_then(|line| serde_json::from_str(&line).ok()) {
        Some(listening) => Ok(listening),
        None => Err(children.failure().await),
    }
}

pub async fn cell(settings: &Settings, children: &mut Children) -> Result<Cell, Failure> {
    let Listening { listen, ue_listen, .. } = start_emulator(settings, children).await?;
    let dialer = Dialer::new(listen.parse().map_err(Failure::Other)?);
    let dialer = dialer.with_tls(credentials::load(settings, Role::Operator)?);
    let unreachable = |reason| Failure::other(format!("cannot reach the emulator at {listen}: {reason}"));
    let mut operator = OperatorClient::new(dialer.dial().await.map_err(|error| unreachable(explain(&error)))?);
    let status = operator.get_status(StatusRequest {}).await.map_err(|status| unreachable(explain(&status)))?;
    let telemetry = operator.watch(WatchRequest { every_frame: true }).await;
    let telemetry = telemetry.map_err(|status| unreachable(explain(&status)))?.into_inner();
    if settings.on(&DASHBOARD) {
        tracing::info!(%listen, %ue_listen, "the emulator listens");
    }

    let ue_part = if survives_nodes(settings) { Part::MayDie } else { Part::Stays };
    let part = if settings.given(&keys::SEND) { Part::MayFinish } else { ue_part };
    let bs_arguments = arguments(settings, &schemas::BASE_STATION, &[keys::RECEIVE_DIR], &[format!("--air={listen}")]);
    children.start("the base station", part, bs_arguments)?;
    for id in 0..status.get_ref().ues.len() {
        // `ue` has no key for anything about the channel, so none is passed on.
        let extra = [format!("--air={ue_listen}"), format!("--id={id}")];
        let ue_arguments = arguments(settings, &schemas::UE, &[keys::BITS, keys::JSON, keys::SEND], &extra);
        children.start(&format!("UE {id}"), ue_part, ue_arguments)?;
    }
    Ok(Cell { dialer, operator, telemetry })
}
