//! A base station that predicts, in a cell of processes.

use serde_json::Value;

use crate::common::{Air, assert_fails, blindlink, eventually, json, number};
use crate::users;

/// Frames of 1 ms, of few samples.
const FLAT: &str = "--frame 512 --sample-rate-hz 512e3";
const OFDM: &str = "--channel tdl-b --delay-spread-ns 300 --fft-size 128";

fn errors(stretch: &Value) -> f64 {
    users(stretch).iter().map(|user| number(&user["bit_errors"])).sum()
}

#[test]
fn where_nothing_can_be_predicted_every_count_stays() {
    let still = "--channel awgn --snr 0";
    let cells =
        ["", "--channel rician --snr 4", "--coherence 2048", "--doppler-hz 2000", "--csit genie --coherence 2", still];
    let wide = ["", "--doppler-hz 2000"].map(|cell| format!("{OFDM} {cell}"));
    for cell in cells.map(|cell| format!("{FLAT} {cell}")).iter().chain(&wide) {
        let [plain, predicted] = ["", "--predict"].map(|flag| json(&format!("demo --bits 2e5 {cell} {flag}")));
        assert!(errors(&plain) > 50.0 && plain["predict"] == false && predicted["predict"] == true, "{cell}");
        assert_eq!(errors(&predicted), errors(&plain), "{cell}");
    }
}

/// The same seed plays the same frames, so a base station that has settled makes the errors of one that began long ago.
#[test]
fn it_settles_within_100_frames_of_being_switched_on_or_of_a_new_speed() {
    let from_frame_300 =
        |flags: &str| errors(&json(&format!("demo {FLAT} --bits 1e5 --snr 8.001 --timeline frame=300,snr=8 {flags}")));
    let (settled, stale) = (from_frame_300("--doppler-hz 150 --predict"), from_frame_300("--doppler-hz 150"));
    assert!(settled > 500.0 && stale > 3.0 * settled, "{settled} and {stale}");
    assert_eq!(from_frame_300("--doppler-hz 150 --predict --timeline frame=299,predict=false"), stale);
    for flags in [
        "--doppler-hz 150 --timeline frame=200,predict=true",
        "--predict --timeline frame=200,doppler-hz=150",
        "--predict --doppler-hz 10 --timeline frame=200,doppler-hz=150",
        "--predict --doppler-hz 300 --timeline frame=200,doppler-hz=150",
    ] {
        assert!((from_frame_300(flags) / settled - 1.0).abs() < 0.03, "{flags}");
    }
}

#[test]
fn a_ue_that_joins_a_running_cell_is_soon_predicted() {
    let air = Air::start(&format!("{FLAT} --snr 12 --doppler-hz 150 --stall-timeout 100"));
    let _nodes = (air.base_station("--predict"), air.ue(0, ""));
    let frames = || number(&json(&format!("ctl --air {}", air.listen))["next_frame"]);
    eventually("a cell that has learned", || (frames() > 100.0).then_some(()));
    for _visit in 0..2 {
        // A thousand frames. Unpredicted, the rate is 3e-2, so a hundred such frames would pass the limit.
        let report = air.ue(1, "--bits 1e6 --json").read_json();
        assert!(number(&report["ber"]) < 2.5e-3, "{report}");
        let is_gone = || json(&format!("ctl --air {}", air.listen))["users"][1]["attached"] == false;
        eventually("the UE to go", || is_gone().then_some(()));
    }
}

#[test]
fn ctl_is_refused_where_no_base_station_can_predict_or_the_channel_is_held() {
    let air = Air::start(&format!("{FLAT} --doppler-hz 50 --coherence 512"));
    let ctl = |words: &str| blindlink(&format!("ctl --air {} {words}", air.listen));
    assert_fails(&mut ctl("--predict"), 2, &["no base station offers to predict"]);
    let _base_station = air.base_station("");
    eventually("the offers", || (json(&format!("ctl --air {}", air.listen))["scheme"] == "ic").then_some(()));
    assert_fails(&mut ctl("--predict"), 2, &["--coherence", "drop one"]);
    assert!(ctl("--predict --doppler-hz 0").output().unwrap().status.success());
}

#[test]
fn a_timeline_that_leads_to_a_held_channel_is_refused_at_the_start() {
    let demo = format!("demo {FLAT} --predict --coherence 512 --timeline frame=100,doppler-hz=50 --bits 1e6");
    let output = blindlink(&demo).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && message.contains("frame 100") && message.contains("drop one"), "{message}");
}
