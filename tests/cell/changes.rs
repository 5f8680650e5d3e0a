//! A setting that is changed in a running cell gives the counts that it gives as a flag.

use serde_json::Value;

use crate::common::{Air, blindlink, eventually, json, number};
use crate::users;

/// Each live setting, with the value that the cell starts from and those that it is changed to and from.
const LIVE: &[(&str, &str, &[&str])] = &[
    ("snr", "8", &["5"]),
    ("scheme", "ic", &["ic-pa", "tdma-da"]),
    ("modulation", "16qam", &["64qam"]),
    ("csit", "sounded", &["genie", "none"]),
    ("doppler-hz", "0", &["900"]),
    ("predict", "false", &["true"]),
];
const FLAT: &str = "--frame 2048";
const OFDM: &str = "--channel tdl-c --delay-spread-ns 300 --fft-size 256";
const BITS: &str = "--bits 3e4";

/// The flags of the usual cell, but for `others`.
fn flags(others: &[(&str, &str)]) -> String {
    let value = |name, usual| others.iter().find(|other| other.0 == name).map_or(usual, |other| other.1);
    LIVE.iter().map(|&(name, usual, _)| format!(" --{name}={}", value(name, usual))).collect()
}

fn counts(user: &Value) -> [f64; 2] {
    assert!(number(&user["bit_errors"]) > 20.0, "too few errors to tell two runs apart: {user}");
    [number(&user["bits"]), number(&user["bit_errors"])]
}

fn demo(flags: String) -> Vec<[f64; 2]> {
    users(&json(&format!("demo {BITS} {flags}"))).iter().map(counts).collect()
}

/// Each setting, with the value that it has and the one that it is to have.
fn changes() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    LIVE.iter().flat_map(|&(name, usual, others)| {
        others.iter().flat_map(move |&other| [(name, usual, other), (name, other, usual)])
    })
}

#[test]
fn no_live_setting_is_left_out_here() {
    let refusal =
        String::from_utf8(blindlink("demo --timeline frame=0,unheard-of=1").output().unwrap().stderr).unwrap();
    let names: Vec<_> = LIVE.iter().map(|(name, ..)| *name).collect();
    // A cell refuses the last, and the bridge's tests have it.
    assert!(refusal.contains(&format!("(of frame, {}, path-loss-db)", names.join(", "))), "{refusal}");
    // This stops compiling when the protocol gains one.
    let blindlink_proto::v1::ChangeRequest {
        frame: _,
        paused: _,
        snr_db: _,
        scheme: _,
        modulation: _,
        csit: _,
        doppler_hz: _,
        predict: _,
        path_loss_db: _,
    } = Default::default();
}

#[test]
fn a_timeline_gives_the_flags_counts_from_its_frame_on() {
    for (name, from, to) in changes() {
        // Another setting changes at the same frame, so that this run's counts start there too.
        let (other, before, after) = if name == "snr" { ("csit", "none", "sounded") } else { ("snr", "3", "8") };
        let flagged = format!("{FLAT} {} --timeline frame=5,{other}={after}", flags(&[(name, to), (other, before)]));
        let changed = format!("{FLAT} {} --timeline frame=5,{name}={to}", flags(&[(name, from)]));
        assert_eq!(demo(changed), demo(flagged), "{name} from {from} to {to}");
    }
}

#[test]
fn so_it_does_in_ofdm() {
    for (name, from, to) in changes() {
        let changed = format!("{OFDM} {} --timeline frame=0,{name}={to}", flags(&[(name, from)]));
        assert_eq!(demo(changed), demo(format!("{OFDM} {}", flags(&[(name, to)]))), "{name} from {from} to {to}");
    }
}

#[test]
fn ctl_gives_the_flags_counts() {
    for &(name, _, others) in LIVE {
        let air = Air::start(&format!(
            "{FLAT} --wait-for-all --stall-timeout 100 {}",
            flags(&[]).replace("--scheme=ic", "").replace("--predict=false", "")
        ));
        let ctl = |line: &str| json(&format!("ctl --air {} {line}", air.listen));
        let _base_station = air.base_station("");
        eventually("the base station's offers", || (ctl("")["scheme"] == "ic").then_some(()));
        ctl(&format!("--{name}={}", others[0]));
        let changed = [0, 1].map(|id| air.ue(id, &format!("{BITS} --json"))).map(|mut ue| counts(&ue.read_json()));
        assert_eq!(changed[..], demo(format!("{FLAT} {}", flags(&[(name, others[0])]))), "{name}");
    }
}

#[test]
fn a_gain_span_that_was_given_outlasts_a_change() {
    let cell = format!("{FLAT} --modulation 16qam --snr 14");
    let changed = demo(format!("{cell} --gain-span 2048 --timeline frame=0,doppler-hz=900"));
    assert_eq!(changed, demo(format!("{cell} --gain-span 2048 --doppler-hz 900")));
    assert_ne!(changed, demo(format!("{cell} --doppler-hz 900")));
}

#[test]
fn a_change_to_levelling_widens_the_gain_span_to_the_whole_band() {
    let cell = "--channel tdl-b --fft-size 256 --modulation 64qam --snr 16";
    let changed = demo(format!("{cell} --timeline frame=0,scheme=ic-level"));
    assert_eq!(changed, demo(format!("{cell} --scheme ic-level --gain-span 900")));
    assert_ne!(changed, demo(format!("{cell} --scheme ic-level --gain-span 12")));
}

#[test]
fn a_file_carries_on_through_a_change_of_the_gain_span() {
    let folder = crate::folder_in_memory();
    std::fs::write(folder.path().join("file"), [7; 300_000]).unwrap();
    let frames = |flags: &str| {
        let mut demo = blindlink(&format!("demo --snr 6 --send file --receive-dir in --overwrite {flags}"));
        number(&crate::common::json_of(demo.current_dir(&folder))["files"][0]["frames"])
    };
    let steady = frames("--doppler-hz 5");
    // Were the file to start again, it would take three quarters as long again.
    let changed = frames(&format!("--doppler-hz 5 --timeline frame={},doppler-hz=12", (0.75 * steady).round()));
    assert!(changed < 1.3 * steady, "{changed} frames, and {steady} with no change");
}

#[test]
fn a_report_keeps_the_last_of_very_many_settings() {
    let timeline = (1..=4100).map(|frame| format!("--timeline=frame={frame},snr={}", frame % 2));
    let report = crate::common::json_of(blindlink("demo --frame 2 --csit genie --users 1 --bits 1").args(timeline));
    let earlier = report["earlier"].as_array().unwrap();
    assert_eq!(
        (earlier.len(), number(&report["earlier_omitted"]), number(&earlier[0]["first_frame"])),
        (4095, 5.0, 5.0)
    );
}
