//! UEs on their own sample clocks, in the services.

use crate::common::{json, number};
use crate::{assert_ber, users};

const CELL: &str = "demo --channel tdl-b --delay-spread-ns 300 --fft-size 512";
/// The faster clock is steered every 65 frames.
pub const TRACKED: &str =
    "--track-timing --timing-offset-ns-per-ue 1000,-1000 --clock-ppm-per-ue 2,-8 --cfo-hz-per-ue 200,-200";

#[test]
fn one_late_ue_loses_its_own_link_and_no_other() {
    let report = json(&format!("{CELL} --snr 30 --timing-offset-ns-per-ue 500,0 --bits 2e5"));
    let [late, punctual] = [0, 1].map(|user| number(&users(&report)[user]["ber"]));
    assert!(late > 0.45 && punctual == 0.0, "{report}");
}

/// One seed gives both runs the same fades, and half a decibel raises the rate by a quarter here.
#[test]
fn tracked_clocks_cost_under_half_a_decibel() {
    let [punctual, tracked] = ["", TRACKED].map(|flags| json(&format!("{CELL} --snr 6 --bits 2e6 {flags}")));
    for (punctual, tracked) in users(&punctual).iter().zip(users(&tracked)) {
        assert_ber(tracked, number(&punctual["ber"]), 2.0, 0.12);
    }
}
