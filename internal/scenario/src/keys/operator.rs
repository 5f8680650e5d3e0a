//! Watching and steering a running cell.

use super::cell::{CSIT, MODULATION, PREDICT, SCHEME, SNR};
use super::channel::{DOPPLER_HZ, PATH_LOSS_DB};
use crate::{Group, Key};

/// What can change while a cell or a bridge runs, by a timeline or by `blindlink ctl`.
pub const LIVE: [Key; 7] = [SNR, SCHEME, MODULATION, CSIT, DOPPLER_HZ, PREDICT, LIVE_PATH_LOSS_DB];

const LIVE_PATH_LOSS_DB: Key =
    Key { help: "A bridge's loss in dB for each UE, such as 0,6, or one for all", ..PATH_LOSS_DB };

pub const CHANGES: Group = Group {
    heading: "Changes",
    keys: &{
        let (mut keys, mut index) = (LIVE, 0);
        while index < keys.len() {
            keys[index] = as_change(keys[index]);
            index += 1;
        }
        keys
    },
};

/// The cell's own variables and scenario are often at hand, and must not undo what has been changed since.
const fn as_change(key: Key) -> Key {
    key.default_described("unchanged").named_only()
}

/// Any text, since a base station of someone else's has schemes of its own.
pub const OFFERED_SCHEME: Key = as_change(Key::text(SCHEME.name, "NAME", "One that the base station offers"));
pub const ACTION: Key = Key::choice("action", || vec!["status", "set", "pause", "resume"], "What to do")
    .default_described("set if a change is given, and otherwise status")
    .positional();
pub const AT_FRAME: Key = Key::count("at-frame", 0, 1_000_000_000_000, "The first frame that has the change")
    .default_described("the first that has not started")
    .named_only();

pub const DASHBOARD: Key =
    Key::switch("dashboard", "Serve a web page that shows and steers the cell, and run until Ctrl-C or a given limit");

pub const PAGE: Group = Group { heading: "Dashboard", keys: &[DASHBOARD_LISTEN, TOKEN, TOKEN_FILE, NEW_TOKEN] };

pub const DASHBOARD_LISTEN: Key = Key::text("dashboard-listen", "ADDR", "Where the dashboard is served: HOST:PORT")
    .default_described("127.0.0.1:8080, or a free port if that is taken");
pub const TOKEN: Key =
    Key::text("token", "TEXT", "A secret that the dashboard's controls need; beyond loopback they are off without one")
        .secret();
pub const TOKEN_FILE: Key =
    Key::path("token-file", "FILE", "A file that holds the token, which other users then cannot see");
pub const NEW_TOKEN: Key = Key::switch("new-token", "Make up a token, and print the page's address with it");
pub const TOKEN_SOURCES: &[Key] = &[TOKEN, TOKEN_FILE, NEW_TOKEN];
