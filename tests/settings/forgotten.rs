//! A new setting cannot be left out of the compose file, or be declared and never read.

use std::collections::BTreeSet;
use std::path::Path;

use blindlink_scenario::keys::*;
use blindlink_scenario::{Key, VARIABLE_PREFIX, schemas};

/// The compose file's commands fix the addresses and the pace, and its containers have no folder for files.
const NOT_IN_CONTAINERS: &[&[Key]] = &[
    &[CONFIG, SHOW_SETTINGS, STOP_WITH_STDIN, METRICS_LISTEN, LISTEN, AIR, INSECURE, REALTIME, WAIT_FOR_ALL],
    &[RECORD, RECORD_LIMIT_MIB],
    FILES.keys,
    PACKETS.keys,
];

/// The variables under one of the compose file's anchors.
fn variables(anchor: &str) -> BTreeSet<&'static str> {
    let (_, rest) = include_str!("../../docker-compose.yml").split_once(&format!("\n{anchor}:")).unwrap();
    let block = rest.lines().skip(1).take_while(|line| line.is_empty() || line.starts_with(' '));
    block.filter_map(|line| Some(line.trim().split_once(':')?.0)).filter(|it| it.starts_with(VARIABLE_PREFIX)).collect()
}

#[test]
fn the_compose_file_passes_on_every_setting() {
    for (anchor, schema) in [("x-emulator", schemas::EMULATOR), ("x-bs", schemas::BASE_STATION)] {
        let passed = &variables(anchor) | &variables("x-logs");
        let wanted = schema.all_keys().filter(|key| !NOT_IN_CONTAINERS.concat().contains(key));
        let missing: Vec<_> = wanted.map(Key::variable).filter(|name| !passed.contains(&**name)).collect();
        assert_eq!(missing, [""; 0], "add these under {anchor} in docker-compose.yml");
    }
}

#[test]
fn the_compose_file_gives_each_service_only_its_own_settings() {
    for (anchor, schema) in [("x-emulator", schemas::EMULATOR), ("x-bs", schemas::BASE_STATION), ("x-ue", schemas::UE)]
    {
        let mut foreign = variables(anchor);
        assert!(!foreign.is_empty());
        foreign.retain(|name| !schema.all_keys().any(|key| key.variable() == *name));
        assert_eq!(foreign, BTreeSet::new(), "{anchor}");
    }
}

fn add_sources(folder: &Path, text: &mut String) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() { add_sources(&path, text) } else { text.push_str(&std::fs::read_to_string(path).unwrap()) }
    }
}

/// Lists hold keys by value and the getters take them by reference, so a key that is never borrowed is never read.
///
/// The scenario crate's own tests go further for the cell's keys, among them those that have setters.
#[test]
fn every_key_is_read() {
    let mut sources = String::new();
    for folder in ["src", "internal/scenario/src"] {
        add_sources(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &mut sources);
    }
    let sources = sources.replace("&keys::", "&");
    let first_word = |text: &str| text.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>();
    let borrowed: BTreeSet<_> = sources.split('&').map(first_word).collect();
    let declarations = sources.split("const ").filter_map(|text| text.split(";\n").next()?.split_once(": Key ="));
    // A variant of another key, or one with the same name, is read through that one.
    let originals: Vec<_> = declarations.filter(|(_, value)| value.trim_start().starts_with("Key::")).collect();
    let name = |value: &str| value.split('"').nth(1).map(str::to_owned);
    let is_read = |value| originals.iter().any(|(id, other)| name(other) == name(value) && borrowed.contains(*id));
    let unread: Vec<_> = originals.iter().filter(|(_, value)| !value.contains(".sets(") && !is_read(value)).collect();
    assert!(originals.len() > 70);
    assert!(unread.is_empty(), "{unread:?}");
}
