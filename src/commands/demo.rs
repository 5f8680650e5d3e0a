//! `blindlink demo`: a whole cell of real processes, watched from the operator's side.

mod text;

use blindlink_node::metrics::spawn_server;
use blindlink_operator::{Dashboard, LocalCell, Program, Progress};
use indicatif::ProgressBar;

use super::dashboard;
use crate::error::Failure;
use crate::settings::{Command, Settings, keys, schemas};
use crate::{logging, output, progress, service};

pub const COMMAND: Command = Command::new(
    schemas::DEMO,
    "Run the emulator, the base station and the UEs as separate processes, and report",
    "blindlink demo --snr 8 --bits 2e7
     blindlink demo --dashboard
     blindlink demo --send a.pdf --send b.pdf --receive-dir received",
    run,
);

/// Steps of the progress bar.
const BAR_STEPS: u64 = 1000;

fn run(settings: &Settings) -> Result<(), Failure> {
    let (goal, plan, page) = (settings.goal()?, settings.local_cell()?, open_page(settings)?);
    let path = std::env::current_exe().map_err(|error| Failure::other(format!("cannot find this program: {error}")))?;
    let (program, json) = (Program { path, arguments: Vec::new(), log: logging::relay }, settings.on(&keys::JSON));
    let (report, stopped) = service::block_on(async {
        let mut stop = std::pin::pin!(service::stop_signal(settings)?);
        let mut cell = LocalCell::start(plan, program, &mut stop).await?;
        if let Some((page, url)) = page {
            tracing::info!(%url, "serving the dashboard");
            spawn_server("the dashboard", page.serve(cell.air().clone(), dashboard::spell));
            if !json {
                output::print(format!("\nOpen {url}\nCtrl-C ends the demo.\n\n"))?;
            }
        }
        let bar = if goal.is_endless() { ProgressBar::hidden() } else { progress::bar(BAR_STEPS) };
        let show = move |progress: Progress| {
            bar.set_position((progress.share * BAR_STEPS as f64) as u64);
            bar.set_message(text::running(progress));
        };
        let report = cell.measure(&goal, stop, show).await;
        let stopped = cell.stop().await;
        Ok((report?, stopped))
    })?;
    if json { output::print_json(&report) } else { output::print(text::render(&report)) }?;
    Ok(stopped?)
}

/// The dashboard and its URL, with `--dashboard`.
fn open_page(settings: &Settings) -> Result<Option<(Dashboard, String)>, Failure> {
    if settings.on(&keys::DASHBOARD) {
        return dashboard::open(settings).map(Some);
    }
    // A scenario may hold these for the `dashboard` command.
    match keys::PAGE.keys.iter().find(|key| settings.flags_only().given(key)) {
        Some(key) => Err(Failure::input(format!("--{} would have no effect: add --dashboard", key.name))),
        None => Ok(None),
    }
}
