//! `blindlink channel-emu`.

use std::path::PathBuf;
use std::time::Duration;

use blindlink_channel_emu::{Config, Emulator, Recording, ServeError, wire_csit};
use blindlink_modem::Traffic;
use blindlink_proto::tls::{Credentials, Role};
use blindlink_proto::v1::{self, SampleType};

use crate::credentials::{self, CREDENTIALS};
use crate::error::Failure;
use crate::service::{self, OPERATOR_ADDRESS, STOP_WITH_STDIN, UE_ADDRESS};
use crate::settings::{Change, Command, Key, Settings, default_gain_span, keys};
use crate::{metrics, output};

pub const LISTEN: Key =
    Key::text("listen", "ADDR", "Where the base station and the operator's tools dial: HOST:PORT or unix:PATH")
        .default(OPERATOR_ADDRESS);
pub const UE_LISTEN: Key = Key::text("ue-listen", "ADDR", "Where UEs dial; port 0 is a free one").default(UE_ADDRESS);
pub const INSECURE: Key = Key::switch("insecure", "Listen beyond loopback without TLS, open to all who can connect");
pub const SAMPLE_TYPE: Key =
    Key::choice("sample-type", || vec!["int16", "float32"], "How samples travel").default("int16");
pub const STALL_TIMEOUT: Key =
    Key::number("stall-timeout", 0.05, 1e5, "Seconds for which a node may hold the cell before it is dropped")
        .default("2");
pub const REALTIME: Key = Key::switch("realtime", "Pace the cell at its sample rate, and count late frames");
pub const PACE: Key =
    Key::number("pace", 1e-6, 1e3, "As --realtime, at this multiple of real time; 0.05 spares the processor");
pub const WAIT_FOR_ALL: Key =
    Key::switch("wait-for-all", "Hold frame 0 until every UE is attached, so that a seed fixes the counts");
pub const RECORD: Key = Key::path("record", "DIR", "Record what the base station sends and each UE hears, as SigMF");
pub const RECORD_LIMIT_MIB: Key =
    Key::count("record-limit-mib", 1, 1 << 30, "The size at which the recordings end, all together, in MiB")
        .default("1024");

pub const COMMAND: Command =
    Command::new("channel-emu", "Be the air between a base station and its UEs", "blindlink channel-emu --snr 8", run)
        .groups(keys::CELL_GROUPS)
        .keys(&[
            LISTEN,
            UE_LISTEN,
            CREDENTIALS,
            INSECURE,
            keys::TIMELINE,
            SAMPLE_TYPE,
            STALL_TIMEOUT,
            REALTIME,
            PACE,
            WAIT_FOR_ALL,
            RECORD,
            RECORD_LIMIT_MIB,
            keys::OVERWRITE,
            metrics::LISTEN,
            STOP_WITH_STDIN,
        ]);

/// Antennas times users times samples, up to which a frame takes milliseconds on any channel.
const BRIEF_FRAME_PRODUCTS: usize = 1 << 19;

/// The one line that the emulator prints, once it listens.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Listening {
    version: u32,
    pub listen: String,
    pub ue_listen: String,
}

fn run(settings: &Settings) -> Result<(), Failure> {
    let (operator, ues) = (service::address(settings, &LISTEN)?, service::address(settings, &UE_LISTEN)?);
    let credentials = protection(settings)?;
    let config = config(settings)?;
    let failure = |error| match error {
        ServeError::Settings(problem) => Failure::Input(problem),
        _ => Failure::other(error),
    };
    let serve = async {
        let stop = service::stop_signal(settings)?;
        // First, for binding the emulator may replace a recording.
        let metrics_listener = metrics::listen(settings)?;
        let mut emulator = Emulator::bind(&config, &operator, &ues).await.map_err(failure)?;
        if let Some(credentials) = &credentials {
            emulator.require_tls(credentials);
        }
        metrics::serve_emulator(metrics_listener, &emulator)?;
        let (listen, ue_listen) = (emulator.operator_address().to_string(), emulator.ue_address().to_string());
        tracing::info!(%listen, %ue_listen, tls = credentials.is_some(), "listening");
        output::print_json(&Listening { version: output::JSON_VERSION, listen, ue_listen })?;
        emulator.serve(stop).await.map_err(failure)?;
        tracing::info!("stopping");
        Ok(())
    };
    let work = config.channel.antennas * config.format.users * config.format.frame;
    if work > BRIEF_FRAME_PRODUCTS { service::block_on_apart(serve) } else { service::block_on(serve) }
}

