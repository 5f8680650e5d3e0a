//! `blindlink channel-emu`.

use blindlink_channel_emu::{Emulator, ServeError};

use crate::error::Failure;
use crate::settings::keys::{LISTEN, UE_LISTEN};
use crate::settings::{Command, Settings, schemas};
use crate::{output, service};

pub const COMMAND: Command = Command::new(
    schemas::EMULATOR,
    "Be the air between a base station and its UEs",
    "blindlink channel-emu --snr 8",
    run,
);

/// The one line that the emulator prints, once it listens.
#[derive(serde::Serialize)]
struct Listening {
    version: u32,
    listen: String,
    ue_listen: String,
}

fn run(settings: &Settings) -> Result<(), Failure> {
    let (operator, ues) = (settings.address(&LISTEN)?, settings.address(&UE_LISTEN)?);
    let credentials = settings.emulator_credentials()?;
    let config = settings.emulator()?;
    let failure = |error| match error {
        ServeError::Settings(problem) => Failure::input(problem),
        _ => Failure::other(error),
    };
    let serve = async {
        let stop = service::stop_signal(settings)?;
        // First, for binding the emulator may replace a recording.
        let metrics_listener = service::listen_for_metrics(settings)?;
        let mut emulator = Emulator::bind(&config, &operator, &ues).await.map_err(failure)?;
        if let Some(credentials) = &credentials {
            emulator.require_tls(credentials);
        }
        if let Some(listener) = metrics_listener {
            emulator.serve_metrics(listener);
        }
        let (listen, ue_listen) = (emulator.operator_address().to_string(), emulator.ue_address().to_string());
        tracing::info!(%listen, %ue_listen, tls = credentials.is_some(), "listening");
        output::print_json(&Listening { version: output::JSON_VERSION, listen, ue_listen })?;
        emulator.serve(stop).await.map_err(failure)?;
        tracing::info!("stopping");
        Ok(())
    };
    if config.has_long_frames() { service::block_on_apart(serve) } else { service::block_on(serve) }
}
