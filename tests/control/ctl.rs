//! `ctl`, and timelines.

use serde_json::Value;

use crate::common::{Air, assert_fails, blindlink, json, json_of, number};
use crate::{Cell, SLOW};

fn counts(report: &Value) -> Vec<[f64; 2]> {
    report["users"]
        .as_array()
        .unwrap()
        .iter()
        .map(|user| [number(&user["bits"]), number(&user["bit_errors"])])
        .collect()
}

#[test]
fn a_change_starts_at_the_frame_that_the_reply_names_and_the_counts_with_it() {
    let cell = Cell::start("--snr 20");
    let frame = cell.ctl("--csit none --modulation 16qam --snr 7.5 --scheme ic-pa --doppler-hz 3")["frame"].take();
    cell.status_when("the change", |status| {
        status["first_frame"] == frame && number(&status["users"][0]["frames"]) > 0.0
    });
    let status = cell.pause();
    let settings =
        ["csit", "modulation", "snr_db", "scheme", "doppler_hz", "paused"].map(|key| status[key].to_string());
    assert_eq!(settings.join(" "), r#""none" "16qam" 7.5 "ic-pa" 3.0 true"#);
    let frames = number(&status["next_frame"]) - number(&frame);
    assert_eq!(counts(&status)[0][0], frames * 2048.0 * 4.0);

    assert_eq!(cell.ctl("resume")["frame"], status["next_frame"]);
    cell.status_when("the next frame", |later| later["next_frame"] != status["next_frame"]);
}

#[test]
fn a_change_at_a_chosen_frame_gives_the_counts_of_the_same_timeline() {
    let air = Air::start(&format!("{SLOW} --wait-for-all"));
    let ctl = |words| json(&format!("ctl --air {} {words}", air.listen));
    assert_eq!(ctl("--snr 3 --at-frame 20")["frame"], 20);
    assert_eq!(ctl("pause --at-frame 50")["frame"], 50);
    let cell = Cell::attach(air, "");
    let status =
        cell.status_when("the pause", |status| status["first_frame"] == 20 && status["users"][1]["frames"] == 30);

    let demo = json(&format!("demo {SLOW} --timeline frame=20,snr=3 --bits {}", 30 * 2048 * 2));
    assert_eq!(counts(&status), counts(&demo));
    assert!(counts(&demo)[0][1] > 1000.0, "{demo}");
}

#[test]
fn a_timeline_gives_the_same_counts_twice() {
    let scenario = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/scenarios/timeline.toml");
    let run = || {
        let report = json_of(blindlink("demo --frame 1024 --bits 2e5 --config").arg(scenario));
        report["earlier"].as_array().unwrap().iter().chain([&report]).map(counts).collect::<Vec<_>>()
    };
    let stretches = run();
    assert_eq!(stretches, run());
    let rates: Vec<_> = stretches.iter().map(|users| users[0][1] / users[0][0]).collect();
    // Without knowledge a frame's BER lies anywhere in [0, 1], so 200 frames give a deviation of at most 0.036.
    assert!(rates[0] < rates[2] && rates[2] < 0.1 && (rates[1] - 0.5).abs() < 0.15, "{rates:?}");
}

#[test]
fn only_flags_change_a_cell() {
    let air = Air::start("--snr 20");
    let ctl = |words: &str| json_of(blindlink(&format!("ctl --air {} {words}", air.listen)).env("BLINDLINK_SNR", "1"));
    ctl("--csit genie");
    let status = ctl("status");
    assert_eq!((&status["csit"], number(&status["snr_db"])), (&"genie".into(), 20.0));
}

#[test]
fn a_refused_change_changes_nothing() {
    let cell = Cell::start("--channel awgn");
    let refusals = [
        ("--snr 1 --at-frame 0", "has already started"),
        ("--snr 1 --doppler-hz 5", "no effect on"),
        ("--snr 1 --scheme bd", "only: ic"),
        ("--snr 1 --path-loss-db 3", "only a bridge"),
        ("--snr nan", "not a finite number"),
        ("--at-frame 1e9", "nothing to change"),
        ("status --snr 1", "status changes nothing"),
        ("resume --at-frame 1e9", "never reaches"),
        ("puase", "nearest valid value is pause"),
    ];
    for (words, cause) in refusals {
        assert_fails(&mut blindlink(&format!("ctl --air {} {words}", cell.air.listen)), 2, &[cause]);
    }
    assert_eq!(number(&cell.pause()["snr_db"]), 10.0);
}

#[test]
fn the_ues_listener_and_a_missing_emulator_are_named() {
    let air = Air::start("");
    assert_fails(&mut blindlink(&format!("ctl --snr 1 --air {}", air.ue_listen)), 2, &["--listen"]);
    let folder = tempfile::tempdir().unwrap();
    assert_fails(blindlink("ctl --air unix:none").current_dir(&folder), 1, &["cannot reach", "unix:none"]);
}

#[test]
fn the_text_says_why_a_ue_is_gone() {
    let mut cell = Cell::start("");
    cell.ues.pop();
    cell.status_when("the UE to go", |status| status["users"][1]["attached"] == false);
    let text =
        String::from_utf8(blindlink(&format!("ctl --air {}", cell.air.listen)).output().unwrap().stdout).unwrap();
    let rows: Vec<_> = text.lines().rev().take(2).collect();
    assert!(text.contains("running") && rows[0].contains("gone: ") && rows[1].ends_with(" attached"), "{text}");
}
