//! A sweep, as a front end that has no files and no terminal runs it.

use std::ops::ControlFlow::{Break, Continue};

use blindlink_scenario::ber::{Difference, Error, Event, Plan, Report, Shard, ShardFile, merge};

use crate::load;

fn plan(more: &str) -> Plan {
    Plan::new(&load(&format!("ber scheme=ic,bd snr=0,4 threads=2 {more}"))).unwrap()
}

/// A shard's counts, after the journey from another machine.
fn shard(plan: &Plan, index: u32) -> Result<(String, ShardFile), Error> {
    let counts = plan.run_shard(Shard::new(index, 3).unwrap(), |_| Continue(()))?.unwrap();
    Ok((index.to_string(), ShardFile::parse("it", &serde_json::to_vec(&counts).unwrap())?))
}

#[test]
fn shards_in_memory_give_the_counts_of_one_run() {
    let plan = plan("bits=2e5");
    let counts =
        |report: Report| report.points.into_iter().map(|row| (row.label, row.found.bit_errors)).collect::<Vec<_>>();
    let (whole, merged) =
        (plan.run(|_| Continue(())).unwrap(), merge([2, 0, 1].map(|index| shard(&plan, index))).unwrap());
    let json = serde_json::to_value(&whole).unwrap();
    assert_eq!((&json["format"], &json["points"][3]["snr_db"]), (&"blindlink-ber".into(), &4.0.into()));
    assert_eq!(counts(whole), counts(merged));
}

#[test]
fn a_break_keeps_what_was_counted() {
    let watch = |event: Event| if matches!(event, Event::Progress(..)) { Break(()) } else { Continue(()) };
    let report = plan("bits=1e15").run(watch).unwrap();
    assert!(report.interrupted && report.points.len() == 1 && report.points[0].found.bits > 0);
}

#[test]
fn refusals_and_warnings_are_values() {
    let short = plan("bits=1");
    assert!(matches!(merge([shard(&short, 1)]), Err(Error::Missing { count: 2, .. })));
    let mixed = merge([shard(&short, 0), shard(&plan("bits=1 seed=2"), 1)]);
    let Err(Error::Foreign { why, .. }) = mixed else { panic!("{mixed:?}") };
    assert!(matches!(*why, Difference::Setting { key, .. } if key == "seed"));
    assert!(matches!(shard(&plan("errors=5"), 0), Err(Error::ShardWithOtherLimit(..))));
    let partial = plan("antennas=3,4");
    assert_eq!((partial.labels().len(), partial.warnings.len()), (6, 1));
}
