//! `blindlink ber`.

pub(super) mod destination;
mod watch;

use std::ops::ControlFlow;
use std::path::PathBuf;

use blindlink_scenario::ber::{Error, Event, Plan, Shard, has_extension, slurm};

use crate::error::Failure;
use crate::output;
use crate::settings::{Command, Settings, keys, schemas};
use destination::Destination;
use watch::Watch;

pub const COMMAND: Command = Command::new(
    schemas::SWEEP,
    "Measure error-rate curves in one process",
    "blindlink ber --scheme ic,eigen --snr 0:2:12 --plot ber.png
     blindlink ber --channel awgn --modulation qpsk,16qam --ebn0 0:2:10
     blindlink ber --snr 12 --csit-error-db=-30:5:-5 --csv",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    match settings.get::<String>(&keys::SHARD).as_deref() {
        Some("none") => run_whole(settings),
        Some(text) => {
            let refuse = |why| Failure::input(format!("{}: {why}", settings.origin(&keys::SHARD)));
            run_shard(settings, text.parse().map_err(refuse)?)
        }
        None if settings.given(&keys::OUT) => {
            match slurm::shard(|name| std::env::var(name).ok()).map_err(Error::from)? {
                Some(shard) => run_shard(settings, shard),
                None => run_whole(settings),
            }
        }
        None => run_whole(settings),
    }
}

fn plan(settings: &Settings) -> Result<Plan, Failure> {
    let plan = Plan::new(settings)?;
    plan.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(plan)
}

fn run_whole(settings: &Settings) -> Result<(), Failure> {
    let mut destination = Destination::new(settings, &settings.all(&keys::TRACE))?;
    let plan = plan(settings)?;
    let (planned, mut printed) = (plan.labels().len(), Ok(()));
    let mut watch = Watch::new(planned)?;
    destination.begin(&plan.about, plan.labels())?;
    let report = plan.run(|event| {
        if let Event::Measured(row) = event {
            printed = destination.add(row);
        }
        if printed.is_ok() { watch.show(event) } else { ControlFlow::Break(()) }
    })?;
    drop(watch);
    printed?;
    if report.interrupted {
        tracing::warn!("interrupted in point {} of {planned}: the result holds what was counted", report.points.len());
    }
    destination.finish(&report)
}

fn run_shard(settings: &Settings, shard: Shard) -> Result<(), Failure> {
    let (plan, from_slurm) = (plan(settings)?, !settings.given(&keys::SHARD));
    let origin = if from_slurm { " (the shard is from the Slurm job array: --shard none runs all)" } else { "" };
    let refuse = |why: String| Failure::input(why + origin);
    plan.bits_to_share(shard).map_err(|error| refuse(error.to_string()))?;
    let path: PathBuf = settings.get(&keys::OUT).ok_or_else(|| refuse(format!("shard {shard} needs --out FILE")))?;
    if has_extension(&path, "csv") {
        let way_out = "end --out in .json, and give the .csv name to `blindlink merge`";
        return Err(refuse(format!("shard {shard} is saved as JSON: {way_out}")));
    }
    output::check_file(settings, &keys::OUT, &settings.all(&keys::TRACE))?;
    if let Some(key) = [keys::JSON, keys::CSV, keys::PLOT].iter().find(|key| settings.is_changed(key)) {
        tracing::warn!("a shard only writes --out: give {} to `blindlink merge`", settings.origin(key));
    }
    if from_slurm {
        slurm::check_array_is_whole(&plan, shard, &path)?;
    }
    if plan.is_saved(shard, &path).map_err(|why| Failure::input(format!("{why}; remove it, or give another --out")))? {
        tracing::info!("shard {shard} is already in {}", path.display());
        return Ok(());
    }
    let mut watch = Watch::new(plan.labels().len())?;
    let counts = plan.run_shard(shard, move |event| watch.show(event))?;
    let interrupted =
        || Failure::other(format!("shard {shard} was interrupted, and {} was not written", path.display()));
    counts.ok_or_else(interrupted)?.save(&path)?;
    tracing::info!("shard {shard} is in {}", path.display());
    Ok(())
}
