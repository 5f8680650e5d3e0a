//! `--metrics-listen`. `tests/system/test_dashboard.py` has `promtool` check the format.

use std::collections::BTreeMap;

use crate::common::{Air, Process, assert_fails, blindlink, number};
use crate::http::{get, logged_url};
use crate::{Cell, SLOW};

pub const METRICS: &str = "--metrics-listen 127.0.0.1:0";

pub fn scrape(process: &Process) -> BTreeMap<String, f64> {
    let page = get(&logged_url(process).0, "/metrics").body;
    let samples = page.lines().filter_map(|line| line.strip_prefix("blindlink_")?.rsplit_once(' '));
    samples.map(|(name, value)| (name.into(), value.parse().unwrap())).collect()
}

#[test]
fn the_three_services_agree_and_the_manual_lists_every_name() {
    let cell = Cell::attach(Air::start(&format!("{SLOW} --wait-for-all --snr 2 {METRICS}")), METRICS);
    let status = cell.pause();
    let [air, station, ue] = [&cell.air.process, &cell.base_station, &cell.ues[1]].map(scrape);

    let frames = number(&status["next_frame"]);
    assert_eq!([air["cell_frames_total"], station["bs_frames_total"], ue["ue_frames_total"]], [frames; 3]);
    assert_eq!(air[r#"cell_messages_total{node="ue1",direction="to",kind="grant"}"#], frames);
    assert_eq!(air["cell_air_seconds_total"], frames * 2048.0 / 4e5);
    let errors = number(&status["users"][1]["bit_errors"]);
    assert!(errors > 0.0);
    assert_eq!([air[r#"cell_bit_errors_total{node="ue1"}"#], ue["ue_bit_errors_total"]], [errors; 2]);

    let manual = include_str!("../../docs/dashboard.md");
    for name in air.keys().chain(station.keys()).chain(ue.keys()).filter_map(|sample| sample.split('{').next()) {
        assert!(manual.contains(&format!("`{name}`")), "docs/dashboard.md lacks {name}");
    }
}

#[test]
fn an_address_that_cannot_be_used_stops_the_service() {
    let air = Air::start(METRICS);
    let (taken, _) = logged_url(&air.process);
    let ue =
        |address: &str| blindlink(&format!("ue --stop-with-stdin --air {} --metrics-listen {address}", air.ue_listen));
    assert_fails(&mut ue(&taken), 1, &[&taken, "--metrics-listen"]);
    assert_fails(&mut ue("9100"), 2, &["--metrics-listen", "HOST:PORT"]);
}
