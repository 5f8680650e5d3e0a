//! Files in `bs` and `ue`: their settings, their progress, and when to stop or give up.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use blindlink_link::{Event, Port, Session, Stall, Transfers};
use blindlink_proto::node::NodeError;
use indicatif::ProgressBar;
use tracing::{info, warn};

use crate::error::Failure;
use crate::progress;
use crate::settings::{Settings, keys};

/// With no deadline given, only the radio link can make a file fail: the time counts while frames come.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(10);
/// Nor is it then given up in fewer frames than these, however slowly they come.
const LEAST_STALLED_FRAMES: u64 = 200;
/// A longer wait for a frame is a fault of some node's, not of the radio link.
const LONGEST_FRAME_TIME: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(2);
const BAR_INTERVAL: Duration = Duration::from_millis(100);

/// The files that the settings name, if they name any.
pub fn from_settings(settings: &Settings) -> Option<Transfers> {
    let mut transfers = Transfers::default();
    transfers.send = settings.all(&keys::SEND);
    transfers.receive_dir = settings.get(&keys::RECEIVE_DIR);
    transfers.overwrite = settings.on(&keys::OVERWRITE);
    transfers.background = true;
    (!transfers.send.is_empty() || transfers.receive_dir.is_some()).then_some(transfers)
}

/// For how long frames have brought one link's file no further.
#[derive(Clone, Copy)]
struct Stalled {
    frames: u64,
    time: Duration,
    last_frame: Instant,
}

/// When a link's file last moved, or its first frame came.
#[derive(Clone, Copy)]
struct Moved {
    at: Instant,
    bytes: u64,
    user: usize,
    stall: Stall,
}

/// Watches over a node's transfers.
pub struct Supervisor {
    /// Whether the node has nothing to do but send its files.
    only_sends: bool,
    deadline: Option<Duration>,
    moves: Vec<Option<Moved>>,
    unsent_files: usize,
    failures: Vec<String>,
    stalls: Vec<Stalled>,
    bar: Option<ProgressBar>,
    last_bar: Instant,
    /// When progress was last logged, and the bytes that had crossed.
    last_log: (Instant, u64),
}

impl Supervisor {
    pub fn new(settings: &Settings) -> Result<Self, Failure> {
        let transfers = from_settings(settings).unwrap_or_default();
        Ok(Self {
            only_sends: !transfers.send.is_empty() && transfers.receive_dir.is_none() && !settings.given(&keys::TUN),
            deadline: settings.get(&keys::GIVE_UP_AFTER).map(Duration::from_secs_f64),
            moves: Vec::new(),
            unsent_files: transfers.send.len(),
            failures: Vec::new(),
            stalls: Vec::new(),
            bar: None,
            last_bar: Instant::now(),
            last_log: (Instant::now(), 0),
        })
    }

