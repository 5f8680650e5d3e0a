//! Settings written out again: as another command's arguments, or as a scenario.

use std::ffi::OsString;
use std::fmt::Write;

use crate::error::SCENARIO_VERSION;
use crate::settings::{Entry, Settings};
use crate::{Key, Schema, Value, keys};

impl Settings {
    /// What was given, without the keys that only say where to find it or to print it.
    fn exported(&self) -> impl Iterator<Item = &Entry> {
        let entries = self.schema.all_keys().filter_map(|key| self.entries.get(key.name));
        entries.filter(|entry| !entry.key.positional && ![keys::CONFIG, keys::SHOW_SETTINGS].contains(entry.key))
    }

    /// The given settings that `schema` takes, but for those in `except`, each as one `--key=value` argument.
    ///
    /// They include what the environment and the scenario gave, so a child needs neither. Start it without the
    /// variables that begin with [`VARIABLE_PREFIX`](crate::VARIABLE_PREFIX).
    pub fn arguments_for(&self, schema: &Schema, except: &[Key]) -> Vec<OsString> {
        let mut arguments = Vec::new();
        for Entry { key, values, .. } in self.exported() {
            if schema.key(key.name).is_some() && !except.contains(key) {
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
    ///
    /// `spell` puts that comment in the front end's words.
    pub fn to_scenario(&self, spell: impl Fn(&str) -> String) -> String {
        let mut text = format!("version = {SCENARIO_VERSION}\n");
        for entry in self.exported() {
            let origin = spell(&entry.mention().to_string()).replace(char::is_control, "?");
            if entry.key.secret || entry.key.named_only {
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
