//! `blindlink demo`: a whole cell of real processes, watched from the operator's side.

mod children;
mod goal;
mod launch;
mod page;
mod report;
mod sockets;
mod tally;
mod text;
mod tls;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use blindlink_monitor::Follower;
use blindlink_proto::transport::explain;
use blindlink_proto::v1;
use indicatif::ProgressBar;
use tonic::{Status, Streaming};

use self::children::Children;
use self::goal::Goal;
use self::page::Page;
use self::report::Report;
use self::tally::Tally;
use self::tls::Throwaway;
use crate::error::Failure;
use crate::settings::{Command, Settings, keys, schemas};
use crate::{output, progress, service};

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
/// How long a broken stream waits for the death that explains it.
const EXPLANATION_WAIT: Duration = Duration::from_secs(1);
/// The timing is not worth a longer wait for a busy emulator.
const STATUS_WAIT: Duration = Duration::from_secs(2);

fn run(settings: &Settings) -> Result<(), Failure> {
    let goal = Goal::new(settings)?;
    let impairments = launch::check(settings)?;
    let (settings, _sockets) = &sockets::added_to(settings)?;
    let throwaway = Throwaway::new(settings)?;
    let settings = &throwaway.added_to(settings)?;
    let page = Page::open(settings)?;
    let (report, stopped) = service::block_on(async {
        let stop = service::stop_signal(settings)?;
        let mut children = Children::new(settings);
        let outcome = conduct(settings, &goal, &impairments, page, &mut children, stop).await;
        let stopped = children.stop().await;
        Ok((outcome?, stopped))
    })?;
    if settings.on(&keys::JSON) {
        output::print_json(&report)?
    } else {
        output::print(text::render(&report))?
    }
    if let Some(folder) = settings.get::<PathBuf>(&keys::RECORD) {
        // The cell ran ahead of the count, and a replay should give the report's figures.
        blindlink_recording::trim(&folder, report.last.first_frame + report.last.frames).map_err(Failure::Other)?;
    }
    stopped
}

/// Runs the cell until it reaches the goal or `stop` resolves.
async fn conduct(
    settings: &Settings,
    goal: &Goal,
    impairments: &[&'static str],
    page: Option<Page>,
    children: &mut Children,
    stop: impl Future<Output = ()>,
) -> Result<Report, Failure> {
    let mut stop = std::pin::pin!(stop);
    let mut cell = tokio::select! {
        biased;
        () = &mut stop => return Err(Failure::other("stopped before the cell had started")),
        cell = launch::cell(settings, children) => cell?,
    };
    if let Some(page) = page {
        page.serve(settings, cell.dialer)?;
    }
    let mut tally = Tally::new(Instant::now(), page::survives_nodes(settings));
    let followed = tokio::select! {
        biased;
        () = &mut stop => Ok(()),
        failure = children.failure() => return Err(failure),
        () = goal.deadline(tally.started) => Ok(()),
        followed = follow(&mut cell.telemetry, goal, &mut tally) => followed,
    };
    if let Err(status) = followed {
        let lost = Failure::other(format!("lost the emulator's telemetry: {}", explain(&status)));
        return Err(tokio::time::timeout(EXPLANATION_WAIT, children.failure()).await.unwrap_or(lost));
    }
    tally.elapsed = tally.started.elapsed();
    goal.confirm(&tally)?;
    // Unread telemetry would fill the connection's window, and the status would never get through.
    drop(cell.telemetry);
    // After Ctrl-C at a terminal the emulator is gone, and its timing with it.
    let status = tokio::time::timeout(STATUS_WAIT, cell.operator.get_status(v1::StatusRequest {})).await;
    let status = status.ok().and_then(Result::ok).map(tonic::Response::into_inner);
    Ok(Report::new(&tally, goal, impairments, status.as_ref()))
}

/// Counts frames in order, and none past the goal: so the counts do not depend on how far the cell has run ahead.
async fn follow(telemetry: &mut Streaming<v1::Telemetry>, goal: &Goal, tally: &mut Tally) -> Result<(), Status> {
    let bar = if goal.is_endless() { ProgressBar::hidden() } else { progress::bar(BAR_STEPS) };
    let mut follower = Follower::default();
    while let Some(batch) = telemetry.message().await? {
        for event in batch.events {
            let Some(frame) = follower.event(event).map_err(Status::internal)? else { continue };
            tally.add(frame).map_err(Status::aborted)?;
            if goal.is_reached(tally) {
                return Ok(());
            }
        }
        if !bar.is_hidden() {
            bar.set_position((goal.share_done(tally) * BAR_STEPS as f64) as u64);
            bar.set_message(text::running(tally));
        }
    }
    Err(Status::unavailable("the stream ended"))
}
