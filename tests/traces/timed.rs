//! Traces in their own time, through `ber`, `merge` and `demo`.

use std::f32::consts::TAU;

use blindlink_modem::num_complex::Complex32;
use blindlink_trace::{PathShape, Paths};
use serde_json::Value;

use crate::{Folder, assert_near};

/// A small OFDM cell with frames of 1 ms.
const CELL: &str = "--trace paths.npz --fft-size 256";

/// 21 snapshots of six paths, each of which turns by up to `turns` from one to the next.
fn write_paths(folder: &Folder, turns: f32, spacing_s: f64) {
    let shape = PathShape { time: 21, users: 2, antennas: 4, ue_antennas: 2, paths: 6 };
    let scrambled = |n: usize| ((n * n * 7919 + n) % 1009) as f32;
    let gain =
        |n: usize| Complex32::cis(scrambled(n % 96) + TAU * turns * scrambled(n % 96 + 100).cos() * (n / 96) as f32);
    let delays_s: Vec<_> = (0..12).map(|path| f64::from(path % 6) * spacing_s).collect();
    let paths = Paths::new(shape, (0..21 * 96).map(gain).collect(), &delays_s, Default::default()).unwrap();
    paths.write_npz(&folder.path("paths.npz")).unwrap();
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// The trace's two ends are unrelated, so knowledge from across the jump would give half of a frame's bits wrong.
#[test]
fn the_loop_costs_no_bit_and_old_knowledge_costs_what_its_age_does() {
    let folder = Folder::new();
    write_paths(&folder, 0.02, 3e-7);
    let flags = format!("{CELL} --trace-rate-hz 500 --snr 30 --bits 6e5");
    let sweep = folder.json(&format!("ber {flags} --csit-delay 1,20"));
    let (fresh, old) = (&sweep["points"][0], &sweep["points"][1]);
    assert!(fresh["bit_errors"] == 0 && fresh["trace"]["played"] == 21 && number(&old["ber"]) > 0.02, "{sweep}");
    let report = folder.json(&format!("demo {flags} --csit-delay 1"));
    assert!(report["users"][0]["bit_errors"] == 0 && report["users"][1]["bit_errors"] == 0, "{report}");
    assert_eq!(report["theory_omits"], serde_json::json!(["sounding", "csit-delay", "trace-rate-hz"]));
}

#[test]
fn ber_and_demo_meet_one_theory_over_a_whole_lap() {
    let folder = Folder::new();
    write_paths(&folder, 0.003, 3e-7);
    // 40 frames of 4,200 bits.
    let flags = format!("{CELL} --trace-rate-hz 500 --snr 4 --bits 168000 --csit genie");
    let (point, report) = (&folder.json(&format!("ber {flags}"))["points"][0], folder.json(&format!("demo {flags}")));
    assert!(point["trace"]["bits_to_cover"] == 168_000 && report["trace"]["played"] == 21, "{point} {report}");
    let theory = number(&point["theory"]);
    assert_near(&report["theory"], theory, 1e-3 * theory);
    let in_demo = (number(&report["users"][0]["ber"]) + number(&report["users"][1]["ber"])) / 2.0;
    for ber in [number(&point["ber"]), in_demo] {
        assert_near(&ber.into(), theory, 4.5 * (theory / 336_000.0).sqrt());
    }
}

#[test]
fn a_sweep_warns_once_of_sparse_snapshots_and_of_late_echoes() {
    let folder = Folder::new();
    for (turns, spacing_s, times) in [(0.1, 3e-7, 0), (0.45, 3e-6, 1)] {
        write_paths(&folder, turns, spacing_s);
        let output = folder.run(&format!("ber {CELL} --trace-rate-hz 500 --snr 0,5 --bits 1e4"));
        let logged = String::from_utf8(output.stderr).unwrap();
        let said = ["too far apart", "outlast the --cyclic-prefix"].map(|words| logged.matches(words).count());
        assert!(output.status.success() && said == [times; 2], "{logged}");
    }
}

#[test]
fn shards_of_other_delays_do_not_merge() {
    let folder = Folder::new();
    for (name, spacing_s, shard) in [("first", 3e-7, 0), ("same", 3e-7, 1), ("other", 4e-7, 1)] {
        write_paths(&folder, 0.02, spacing_s);
        folder.stdout(&format!("ber {CELL} --trace-rate-hz 500 --snr 5 --bits 2e4 --shard {shard}/2 --out {name}"));
    }
    folder.stdout("merge first same");
    folder.assert_refused("merge first other", "another trace");
}

#[test]
fn a_rate_that_cannot_be_played_is_refused() {
    let folder = Folder::new();
    write_paths(&folder, 0.02, 3e-7);
    folder.assert_refused("ber --trace-rate-hz 500", "add --trace FILE");
    folder.assert_refused("ber --trace paths.npz --trace-rate-hz 1e5", "too short for a frame");
    folder.assert_refused("demo --trace paths.npz --csit-delay 1", "give --trace-rate-hz");
    folder.assert_refused("ber --trace example.npy --trace-rate-hz 500 --coherence 64", "drop one");
    folder.assert_refused("ber --trace example.npy --trace-rate-hz 500 --scheme svd", "drop --trace-rate-hz");
}
