//! A time limit holds whether or not a frame arrives. Each wait that it cuts short would outlast the tests' patience.

use crate::common::{Air, Process, assert_fails, blindlink, number};

/// A frame lasts 1,000 s.
const CRAWL: &str = "--pace 1e-6";

#[test]
fn the_demo_ends_on_time_between_frames() {
    let mut demo = Process::start(&format!("demo --seconds 2 {CRAWL} --json"));
    if demo.exit_code() == Some(0) {
        let report = demo.read_json();
        assert!(report["frames"] == 1 && number(&report["seconds"]) >= 2.0, "{report}");
    } else {
        // On a very busy machine.
        demo.logs("was up before the first frame");
    }
}

#[test]
fn the_demo_ends_on_time_with_no_frame_and_says_so() {
    let mut demo = Process::start("demo --seconds 0.001 --frame 1000000");
    assert_eq!(demo.exit_code(), Some(1));
    demo.logs("1ms was up before the first frame: raise --seconds");
}

#[test]
fn a_file_is_given_up_on_time_between_frames() {
    let air = Air::start(&format!("{CRAWL} --users 1 --snr -20"));
    let (mut base_station, _ue) = (air.base_station("--send Cargo.toml --give-up-after 0.5"), air.ue(0, ""));
    assert_eq!(base_station.exit_code(), Some(1));
    base_station.logs("gave up on a file on the link of UE 0 after 0.5 s");
}

#[test]
fn the_simulator_abandons_a_fade_that_outlasts_its_time() {
    let line = "ber --antennas 256 --users 32 --coherence 4e6 --snr 0 --seconds 0.01 --threads 1";
    assert_fails(&mut blindlink(line), 2, &["not one fade", "--seconds"]);
}
