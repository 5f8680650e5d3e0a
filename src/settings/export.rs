//! Settings written out again: as another command's arguments, or as a scenario.

use std::ffi::OsString;
use std::fmt::Write;

use super::command::Command;
use super::value::Value;
use super::{Entry, Settings, keys, scenario};

impl Settings {
    /// What was given, without the keys that only say where to find it or to print it.
    fn exported(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.command.all_keys().filter_map(|key| self.entries.get(key.name));
        entries.filter(|entry| !entry.key.positional && ![keys::CONFIG, keys::SHOW_SETTINGS].contains(entry.key))
    }

    /// The given settings that `command` takes, but for those in `except`, each as one `--key=value` argument.
    ///
    /// They include what the environment and the scenario gave, so a child needs neither. Start it without the
    /// variables that begin with [`VARIABLE_PREFIX`](super::VARIABLE_PREFIX).
    pub fn arguments_for(&self, command: &Command, except: &[super::Key]) -> Vec<OsString> {
        let mut arguments = Vec::new();
        for Entry { key, values, .. } in self.exported() {
            if command.key(key.name).is_some() && !except.contains(key) {
                arguments.extend(values.iter().map(|value| {
                    let mut argument = OsString::from(format!("--{}=", key.name));
                    argument.push(value.to_argument());
                    argument
                }));
            }
        }
        arguments
    }

    /// The given settings as a scenario that can be saved in any folder, with a comment on where each came from.
    pub fn to_scenario(&self) -> String {
        let mut text = format!("version = {}\n", scenario::VERSION);
        for entry in self.exported() {
            let origin = crate::output::printable(&entry.describe());
            if entry.key.secret || entry.key.typed_only {
                let _ = writeln!(text, "# {origin} is left out");
                continue;
            }
            let values = entry.values.iter().map(toml_value).collect::<Vec<_>>().join(", ");
            let values = if entry.values.len() > 1 { format!("[{values}]") } else { values };
            let _ = writeln!(text, "{} = {values}  # from {origin}", entry.key.name);
        }
        text
    }
}

fn toml_value(value: &Value) -> String {
    let text = match value {
        Value::Path(path) => std::path::absolute(path).unwrap_or_else(|_| path.clone()).into_os_string(),
        _ => value.to_argument(),
    };
    let text = text.to_string_lossy();
    match value {
        Value::Switch(_) | Value::Number(_) => text.into_owned(),
        // TOML's integers are signed.
        Value::Count(count) if i64::try_from(*count).is_ok() => text.into_owned(),
        // JSON's escapes are TOML's too.
        _ => serde_json::Value::from(text).to_string(),
    }
}
