//! The `blindlink` program: arguments, scenario files and output. The signal processing is in the other crates.

mod commands;
mod error;
mod interrupt;
mod logging;
mod output;
mod progress;
mod service;
mod settings;

use std::process::ExitCode;

use error::Failure;
use settings::{Schema, Settings, as_flags, keys};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let schemas: Vec<_> = settings::runnable(commands::ALL).iter().map(|(_, command)| command.schema).collect();
    match run(&schemas) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            let failure = failure.reworded(|message| as_flags(message, &schemas));
            logging::report(&failure);
            failure.exit_code()
        }
    }
}

fn run(schemas: &[Schema]) -> Result<(), Failure> {
    let matches = settings::parser(commands::ALL).get_matches();
    let (command, flags) = settings::chosen(commands::ALL, &matches);
    let settings = Settings::load(command.schema, flags, &std::env::vars_os().collect(), schemas)?;
    logging::start(&settings)?;
    for warning in settings.warnings() {
        tracing::warn!("{warning}");
    }
    let simd = blindlink_modem::simd::selected().map_err(Failure::input)?;
    tracing::debug!(simd, version = env!("CARGO_PKG_VERSION"), "starting");
    if settings.on(&keys::SHOW_SETTINGS) {
        return output::print(settings.to_scenario(|origin| as_flags(origin, schemas)));
    }
    (command.run)(&settings).map_err(|failure| failure.reworded(|message| settings.locate(message)))
}
