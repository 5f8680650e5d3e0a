//! The tests that hold frames against plain loops and theory, again at each other SIMD level.

use std::process::Command;

use blindlink_modem::simd::{available, selected};

const TESTS: [&str; 7] = [
    "continuity::",
    "a_caller_s_paths",
    "ofdm_meets_theory",
    "every_scheme_meets_theory",
    "every_modulation_meets_theory",
    "the_uplink_separates",
    "tracking_leaves_no_error_floor",
];

/// A process chooses its level once, so each level takes a process.
#[test]
fn every_level_passes() {
    for (name, _) in available().into_iter().filter(|(name, _)| *name != selected().unwrap()) {
        let mut command = Command::new(std::env::current_exe().unwrap());
        let output = command.args(TESTS).env("BLINDLINK_SIMD", name).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && TESTS.iter().all(|test| report.contains(test)), "{name}: {report}");
    }
}
