//! Results on standard output, and the check on a file that is to hold one.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::error::Failure;
use crate::progress;
use crate::settings::{Key, Settings};

/// The version of the reports that `--json` prints. A later release may add keys without changing it.
pub const JSON_VERSION: u32 = 1;

/// Prints `text`, ending its last line if need be. A reader that has gone away, as `head` does, is no failure.
pub fn print(text: impl Display) -> Result<(), Failure> {
    let mut text = text.to_string();
    if !text.ends_with('\n') {
        text.push('\n');
    }
    match progress::hidden_during(|| io::stdout().write_all(text.as_bytes())) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::other(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints `value` as one line of JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print(serde_json::to_string(value).map_err(Failure::other)?)
}

/// Refuses the file that `key` names, before any long work, if it cannot be written or is among those to be `read`.
pub fn check_file(settings: &Settings, key: &Key, read: &[PathBuf]) -> Result<(), Failure> {
    let Some(path) = settings.get::<PathBuf>(key) else { return Ok(()) };
    Ok(settings.check_output(key, &path, read)?)
}

/// Someone else's text, which must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "?")
}
