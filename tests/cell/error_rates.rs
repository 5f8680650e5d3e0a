//! What the demo measures, against the reference and against theory.

use serde_json::Value;

use crate::common::{blindlink, json, json_of, number};
use crate::{assert_ber, reference_ber, scrambled, users, write_npy};

/// What 0.3 dB costs near these error rates.
const SOUNDING_SLACK: f64 = 0.12;

fn counts(report: &Value) -> Vec<[f64; 2]> {
    users(report).iter().map(|user| [number(&user["bits"]), number(&user["bit_errors"])]).collect()
}

#[test]
fn psk_meets_the_reference_with_a_new_channel_for_each_block() {
    for (scheme, antennas, count, modulation, snr_db) in [
        ("dual-alamouti", 2, 1, "bpsk", 4),
        ("ic", 4, 2, "8psk", 12),
        ("ic", 4, 3, "qpsk", 8),
        ("ic-pa", 3, 2, "qpsk", 8),
    ] {
        let cell = format!("--scheme {scheme} --antennas {antennas} --users {count} --modulation {modulation}");
        let report = json(&format!("demo {cell} --snr {snr_db} --csit genie --coherence 2 --bits 1e6"));
        let expected = reference_ber(scheme, antennas, count, modulation, snr_db);
        assert_eq!(users(&report).len(), count);
        users(&report).iter().for_each(|user| assert_ber(user, expected, 2.0, 0.0));
        assert!((number(&report["theory"]) / expected - 1.0).abs() < 0.02, "{report}");
    }
}

#[test]
fn sounding_costs_little_against_the_theory_of_the_channels_played() {
    for flags in ["--snr 6", "--snr 12 --modulation 16qam", "--snr 18 --modulation 64qam"] {
        let report = json(&format!("demo {flags} --frame 4096 --bits 2e6"));
        for user in users(&report) {
            assert_ber(user, number(&user["theory"]), 1.0, SOUNDING_SLACK);
            assert!(number(&user["bits"]) >= 2e6);
        }
    }
}

#[test]
fn the_demo_names_what_puts_its_ber_above_theory() {
    let demo = |flags: &str| format!("demo --snr 4 --frame 4096 --bits 1e5 {flags}");
    for (flags, causes) in [
        ("", &["sounding"][..]),
        ("--csit genie --cfo-hz 0", &[]),
        ("--csit none --modulation 16qam", &["no-csit"]),
        ("--csit genie --modulation 16qam --csit-error-db 0", &["gain-estimate", "csit-error-db"]),
        ("--doppler-hz 50 --csit-delay 1 --cfo-hz 5", &["sounding", "doppler-hz", "csit-delay", "cfo-hz"]),
        ("--csit genie --channel etu --fft-size 256 --cyclic-prefix 8", &["echoes"]),
        ("--csit genie --channel epa --fft-size 256", &[]),
    ] {
        assert_eq!(json(&demo(flags))["theory_omits"], Value::from(causes), "{flags}");
    }
    let text = |flags| String::from_utf8(blindlink(&demo(flags)).output().unwrap().stdout).unwrap();
    assert!(text("--pilot-slots 2").contains("above theory because of sounding"));
    assert!(text("--csit genie --csit-error-db -5").contains("above theory because of --csit-error-db."));
    assert!(!text("--csit genie").contains("above theory") && !text("--path-loss-db -40").contains("above"));
}

#[test]
fn tdma_gives_each_frame_to_one_ue_which_counts_it() {
    let report = json("demo --scheme tdma-da --snr 0 --csit genie --frame 4096 --bits 1e6");
    users(&report).iter().for_each(|user| assert_ber(user, number(&user["theory"]), 1.0, 0.0));
    // A header takes 256 of a frame's 2,048 blocks.
    assert_eq!(counts(&report)[0][0] + counts(&report)[1][0], number(&report["frames"]) * 4.0 * 1792.0);
}

#[test]
fn ofdm_on_a_delayed_channel_meets_its_theory() {
    let report = json("demo --channel tdl-b --delay-spread-ns 300 --snr 6 --csit genie --bits 1e6");
    users(&report).iter().for_each(|user| assert_ber(user, number(&user["theory"]), 1.0, 0.0));
}

#[test]
fn levelling_meets_the_theory_of_the_base_stations_own_peak() {
    let theories = ["", "--peak-db 0"].map(|peak| {
        let cell = "--channel tdl-b --delay-spread-ns 300 --antennas 2 --snr 16 --csit genie --bits 1e6";
        let report = json(&format!("demo {cell} --scheme ic-level {peak}"));
        users(&report).iter().for_each(|user| assert_ber(user, number(&user["theory"]), 1.0, 0.0));
        number(&report["theory"])
    });
    assert!(theories[1] > 2.0 * theories[0], "{theories:?}");
}

