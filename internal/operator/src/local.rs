//! A whole cell of real processes on this host.

mod children;
mod plan;
mod scratch;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use blindlink_proto::Address;
use blindlink_proto::tls::Role;
use blindlink_proto::transport::Dialer;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::time::timeout;

use self::children::{Children, Duty};
pub use self::children::{ERROR_PREFIX, EXIT_TARGET, Program};
pub use self::plan::Plan;
use self::scratch::Scratch;
use crate::client::{Client, Frames};
use crate::follower::Frame;
use crate::report::Timing;
use crate::tally::Tally;
use crate::{Error, Goal, Progress, Report};

/// How long a broken stream waits for the death that explains it.
const EXPLANATION_WAIT: Duration = Duration::from_secs(1);
/// The timing is not worth a longer wait for a busy emulator.
const STATUS_WAIT: Duration = Duration::from_secs(2);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// A running emulator and its nodes. They end with [`stop`](Self::stop), when this is dropped, or with this process.
///
/// Their logs are passed on by tasks, so keep the runtime going while they live.
pub struct LocalCell {
    plan: Plan,
    children: Children,
    air: Dialer,
    ue_address: Address,
    client: Client,
    unstarted: Vec<Role>,
    /// The end of what has been reported.
    counted_frames: Option<u64>,
    scratch: Scratch,
}

/// The line that an emulator prints once it listens.
#[derive(serde::Deserialize)]
struct Listening {
    listen: String,
    ue_listen: String,
}

impl LocalCell {
    /// Starts the emulator, unless `stop` resolves first. It holds frame 0 until every node has attached.
    pub async fn start(plan: Plan, program: Program, stop: impl Future<Output = ()>) -> Result<Self, Error> {
        let mut scratch = Scratch::new(plan.tls)?;
        let mut children = Children::new(program, &plan);
        let started = tokio::select! {
            biased;
            () = stop => Err(Error::Stopped("the cell had started")),
            started = start_emulator(&plan, &mut scratch, &mut children) => started,
        };
        match started {
            Ok((air, ue_address, client, users)) => {
                let nodes = [Role::BaseStation].into_iter().chain((0..users).map(Role::Ue));
                let unstarted = nodes.filter(|role| !plan.left_out.contains(role)).collect();
                Ok(Self { plan, children, air, ue_address, client, unstarted, counted_frames: None, scratch })
            }
            Err(error) => {
                let _ = children.stop().await;
                Err(error)
            }
        }
    }

    /// The operator's way to the emulator, for [`change`](crate::change) or a dashboard. A base station dials its address.
    pub fn air(&self) -> &Dialer {
        &self.air
    }

    /// Where a UE dials.
    pub fn ue_address(&self) -> &Address {
        &self.ue_address
    }

    /// Starts the base station and the UEs, if that has not been done.
    pub fn start_nodes(&mut self) -> Result<(), Error> {
        let plan = &self.plan;
        let duty = if plan.survives_nodes() { Duty::MayDie } else { Duty::Stays };
        for role in self.unstarted.drain(..) {
            let (arguments, own, duty) = match role {
                Role::Ue(id) => (&plan.ue, vec![format!("--air={}", self.ue_address), format!("--id={id}")], duty),
                _ => {
                    let duty = if plan.sends_files { Duty::MayFinish } else { duty };
                    (&plan.base_station, vec![format!("--air={}", self.air.address())], duty)
                }
            };
            self.children.start(role, duty, self.scratch.complete(arguments, own))?;
        }
        Ok(())
    }

    /// Counts every frame until `goal` is reached or `stop` resolves.
    ///
    /// If it has to start the nodes, it counts from frame 0, and a seed fixes the report's counts.
    pub async fn measure(
        &mut self,
        goal: &Goal,
        stop: impl Future<Output = ()>,
        progress: impl FnMut(Progress),
    ) -> Result<Report, Error> {
        let mut stop = std::pin::pin!(stop);
        let frames = tokio::select! {
            biased;
            () = &mut stop => return Err(Error::Stopped("the first frame")),
            frames = self.client.watch(true) => frames?,
        };
        self.start_nodes()?;
        let mut tally = Tally::start(self.plan.survives_nodes());
        let counted = tokio::select! {
            biased;
            () = stop => Ok(()),
            failure = self.children.failure() => return Err(failure),
            () = goal.deadline(tally.started) => Ok(()),
            counted = count(frames, goal, &mut tally, progress) => counted,
        };
        if let Err(error) = counted {
            return Err(timeout(EXPLANATION_WAIT, self.children.failure()).await.unwrap_or(error));
        }
        goal.confirm(&tally)?;
        let mut report = Report::new(&tally, goal, &self.plan.impairments);
        self.counted_frames = Some(tally.next_frame);
        // After Ctrl-C at a terminal the emulator is gone, and its timing with it.
        report.timing = timeout(STATUS_WAIT, self.client.status()).await.ok().and_then(Result::ok).map(Timing::from);
        Ok(report)
    }

    /// Ends the processes and waits for that. It fails if one ends with an error, as when a disk is full.
    pub async fn stop(self) -> Result<(), Error> {
        let stopped = self.children.stop().await;
        if let (Some(folder), Some(frames)) = (&self.plan.recording, self.counted_frames) {
            // The cell ran ahead of the count, and a replay should give the report's figures.
            blindlink_recording::trim(folder, frames).map_err(Error::library)?;
        }
        stopped
    }
}

/// Counts frames in order, and none past the goal: so the counts do not depend on how far the cell has run ahead.
///
/// The stream ends with it. Left unread, it would hold the cell and fill the connection's window.
async fn count(
    mut frames: Frames,
    goal: &Goal,
    tally: &mut Tally,
    mut progress: impl FnMut(Progress),
) -> Result<(), Error> {
    let mut progress_due = tally.started;
    let take = |frame: Frame| {
        let added = tally.add(frame);
        if added.is_err() || goal.is_reached(tally) {
            return ControlFlow::Break(added);
        }
        if Instant::now() >= progress_due {
            progress_due = Instant::now() + PROGRESS_INTERVAL;
            progress(goal.progress(tally));
        }
        ControlFlow::Continue(())
    };
    frames.follow(take).await?
}

/// Returns the operator's way in, the UEs' address, a connection and the number of users.
async fn start_emulator(
    plan: &Plan,
    scratch: &mut Scratch,
    children: &mut Children,
) -> Result<(Dialer, Address, Client, u32), Error> {
    let [listen, ue_listen] = plan.addresses.clone().map(|given| given.unwrap_or_else(|| scratch.free_address()));
    let own = vec![format!("--listen={listen}"), format!("--ue-listen={ue_listen}"), "--wait-for-all".into()];
    let duty = if plan.recording.is_some() { Duty::Records } else { Duty::Stays };
    let stdout = children.start(Role::Emulator, duty, scratch.complete(&plan.emulator, own))?;
    let line = BufReader::new(stdout).lines().next_line().await.ok().flatten();
    let Some(Listening { listen, ue_listen }) = line.and_then(|line| serde_json::from_str(&line).ok()) else {
        return Err(children.failure().await);
    };
    if plan.is_watched {
        tracing::info!(%listen, %ue_listen, "the emulator listens");
    }
    let air = Dialer::new(listen.parse().map_err(Error::protocol)?).with_tls(scratch.operator_credentials()?);
    let client = Client::dial(&air).await?;
    // With a trace, only the emulator knows how many there are.
    let users = client.status().await?.ues.len() as u32;
    Ok((air, ue_listen.parse().map_err(Error::protocol)?, client, users))
}
