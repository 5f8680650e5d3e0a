//! Steering and watching a cell of real processes: `ctl`, timelines, metrics and the dashboard's server.

mod bridge;
#[path = "../common/mod.rs"]
mod common;
mod ctl;
mod dashboard;
mod demo;
mod http;
mod local;
mod metrics;
mod released;

use common::{Air, Process};
use serde_json::Value;

/// A cell that is paced slowly, so that waiting for it costs little.
const SLOW: &str = "--frame 2048 --sample-rate-hz 4e5 --realtime --stall-timeout 100";

struct Cell {
    air: Air,
    base_station: Process,
    ues: Vec<Process>,
}

impl Cell {
    fn start(flags: &str) -> Self {
        Self::attach(Air::start(&format!("{SLOW} --wait-for-all {flags}")), "")
    }

    fn attach(air: Air, flags: &str) -> Self {
        let cell =
            Self { base_station: air.base_station(flags), ues: (0..2).map(|id| air.ue(id, flags)).collect(), air };
        cell.status_when("the first frame", |status| status["users"][1]["bits"] != 0);
        cell
    }

    fn ctl(&self, words: &str) -> Value {
        common::json(&format!("ctl --air {} {words}", self.air.listen))
    }

    fn status_when(&self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        common::eventually(what, || Some(self.ctl("")).filter(&holds))
    }

    /// The status once the frames in flight have finished.
    fn pause(&self) -> Value {
        let end = common::number(&self.ctl("pause")["frame"]);
        self.status_when("the pause", |status| {
            common::number(&status["first_frame"]) + common::number(&status["users"][0]["frames"]) == end
        })
    }
}
