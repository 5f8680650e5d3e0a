//! Logs, which go to standard error as text or JSON lines.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use blindlink_operator::{ERROR_PREFIX, EXIT_TARGET};
use blindlink_proto::tls::Role;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::error::Failure;
use crate::progress;
use crate::settings::{Settings, as_flags, keys, schemas};

static JSON: AtomicBool = AtomicBool::new(false);

/// Sends `tracing` events to standard error, as `--log-format` and `--log-level` ask.
pub fn start(settings: &Settings) -> Result<(), Failure> {
    let level: LevelFilter = settings.require::<String>(&keys::LOG_LEVEL)?.parse().map_err(Failure::input)?;
    // The libraries under gRPC log every packet, which only `trace` asks for.
    let libraries = if level == LevelFilter::TRACE { level } else { level.min(LevelFilter::WARN) };
    let targets = Targets::new().with_target("blindlink", level).with_target(EXIT_TARGET, LevelFilter::ERROR);
    let logger = tracing_subscriber::registry().with(targets.with_default(libraries));
    let lines = tracing_subscriber::fmt::layer().with_writer(|| Stderr);
    if settings.require::<String>(&keys::LOG_FORMAT)? == "json" {
        JSON.store(true, Ordering::Relaxed);
        logger.with(lines.json().flatten_event(true)).init();
    } else {
        let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        logger.with(lines.with_target(false).with_ansi(colour)).init();
    }
    Ok(())
}

/// Says why the program ends, whether or not logging has started.
pub fn report(failure: &Failure) {
    if JSON.load(Ordering::Relaxed) {
        tracing::error!(target: EXIT_TARGET, "{failure}");
    } else {
        write_above_bars(format!("{ERROR_PREFIX}{failure}\n").as_bytes());
    }
}

/// Passes on a line of a child's log.
pub fn relay(child: Role, line: &str) {
    let label = if JSON.load(Ordering::Relaxed) { String::new() } else { format!("[{child}] ") };
    write_above_bars(format!("{label}{line}\n").as_bytes());
}

/// Writes to standard error without tearing a progress bar.
fn write_above_bars(line: &[u8]) {
    // A log that nobody reads any more is no reason to stop.
    let _ = progress::hidden_during(|| io::stderr().write_all(line));
}

/// Takes whole log lines, in which the libraries name settings without their dashes.
struct Stderr;

impl Write for Stderr {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        write_above_bars(as_flags(&String::from_utf8_lossy(line), schemas::ALL).as_bytes());
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
