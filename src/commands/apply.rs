//! `blindlink apply`.

use std::ops::ControlFlow;
use std::sync::atomic::Ordering;

use blindlink_scenario::apply::{Plan, Report};

use crate::error::Failure;
use crate::settings::{Command, Settings, keys, schemas};
use crate::{interrupt, output, progress};

pub const COMMAND: Command = Command::new(
    schemas::APPLY,
    "Send an IQ recording through a channel",
    "blindlink apply --in sent.sigmf-meta --out heard.sigmf-meta --channel tdl-c --doppler-hz 100 --snr 20
     blindlink apply --in sent.npy --out heard.npy --sample-rate-hz 23.04e6 --trace paths.npz --ue-antennas 2",
    run,
);

#[derive(serde::Serialize)]
struct Versioned<'a> {
    version: u32,
    #[serde(flatten)]
    report: &'a Report,
}

fn run(settings: &Settings) -> Result<(), Failure> {
    let plan = Plan::new(settings)?;
    let (stop, bar) = (interrupt::flag()?, progress::bar(plan.samples()));
    let report = plan.run(move |samples| {
        bar.set_position(samples);
        if stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    if settings.on(&keys::JSON) {
        return output::print_json(&Versioned { version: output::JSON_VERSION, report: &report });
    }
    let Report { files, samples, sample_rate_hz, antennas, ue_antennas, level_db, snr_db, .. } = report;
    let source = if settings.given(&keys::LEVEL_DB) { "as given" } else { "measured" };
    let level = level_db.map_or("none".into(), |db| format!("{db:.2} dB, {source}"));
    let noise = level_db.zip(snr_db).map_or("none".into(), |(level, snr)| format!("{:.2} dB", level - snr));
    output::print(format!(
        "wrote {}: {samples} samples at {} Msample/s, through {antennas} x {ue_antennas} antennas\nlevel: {level}; noise: {noise}",
        files.join(" and "),
        sample_rate_hz / 1e6
    ))
}