/// The emulator's credentials, or none where it may do without.
fn protection(settings: &Settings) -> Result<Option<Credentials>, Failure> {
    let credentials = credentials::load(settings, Role::Emulator)?;
    if let Some(credentials) = &credentials {
        let unfit = |problem| Failure::input(format!("{}: {problem}", settings.origin(&CREDENTIALS)));
        credentials.check_emulator().map_err(unfit)?;
    } else if let Some(exposed) = check_exposure(settings, "--credentials (see `blindlink certs`)")? {
        tracing::warn!("{exposed} is beyond loopback and has no TLS: whoever can connect may take any role there");
    }
    Ok(credentials)
}

/// For a cell without TLS: refuses a listener beyond loopback, or names one that `--insecure` allows.
pub fn check_exposure(settings: &Settings, way_to_tls: &str) -> Result<Option<String>, Failure> {
    for key in [&LISTEN, &UE_LISTEN] {
        let address = service::address(settings, key)?;
        let exposed = format!("{} {address}", settings.origin(key));
        match (address.is_local(), settings.on(&INSECURE)) {
            (true, _) => {}
            (false, true) => return Ok(Some(exposed)),
            (false, false) => {
                return Err(Failure::input(format!(
                    "{exposed} is beyond loopback: add {way_to_tls}, or --insecure on a network that you trust"
                )));
            }
        }
    }
    Ok(None)
}

fn config(settings: &Settings) -> Result<Config, Failure> {
    let mut cell = settings.cell(Traffic::Test)?;
    cell.format.pilot_slots = cell.pilot_slots;
    let mut config = Config::new(cell.format, cell.channel);
    if !settings.given(&keys::GAIN_SPAN) {
        config.gain_span = default_gain_span;
    }
    let traces: Vec<PathBuf> = settings.all(&keys::TRACE);
    let names: Vec<_> = traces.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    config.channel_name = if names.is_empty() { config.channel.model.name().into() } else { names.join(", ") };
    let is_float = settings.require::<String>(&SAMPLE_TYPE)? == "float32";
    config.sample_type = if is_float { SampleType::Float32 } else { SampleType::Int16 };
    config.stall_timeout = Duration::from_secs_f64(settings.require(&STALL_TIMEOUT)?);
    config.realtime = settings.on(&REALTIME) || settings.given(&PACE);
    config.pace = settings.get(&PACE).unwrap_or(1.0);
    config.wait_for_all = settings.on(&WAIT_FOR_ALL);
    config.timeline = settings.timeline().iter().map(change_request).collect();
    if settings.given(&RECORD_LIMIT_MIB) && !settings.given(&RECORD) {
        return Err(Failure::input(format!(
            "{} would have no effect: add --record",
            settings.origin(&RECORD_LIMIT_MIB)
        )));
    }
    let (limit_bytes, overwrite) = (settings.require::<u64>(&RECORD_LIMIT_MIB)? << 20, settings.on(&keys::OVERWRITE));
    config.recording = settings.get(&RECORD).map(|folder| Recording { folder, limit_bytes, overwrite });
    Ok(config)
}

/// A change as the emulator takes it.
pub fn change_request(change: &Change) -> v1::ChangeRequest {
    v1::ChangeRequest {
        frame: Some(change.frame),
        snr_db: change.snr_db,
        scheme: change.scheme.map(|scheme| scheme.name().into()),
        modulation: change.modulation.map(|modulation| v1::Modulation::from(modulation).into()),
        csit: change.csit.map(|choice| wire_csit(choice).into()),
        doppler_hz: change.doppler_hz,
        paused: None,
    }
}
