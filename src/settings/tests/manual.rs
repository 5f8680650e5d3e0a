//! Keeps the tables of `docs/settings.md` in step with the keys.

use std::fmt::Write;

use crate::commands;
use crate::settings::key::{Arity, Group, Kind};
use crate::settings::{Key, command, keys};

const MARKER: &str = "<!-- The rest is written by `UPDATE_DOCS=1 cargo test --bin blindlink manual`. -->\n";

fn table<'a>(text: &mut String, title: &str, lead: &str, keys: impl Iterator<Item = &'a Key>) {
    let _ = write!(text, "\n### {title}\n\n{lead}\n");
    let mut keys = keys.peekable();
    if keys.peek().is_some() {
        text.push_str("\n| Flag and variable | Meaning | Values | Default |\n|---|---|---|---|\n");
    }
    for key in keys {
        let name = match key.positional {
            true => format!("`{}`", key.placeholder),
            false if key.typed_only => format!("`--{}`", key.name),
            false => format!("`--{}`<br>`{}`", key.name, key.variable()),
        };
        let values = key.limits().unwrap_or_else(|| match key.kind {
            Kind::Switch => "on or off".into(),
            _ => format!("`{}`", key.placeholder),
        });
        let arity = match key.arity {
            Arity::One => "",
            Arity::Swept => " †",
            Arity::Many => ", one or more",
        };
        let cells = [&name, key.help, &(values + arity), key.default_text().unwrap_or_default()];
        let _ = writeln!(text, "| {} |", cells.map(|cell| cell.replace('|', "\\|")).join(" | "));
    }
}

fn tables() -> String {
    let runnable = command::runnable(commands::ALL);
    let groups = || [&keys::GENERAL].into_iter().chain(keys::CELL_GROUPS);
    let takes =
        |command: &command::Command, group: &Group| group.keys.iter().all(|key| command.key(key.name).is_some());
    let mut text = String::new();
    for group in groups() {
        let takers = runnable.iter().filter(|(_, command)| takes(command, group));
        let names: Vec<_> = takers.map(|(name, _)| format!("`{name}`")).collect();
        let takers = if names.len() == runnable.len() { "every command".into() } else { names.join(", ") };
        table(&mut text, group.heading, &format!("For {takers}."), group.keys.iter());
    }
    for (name, command) in &runnable {
        let listed_above = |key: &Key| groups().any(|group| takes(command, group) && group.keys.contains(key));
        let rest = command.all_keys().filter(|key| command.keys.contains(key) || !listed_above(key));
        table(&mut text, &format!("`blindlink {name}`"), &format!("{}.", command.about), rest);
    }
    text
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
