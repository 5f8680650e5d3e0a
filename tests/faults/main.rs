//! Nodes that come, go, freeze and misbehave: as real processes, and as cores in memory.

#[path = "../common/mod.rs"]
mod common;
mod peers;
mod relay;
mod restarts;
mod schedules;
mod shorthands;
mod world;

use common::number;
use serde_json::Value;

/// A new channel for every block, so that a short run has a tight error rate.
const CELL: &str = "--snr 4 --csit genie --coherence 2 --frame 1024";
/// The reference's rates for that cell, with two UEs and with one.
const SHARED_BER: f64 = 3.80498e-02;
const LONE_BER: f64 = 2.97159e-03;

/// Checks a UE's report, to 4.5 standard errors. It may have had the cell to itself for a part of the time.
fn assert_normal(report: &Value) {
    let (bits, errors) = (number(&report["bits"]), number(&report["bit_errors"]));
    let margin = |ber: f64| 4.5 * (2.0 * ber * bits).sqrt();
    let normal = LONE_BER * bits - margin(LONE_BER)..SHARED_BER * bits + margin(SHARED_BER);
    assert!(bits >= 1e5 && normal.contains(&errors), "{report}");
}
