//! `blindlink ber`.

mod plan;
mod plot;
pub(super) mod report;
pub(super) mod shard;
mod slurm;
mod table;
mod watch;

use std::time::Instant;

use blindlink_sim::{Stop, measure_watched};

use crate::error::Failure;
use crate::settings::{Command, Key, Settings, keys};
use plan::Plan;
use report::{Destination, Report, Row};
use watch::Watch;

const SHARD: Key = Key::text("shard", "I/N", "Run part I of N, from 0, into --out for `merge`; none runs the whole")
    .default_described("the task's place in a Slurm job array, if --out is given");

pub const COMMAND: Command = Command::new(
    "ber",
    "Measure error-rate curves in one process",
    "blindlink ber --scheme ic,bd --snr 0:2:12 --plot ber.png
     blindlink ber --channel awgn --modulation qpsk,16qam --ebn0 0:2:10
     blindlink ber --snr 12 --csit-error-db=-30:5:-5 --csv",
    run,
)
.groups(keys::CELL_GROUPS)
.keys(&[
    keys::SCHEME,
    keys::EBN0,
    keys::UE_ANTENNAS,
    keys::CODE_RATE,
    keys::BITS,
    keys::ERRORS.default_described("2000, if no other limit is given"),
    keys::SECONDS.default_described("3 for each point, if no other limit is given"),
    keys::THREADS,
    keys::JSON,
    report::CSV,
    report::PLOT,
    report::OUT,
    SHARD,
])
.rivals(&[&[keys::JSON, report::CSV]])
.sweeps();

fn run(settings: &Settings) -> Result<(), Failure> {
    match shard::chosen(settings)? {
        Some(shard) => shard::run(settings, shard),
        None => run_whole(settings),
    }
}

fn run_whole(settings: &Settings) -> Result<(), Failure> {
    let mut destination = Destination::new(settings, &settings.all(&keys::TRACE))?;
    let Plan { about, points } = Plan::new(settings)?;
    let mut stop = Stop::default();
    stop.bits = settings.get(&keys::BITS);
    stop.errors = settings.get(&keys::ERRORS);
    stop.seconds = settings.get(&keys::SECONDS);
    let (started, watch, threads) = (Instant::now(), Watch::new(points.len())?, settings.threads());
    destination.begin(&about, points.iter().map(|(label, _)| label))?;
    let (mut rows, planned) = (Vec::new(), points.len());
    for (label, point) in points {
        let found = measure_watched(&point, &stop, threads, watch.point(rows.len(), &label)).map_err(Failure::Input)?;
        let row = Row { label, found };
        destination.add(&row)?;
        rows.push(row);
        if watch.is_interrupted() {
            tracing::warn!("interrupted in point {} of {planned}: the result holds what was counted", rows.len());
            break;
        }
    }
    let interrupted = watch.is_interrupted();
    drop(watch);
    destination.finish(&Report::new(about, rows, started.elapsed().as_secs_f64(), interrupted))
}
