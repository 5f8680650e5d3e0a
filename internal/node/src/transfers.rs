//! A node's files: their progress, and when to stop or give up.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use blindlink_link::{Event, Port, Session, Stall};
use tracing::{info, warn};

use crate::{NodeError, Options};

/// With no deadline given, only the radio link can make a file fail: this time counts while frames come.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(10);
/// Nor is it then given up in fewer frames than these, however slowly they come.
const LEAST_STALLED_FRAMES: u64 = 200;
/// A longer wait for a frame is a fault of some node's, not of the radio link.
const LONGEST_FRAME_TIME: Duration = Duration::from_millis(100);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// One link's file, since it last moved or its first frame came.
#[derive(Clone, Copy)]
struct Standstill {
    user: usize,
    crossed_bytes: u64,
    stall: Stall,
    since: Instant,
    last_frame: Instant,
    /// The part of the time in which frames came.
    frame_time: Duration,
}

impl Standstill {
    /// `None` while no file waits, and until the other end has come.
    fn update(earlier: Option<Self>, session: &Session, now: Instant) -> Option<Self> {
        let link = session.progress().link;
        let (stall, crossed_bytes) = (session.stall()?, link.acknowledged_bytes + link.delivered_bytes);
        match earlier.filter(|earlier| earlier.crossed_bytes == crossed_bytes) {
            Some(earlier) if earlier.stall.frames == stall.frames => Some(earlier),
            Some(earlier) => {
                let frame_time = earlier.frame_time + (now - earlier.last_frame).min(LONGEST_FRAME_TIME);
                Some(Self { stall, last_frame: now, frame_time, ..earlier })
            }
            None => {
                let (user, frame_time) = (session.user(), Duration::ZERO);
                (link.frames > 0).then_some(Self {
                    user,
                    crossed_bytes,
                    stall,
                    since: now,
                    last_frame: now,
                    frame_time,
                })
            }
        }
    }
}

/// Watches over a node's transfers.
pub(crate) struct Supervisor {
    /// Whether the node has nothing to do but send its files.
    only_sends: bool,
    deadline: Option<Duration>,
    unsent_files: usize,
    failures: Vec<(PathBuf, String)>,
    standstills: Vec<Option<Standstill>>,
    progress: Box<dyn FnMut(u64, u64)>,
    progress_due: Instant,
}

impl Supervisor {
    pub fn new(Options { transfers, give_up_after, tun }: &Options, progress: Box<dyn FnMut(u64, u64)>) -> Self {
        Self {
            only_sends: !transfers.send.is_empty() && transfers.receive_dir.is_none() && tun.is_none(),
            deadline: *give_up_after,
            unsent_files: transfers.send.len(),
            failures: Vec::new(),
            standstills: Vec::new(),
            progress,
            progress_due: Instant::now() + PROGRESS_INTERVAL,
        }
    }

    pub fn has_unsent_files(&self) -> bool {
        self.unsent_files > 0
    }

    /// Call it after each message. It breaks once a node that only sends has no file left.
    pub fn follow(&mut self, ports: &mut [Port]) -> ControlFlow<()> {
        if ports.is_empty() {
            return ControlFlow::Continue(());
        }
        let (now, mut done, mut total) = (Instant::now(), 0, 0);
        self.standstills.resize(ports.len(), None);
        for (index, session) in ports.iter_mut().map(Port::session).enumerate() {
            while let Some(event) = session.pop_event() {
                self.note(event);
            }
            self.standstills[index] = Standstill::update(self.standstills[index], session, now);
            let progress = session.progress();
            done += progress.bytes_sent + progress.bytes_received;
            total += progress.bytes_to_send + progress.bytes_to_receive;
        }
        if now >= self.progress_due {
            self.progress_due = now + PROGRESS_INTERVAL;
            (self.progress)(done, total);
        }
        if self.only_sends && self.unsent_files == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// Fails once a file has stood still for too long.
    pub fn check_patience(&self) -> Result<(), NodeError> {
        for &Standstill { user, stall, since, frame_time, .. } in self.standstills.iter().flatten() {
            let is_overdue = match self.deadline {
                Some(deadline) => since.elapsed() >= deadline,
                None => frame_time >= DEFAULT_PATIENCE && stall.frames >= LEAST_STALLED_FRAMES,
            };
            if is_overdue {
                return Err(NodeError::GaveUp { user, waited: self.deadline.unwrap_or(frame_time), stall });
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), NodeError> {
        match self.unsent_files {
            _ if !self.failures.is_empty() => Err(NodeError::Undelivered(self.failures)),
            0 => Ok(()),
            files => Err(NodeError::Stopped(files)),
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
                self.failures.push((path, reason.to_string()));
                self.unsent_files -= 1;
            }
            Event::Received { path, bytes } => info!(?path, bytes, "received"),
            Event::Refused { name, reason } => warn!(name, "refused a file: {reason}"),
        }
    }
}
