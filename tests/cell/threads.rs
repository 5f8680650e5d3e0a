//! The number of threads changes no count.

use std::process::Command;

use serde_json::Value;

use crate::common::{blindlink, json_of, number};

/// The report of `demo`, without what the clock or the threads decide, if it is the same on 1, 2 and 5 threads.
fn on_any_threads(demo: impl Fn() -> Command) -> Value {
    let [one, two, five] = ["1", "2", "5"].map(|threads| {
        let mut report = json_of(demo().args(["--threads", threads]));
        // What a UE has received holds the grants that ran ahead of the last frame.
        report["users"].as_array_mut().unwrap().iter_mut().for_each(|user| user["received"] = Value::Null);
        Value::from_iter(["frames", "users", "theory", "files"].map(|key| (key, report[key].take())))
    });
    assert_eq!([&two, &five], [&one; 2], "{:?}", demo());
    one
}

#[test]
fn the_test_stream_counts_the_same_on_any_threads() {
    for cell in [
        "--snr 4",
        "--snr 0 --antennas 16 --users 3 --modulation 16qam --doppler-hz 300",
        "--snr 4 --csit genie --coherence 2",
        "--snr 4 --channel tdl-b",
        "--snr 6 --channel tdl-c --antennas 12 --users 4 --doppler-hz 100 --scheme ic-pa --modulation 16qam",
    ] {
        let report = on_any_threads(|| blindlink(&format!("demo {cell} --bits 3e5")));
        assert!(crate::users(&report).iter().all(|user| number(&user["bit_errors"]) > 100.0), "{cell}: {report}");
    }
}

#[test]
fn the_coded_link_takes_the_same_frames_on_any_threads() {
    for cell in ["--snr 4", "--snr 8 --channel tdl-b --antennas 8 --doppler-hz 20"] {
        let folder = crate::folder_in_memory();
        let report =
            on_any_threads(|| crate::files::demo(folder.path(), &format!("{cell} --overwrite"), [90_000, 60_000]));
        assert!(report["files"].as_array().unwrap().iter().all(|file| number(&file["frames"]) > 5.0), "{report}");
    }
}