    /// Call it after each message. It breaks once a node that only sends has no file left.
    pub fn check(&mut self, ports: &mut [Port]) -> Result<ControlFlow<()>, NodeError> {
        if ports.is_empty() {
            return Ok(ControlFlow::Continue(()));
        }
        let now = Instant::now();
        self.stalls.resize(ports.len(), Stalled { frames: 0, time: Duration::ZERO, last_frame: now });
        self.moves.resize(ports.len(), None);
        for (index, session) in ports.iter_mut().map(Port::session).enumerate() {
            while let Some(event) = session.pop_event() {
                self.note(event);
            }
            match self.deadline {
                Some(_) => self.note_movement(index, session, now),
                None => self.check_stall(index, session, now)?,
            }
        }
        if now >= self.last_bar + BAR_INTERVAL {
            self.show_progress(ports, now);
        }
        Ok(if self.only_sends && self.unsent_files == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    }

    /// Fails if any file of this node's was not delivered.
    pub fn finish(self) -> Result<(), Failure> {
        match self.unsent_files {
            _ if !self.failures.is_empty() => Err(Failure::other(self.failures.join("; "))),
            0 => Ok(()),
            files => Err(Failure::other(format!("stopped with {files} of its files not delivered"))),
        }
    }

    fn note(&mut self, event: Event) {
        match event {
            Event::Delivered { path, bytes } => {
                info!(?path, bytes, "delivered");
                self.unsent_files -= 1;
            }
            Event::Failed { path, reason } => {
                warn!(?path, "not delivered: {reason}");
                self.failures.push(format!("{path:?} was not delivered: {reason}"));
                self.unsent_files -= 1;
            }
            Event::Received { path, bytes } => info!(?path, bytes, "received"),
            Event::Refused { name, reason } => warn!(name, "refused a file: {reason}"),
        }
    }

    fn note_movement(&mut self, index: usize, session: &Session, now: Instant) {
        let link = session.progress().link;
        let bytes = link.acknowledged_bytes + link.delivered_bytes;
        let at = self.moves[index].filter(|moved| moved.bytes == bytes).map_or(now, |moved| moved.at);
        let stall = session.stall().filter(|_| link.frames > 0);
        self.moves[index] = stall.map(|stall| Moved { at, bytes, user: session.user(), stall });
    }

    /// Resolves when a file has stood still for the time given, whether or not frames come.
    pub async fn overdue(this: &RefCell<Self>) -> NodeError {
        let Some(deadline) = this.borrow().deadline else { return std::future::pending().await };
        loop {
            let oldest = this.borrow().moves.iter().flatten().copied().min_by_key(|moved| moved.at);
            match oldest {
                Some(Moved { at, user, stall, .. }) if at.elapsed() >= deadline => {
                    let frames = if stall.frames == 0 { "no frame came".into() } else { stall.to_string() };
                    return NodeError::Failed(format!(
                        "gave up on a file on the link of UE {user} after {deadline:?} ({frames}). The link is too weak, or the cell too slow: raise the SNR, or wait longer with --give-up-after"
                    ));
                }
                _ => {
                    tokio::time::sleep(
                        deadline.saturating_sub(oldest.map_or(Duration::ZERO, |moved| moved.at.elapsed())),
                    )
                    .await
                }
            }
        }
    }

    fn check_stall(&mut self, index: usize, session: &Session, now: Instant) -> Result<(), NodeError> {
        let stalled = &mut self.stalls[index];
        let stall = session.stall().unwrap_or_default();
        if stall.frames <= 1 || stall.frames < stalled.frames {
            *stalled = Stalled { frames: stall.frames, time: Duration::ZERO, last_frame: now };
        } else if stall.frames > stalled.frames {
            let time = stalled.time + (now - stalled.last_frame).min(LONGEST_FRAME_TIME);
            *stalled = Stalled { frames: stall.frames, time, last_frame: now };
        }
        if stalled.time < DEFAULT_PATIENCE || stalled.frames < LEAST_STALLED_FRAMES {
            return Ok(());
        }
        let user = session.user();
        Err(NodeError::Failed(format!(
            "gave up on a file on the link of UE {user} after {stall}. The link is too weak, or a disk has stopped: raise the SNR, or wait longer with --give-up-after"
        )))
    }

    fn show_progress(&mut self, ports: &mut [Port], now: Instant) {
        self.last_bar = now;
        let (mut done, mut total) = (0, 0);
        for progress in ports.iter_mut().map(|port| port.session().progress()) {
            done += progress.bytes_sent + progress.bytes_received;
            total += progress.bytes_to_send + progress.bytes_to_receive;
        }
        if done == total {
            (self.bar, self.last_log) = (None, (now, done));
            return;
        }
        let bar = self.bar.get_or_insert_with(|| progress::bar(total));
        bar.set_length(total);
        bar.set_position(done);
        let (logged_at, logged_bytes) = self.last_log;
        if now >= logged_at + LOG_INTERVAL {
            let megabits_per_second = 8e-6 * done.saturating_sub(logged_bytes) as f64 / (now - logged_at).as_secs_f64();
            let goodput = format!("{megabits_per_second:.1} Mbit/s");
            if bar.is_hidden() {
                info!(bytes = done, of = total, %goodput, "transferring");
            }
            bar.set_message(goodput);
            self.last_log = (now, done);
        }
    }
}
