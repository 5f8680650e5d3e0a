//! The command line's side of [`blindlink_scenario`]: flags in, and settings spelled as flags.

mod command;
#[cfg(test)]
mod manual;

use blindlink_scenario::respell;
pub use blindlink_scenario::{Key, Schema, Settings, keys, schemas, shell_line};
pub use command::{Command, chosen, parser, runnable};

/// `text`, with the settings of `schemas` that it names in backticks written as flags.
pub fn as_flags(text: &str, schemas: &[Schema]) -> String {
    respell(text, |name, value| {
        let name = schemas.iter().flat_map(Schema::all_keys).find(|key| key.is_called(name))?.name;
        Some(value.map_or_else(|| format!("--{name}"), |value| format!("--{name} {value}")))
    })
}
