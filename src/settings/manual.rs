//! Keeps the tables of `docs/settings.md` in step with the keys.

use std::fmt::Write;

use blindlink_scenario::{Arity, Group, Key, Kind, keys, schemas};

use super::{Command, as_flags, parser, runnable};
use crate::commands;

const MARKER: &str = "<!-- The rest is written by `UPDATE_DOCS=1 cargo test --bin blindlink manual`. -->\n";

fn table<'a>(text: &mut String, title: &str, lead: &str, sweeps: bool, keys: impl Iterator<Item = &'a Key>) {
    let _ = write!(text, "\n### {title}\n\n{lead}\n");
    let mut keys = keys.peekable();
    if keys.peek().is_some() {
        text.push_str("\n| Flag and variable | Meaning | Values | Default |\n|---|---|---|---|\n");
    }
    for key in keys {
        let name = match key.positional {
            true => format!("`{}`", key.placeholder),
            false if key.named_only => format!("`--{}`", key.name),
            false => format!("`--{}`<br>`{}`", key.name, key.variable()),
        };
        let values = key.limits().unwrap_or_else(|| match key.kind {
            Kind::Switch => "on or off".into(),
            _ => format!("`{}`", key.placeholder),
        });
        let arity = match key.arity {
            Arity::Swept if sweeps => " †",
            Arity::One | Arity::Swept => "",
            Arity::Many => ", one or more",
        };
        let cells = [&name, key.help, &(values + arity), key.default_text().unwrap_or_default()];
        let _ =
            writeln!(text, "| {} |", cells.map(|cell| as_flags(cell, schemas::ALL).replace('|', "\\|")).join(" | "));
    }
}

/// The groups that several commands take come first, and are not repeated under each.
fn tables() -> String {
    let runnable = runnable(commands::ALL);
    let takes = |command: &Command, group: &Group| command.schema.all_groups().any(|own| own.heading == group.heading);
    let (mut text, mut shared) = (String::new(), Vec::new());
    for group in [&keys::GENERAL].into_iter().chain(runnable.iter().flat_map(|(_, it)| it.schema.all_groups())) {
        let takers = runnable.iter().filter(|(_, command)| takes(command, group));
        let names: Vec<_> = takers.map(|(name, _)| format!("`{name}`")).collect();
        if names.len() > 1 && !shared.contains(&group.heading) {
            let takers = if names.len() == runnable.len() { "every command".into() } else { names.join(", ") };
            table(&mut text, group.heading, &format!("For {takers}."), true, group.keys.iter());
            shared.push(group.heading);
        }
    }
    for (name, command) in &runnable {
        let rest = command.schema.headed_keys().filter(|(heading, _)| heading.is_none_or(|it| !shared.contains(&it)));
        let above = command.schema.all_groups().map(|group| group.heading).filter(|heading| shared.contains(heading));
        let lead = format!("{}. It also takes the keys under {}.", command.about, above.collect::<Vec<_>>().join(", "));
        let sweeps = command.schema.name == schemas::SWEEP.name;
        table(&mut text, &format!("`blindlink {name}`"), &lead, sweeps, rest.map(|(_, key)| key));
    }
    text
}

#[test]
fn every_command_is_well_formed() {
    parser(commands::ALL).debug_assert();
    for (_, Command { schema, .. }) in runnable(commands::ALL) {
        let defaults = blindlink_scenario::Settings::new(*schema, [("log-level", "off")]).unwrap();
        // Reading a default that its own key refuses panics.
        schema.all_keys().for_each(|key| drop(defaults.all::<blindlink_scenario::Value>(key)));
    }
}

#[test]
fn the_manual_lists_every_key() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/settings.md");
    let page = std::fs::read_to_string(path).unwrap();
    let (prose, listed) = page.split_once(MARKER).expect("the page has its marker");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, [prose, MARKER, &tables()].concat()).unwrap();
    } else {
        assert!(listed == tables(), "docs/settings.md is stale: run UPDATE_DOCS=1 cargo test --bin blindlink manual");
    }
}
