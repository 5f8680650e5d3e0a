//! Logs, which go to standard error as text or JSON lines.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::error::Failure;
use crate::progress;
use crate::settings::{Settings, as_flags, keys, schemas};

/// What the last line of a failed command starts with.
const ERROR_PREFIX: &str = "error: ";
/// The target of that line in JSON. No level hides it.
const LAST_WORDS: &str = "blindlink::exit";

static JSON: AtomicBool = AtomicBool::new(false);

/// Sends `tracing` events to standard error, as `--log-format` and `--log-level` ask.
pub fn start(settings: &Settings) -> Result<(), Failure> {
    let level: LevelFilter = settings.require::<String>(&keys::LOG_LEVEL)?.parse().map_err(Failure::input)?;
    // The libraries under gRPC log every packet, which only `trace` asks for.
    let libraries = if level == LevelFilter::TRACE { level } else { level.min(LevelFilter::WARN) };
    let targets = Targets::new().with_target("blindlink", level).with_target(LAST_WORDS, LevelFilter::ERROR);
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
        tracing::error!(target: LAST_WORDS, "{failure}");
    } else {
        write_above_bars(format!("{ERROR_PREFIX}{failure}\n").as_bytes());
    }
}

/// The failure in a line that [`report`] wrote.
pub fn reported(line: &str) -> Option<String> {
    line.strip_prefix(ERROR_PREFIX).map(str::to_owned).or_else(|| {
        let event: serde_json::Value = serde_json::from_str(line).ok()?;
        event["message"].as_str().filter(|_| event["target"] == LAST_WORDS).map(str::to_owned)
    })
}

/// Writes to standard error without tearing a progress bar.
pub fn write_above_bars(line: &[u8]) {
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
