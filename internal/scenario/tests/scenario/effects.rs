//! No setting is ignored: another value makes another run.

use std::ops::ControlFlow;

use blindlink_scenario::ber::Plan;
use blindlink_scenario::keys::*;
use blindlink_scenario::{Arity, Group, Key, Kind, Schema, Settings, schemas};

/// What some keys need beside them.
const CONTEXTS: &[&[(&str, &str)]] = &[
    &[],
    &[("channel", "rician"), ("doppler-hz", "5")],
    &[("channel", "tdl-a"), ("record", "here")],
    &[("csit", "genie")],
];

/// Values within the key's limits, of which two should suit a cell.
fn samples(key: &Key) -> Vec<String> {
    let texts = |texts: &[&str]| texts.iter().map(|text| text.to_string()).collect();
    match key.kind {
        Kind::Switch => texts(&["on", "off"]),
        Kind::Count { .. } | Kind::Number { .. } => texts(&["0.25", "0.5", "2", "4", "2048", "4096"]),
        Kind::Choice(names) => texts(&names()),
        Kind::Text | Kind::Path => texts(&["a", "b"]),
        Kind::Change => texts(&["frame=1,snr=1", "frame=1,snr=2"]),
    }
}

/// The keys of `groups` for which no two values make two runs, as `run` prints them.
fn ignored(schema: Schema, groups: &[Group], run: fn(&Settings) -> Option<String>) -> Vec<&'static str> {
    let has_effect = |key: &Key, context: &[(&str, &str)]| {
        let run_with = |value: &String| {
            let others = context.iter().copied().filter(|(name, _)| *name != key.name && schema.key(name).is_some());
            run(&Settings::new(schema, others.chain([(key.name, &**value)])).ok()?)
        };
        let runs: Vec<_> = samples(key).iter().filter_map(run_with).collect();
        runs.iter().any(|run| *run != runs[0])
    };
    let keys = groups.iter().flat_map(|group| group.keys);
    keys.filter(|key| !CONTEXTS.iter().any(|context| has_effect(key, context))).map(|key| key.name).collect()
}

#[test]
fn every_key_of_the_cell_changes_it() {
    let groups = [CELL, CHANNEL, IMPAIRMENTS, FRAME_LAYOUT, OFDM];
    assert_eq!(groups.len() + 1, CELL_GROUPS.len(), "a new group belongs in this test");
    let cell = |settings: &Settings| Some(format!("{:?}", settings.cell().ok()?));
    // These need a file, and `cells.rs` has one.
    assert_eq!(ignored(schemas::EMULATOR, &groups, cell), [TRACE.name, NORMALIZE.name, TRACE_RATE_HZ.name]);
}

/// The simulator has two engines, and an impairment that only one of them applied would pass the test above.
#[test]
fn every_impairment_changes_the_counts_of_both_engines() {
    let (blocks, frames) = (&[][..], &[("doppler-hz", "5"), ("frame", "512"), ("sample-rate-hz", "512e3")][..]);
    // A sample clock is refused on the flat waveform, and with it by the block engine.
    let ofdm = &[("waveform", "ofdm"), ("fft-size", "512"), ("subcarrier-spacing-khz", "60"), ("doppler-hz", "5")][..];
    for key in IMPAIRMENTS.keys {
        let counts_in = |context: &[(&str, &str)]| -> Vec<_> {
            let count = |value: &String| {
                let others = context.iter().copied().filter(|(name, _)| *name != key.name);
                let given = others.chain([("snr", "4"), ("bits", "4e4"), ("threads", "1"), (key.name, value)]);
                let plan = Plan::new(&Settings::new(schemas::SWEEP, given).ok()?).ok()?;
                Some(plan.run(|_| ControlFlow::Continue(())).unwrap().points[0].found.bit_errors)
            };
            samples(key).iter().filter_map(count).collect()
        };
        let taken: Vec<_> =
            [blocks, frames, ofdm].map(counts_in).into_iter().filter(|counts| counts.len() > 1).collect();
        let all_change = taken.iter().all(|counts| counts.iter().any(|count| *count != counts[0]));
        assert!(!taken.is_empty() && all_change, "{}: {taken:?}", key.name);
    }
}

#[test]
fn every_key_for_reading_a_trace_reaches_the_reader() {
    let options = |settings: &Settings| Some(format!("{:?}", settings.load_options().ok()?));
    assert_eq!(ignored(Schema::new("reader").groups(&[&[TRACE_FILE]]), &[TRACE_FILE], options), [""; 0]);
}

#[test]
fn every_key_of_the_emulator_changes_it() {
    let own = Group { heading: "", keys: schemas::EMULATOR.keys };
    let emulator = |settings: &Settings| Some(format!("{:?}", settings.emulator().ok()?));
    // Where it listens is no part of its configuration.
    assert_eq!(ignored(schemas::EMULATOR, &[EMULATION, own], emulator), [INSECURE.name, LISTEN.name, UE_LISTEN.name]);
}

#[test]
fn every_live_key_reaches_the_request() {
    let request = |settings: &Settings| Some(format!("{:?}", settings.change_request().ok()?));
    assert_eq!(ignored(schemas::CONTROL, &[CHANGES], request), [""; 0]);
    assert!(LIVE.iter().all(|key| TIMELINE.help.contains(key.name) || BRIDGE_TIMELINE.help.contains(key.name)));
}

#[test]
fn every_swept_key_has_a_title_for_its_axis() {
    for key in schemas::SWEEP.all_keys().filter(|key| key.arity == Arity::Swept) {
        assert_ne!(find(&key.field()).unwrap().label, key.name);
    }
}
