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
use crate::settings::{Command, Settings, keys, schemas};
use plan::Plan;
use report::{Destination, Report, Row};
use watch::Watch;

pub const COMMAND: Command = Command::new(
    schemas::SWEEP,
    "Measure error-rate curves in one process",
    "blindlink ber --scheme ic,bd --snr 0:2:12 --plot ber.png
     blindlink ber --channel awgn --modulation qpsk,16qam --ebn0 0:2:10
     blindlink ber --snr 12 --csit-error-db=-30:5:-5 --csv",
    run,
);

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
