//! The settings, each declared once. A tool that only the command line has declares its own beside its code.
#![allow(missing_docs, reason = "a key's help is its documentation")]

mod apply;
mod bridge;
mod cell;
mod channel;
mod measurement;
mod operator;
mod radios;
mod services;

pub use self::apply::*;
pub use self::bridge::*;
pub use self::cell::*;
pub use self::channel::*;
pub use self::measurement::*;
pub use self::operator::*;
pub use self::radios::*;
pub use self::services::*;
use crate::{Group, Key};

/// What every run takes.
pub const GENERAL: Group = Group { heading: "General", keys: &[CONFIG, SHOW_SETTINGS, LOG_FORMAT, LOG_LEVEL] };

pub const CONFIG: Key = Key::path("config", "FILE", "A scenario: a TOML file with these settings' names as its keys");
pub const SHOW_SETTINGS: Key =
    Key::switch("show-settings", "Print the given settings as a scenario, with their origins, and stop");
pub const LOG_FORMAT: Key = Key::choice("log-format", || vec!["text", "json"], "The form of the logs").default("text");
pub const LOG_LEVEL: Key =
    Key::choice("log-level", || vec!["off", "error", "warn", "info", "debug", "trace"], "The least that is logged")
        .default("info");

/// All that [`Settings::cell`](crate::Settings::cell) reads, but for the scheme.
pub const CELL_GROUPS: &[Group] = &[CELL, CHANNEL, TRACE_FILE, IMPAIRMENTS, FRAME_LAYOUT, OFDM];

/// The key that a message or a result calls `name`.
pub fn find(name: &str) -> Option<&'static Key> {
    crate::schemas::ALL.iter().flat_map(crate::Schema::all_keys).find(|key| key.is_called(name))
}

/// Whether the key `name` says something about the channel, which a UE must never be told.
pub fn tells_of_channel(name: &str) -> bool {
    let grouped = [CHANNEL, TRACE_FILE, IMPAIRMENTS].into_iter().flat_map(|group| group.keys);
    let grouped = grouped.chain(&[LEVEL_DB, UPLINK_LEVEL_DB, FLIGHT_TIME_US, TRACE_SPACING_KHZ, FDD]);
    grouped.chain(&[SEED, SNR, EBN0, CSIT, COHERENCE, TIMELINE]).any(|key| key.name == name)
}