#[test]
fn a_seed_fixes_the_counts_whatever_else_runs() {
    let run = |seed: u32| counts(&json(&format!("demo --snr 5 --frame 2048 --bits 1e6 --seed {seed}")));
    let alone = run(7);
    let crowded: Vec<_> = std::thread::scope(|scope| {
        let runs = [7, 7, 7, 8].map(|seed| scope.spawn(move || run(seed)));
        runs.into_iter().map(|run| run.join().unwrap()).collect()
    });
    assert!(crowded[..3].iter().all(|counts| *counts == alone), "{alone:?}, then {crowded:?}");
    assert_ne!(crowded[3], alone);
}

#[test]
fn statistics_restart_at_each_change_of_a_timeline() {
    let line = "demo --frame 2048 --snr 4 --timeline frame=30,modulation=16qam,snr=12 --timeline frame=70,csit=none";
    let report = json(&format!("{line} --bits 4e5"));
    let stretches = [&report["earlier"][0], &report["earlier"][1], &report];
    assert_eq!(stretches.map(|stretch| number(&stretch["first_frame"])), [0.0, 30.0, 70.0]);
    assert_eq!(stretches.map(|stretch| counts(stretch)[0][0] / 2048.0), [30.0 * 2.0, 40.0 * 4.0, 49.0 * 4.0]);
    assert!(number(&users(stretches[1])[0]["ber"]) < 0.1 && number(&users(&report)[0]["ber"]) > 0.4, "{report}");
    assert_eq!(counts(&json(&format!("{line} --bits 4e5"))["earlier"][1]), counts(stretches[1]));
}

#[test]
fn a_frame_larger_than_a_grpc_message_gets_through() {
    let report = json("demo --frame 1000000 --sample-type float32 --snr 4 --csit genie --coherence 16 --bits 1");
    users(&report).iter().for_each(|user| assert_ber(user, number(&user["theory"]), 1.0, 0.0));
    assert!(number(&users(&report)[0]["received"]["samples"]["bytes"]) > 16e6);
}

#[test]
fn the_largest_cell_meets_its_theory() {
    let report = json("demo --antennas 256 --users 32 --frame 2048 --snr -6 --csit genie --bits 3e4");
    users(&report).iter().for_each(|user| assert_ber(user, number(&user["theory"]), 1.0, 0.0));
}

fn on_trace(csit: &str, coefficient: impl Fn(usize, usize) -> [f32; 2]) -> (Value, String) {
    let folder = tempfile::tempdir().unwrap();
    let trace = write_npy(folder.path(), &[5, 3, 3, 4, 2], |index| coefficient(index / 8 % 3, index));
    let demo = || {
        let mut demo = blindlink(&format!("demo --users 3 --snr 8 --csit {csit} --frame 4096 --bits 1e5 --trace"));
        demo.arg(&trace);
        demo
    };
    (json_of(&mut demo()), String::from_utf8(demo().output().unwrap().stdout).unwrap())
}

#[test]
fn a_dead_link_and_identical_users_are_outages_and_the_others_are_served() {
    let dead = on_trace("genie", |user, index| if user == 1 { [0.0; 2] } else { scrambled(index) });
    let twins = on_trace("genie", |user, index| scrambled(if user == 1 { index - 8 } else { index }));
    for ((report, text), outages) in [(dead, [0.0, 1.0, 0.0]), (twins, [1.0, 1.0, 0.0])] {
        assert!(text.contains("UE 1 was in outage for 100.0%") && !text.contains("NaN"), "{text}");
        assert!(text.contains("Played 13 of the trace's 15 matrices"), "{text}");
        assert_eq!(report["trace"]["bits_to_cover"], 15 * 2 * 4096);
        for (user, outage) in users(&report).iter().zip(outages) {
            assert_eq!(number(&user["outage"]), outage);
            assert_eq!(number(&user["ber"]) > 0.4, outage == 1.0, "{user}");
            assert_ber(user, number(&user["theory"]), 1.0, 0.0);
        }
    }
}

#[test]
fn identical_users_are_outages_though_noisy_pilots_tell_them_apart() {
    let (report, text) = on_trace("sounded", |user, index| scrambled(if user == 1 { index - 8 } else { index }));
    assert!(text.contains("UE 1 was in outage for 100.0%"), "{text}");
    let outages: Vec<_> = users(&report).iter().map(|user| number(&user["outage"])).collect();
    assert_eq!(outages, [1.0, 1.0, 0.0]);
}
