//! The operator's view of finished frames: sums for the status, and records for those who watch.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use blindlink_proto::MAX_FRAMES_IN_FLIGHT;
use blindlink_proto::v1::{self, FrameRecord, UeReport, UeStatus, event};
use tonic::Status;

use super::medium::Truth;
use super::schedule::Revision;
use super::timing::Latencies;
use super::watcher::Watcher;
use super::{Output, Peer};
use crate::error::{MAX_KINDS, MAX_SCATTER_VALUES, UeFault};

const MAX_WATCHERS: usize = 16;

/// A frame whose downlink part has just been sent.
pub(super) struct Played {
    pub record: FrameRecord,
    pub revision: Arc<Revision>,
    pub granted_at: Duration,
    /// A UE that answers this grant has had its chance to report.
    pub next_grant: u64,
}

struct OpenRecord {
    played: Played,
    awaited: u32,
    /// Those who watch it, each with the channel in the form that it takes.
    watchers: Vec<(Peer, Vec<v1::Matrices>)>,
}

pub(super) struct Telemetry {
    open: VecDeque<OpenRecord>,
    watchers: Vec<Watcher>,
    pub revision: Arc<Revision>,
    /// The sums within `revision`, without their node.
    pub ues: Vec<UeStatus>,
    pub played_frames: u64,
    pub latencies: Latencies,
}

impl Telemetry {
    pub fn new(revision: Arc<Revision>) -> Self {
        let ues = (0..revision.format.users as u32).map(|id| UeStatus { id, ..Default::default() }).collect();
        Self {
            open: VecDeque::new(),
            watchers: Vec::new(),
            revision,
            ues,
            played_frames: 0,
            latencies: Latencies::new(),
        }
    }

    pub fn watch(&mut self, peer: Peer, request: v1::WatchRequest) -> Result<(), Status> {
        if self.watchers.len() >= MAX_WATCHERS {
            return Err(Status::resource_exhausted(format!(
                "{MAX_WATCHERS} clients are watching, which is the limit: close one"
            )));
        }
        self.watchers.push(Watcher::new(peer, request));
        Ok(())
    }

    pub fn unwatch(&mut self, peer: Peer) {
        self.watchers.retain(|watcher| watcher.peer != peer);
    }

    pub fn watcher(&mut self, peer: Peer) -> Option<&mut Watcher> {
        self.watchers.iter_mut().find(|watcher| watcher.peer == peer)
    }

    pub fn holds_the_cell(&self) -> bool {
        self.watchers.iter().any(Watcher::holds_the_cell)
    }

    /// Passes time, and returns the watchers that have held the cell for `timeout`.
    pub fn run_timers(&mut self, elapsed: Duration, timeout: Duration) -> Vec<Peer> {
        self.watchers
            .iter_mut()
            .filter_map(|watcher| (watcher.pass(elapsed) >= timeout).then_some(watcher.peer))
            .collect()
    }

    pub fn flush(&mut self, outputs: &mut VecDeque<Output>) {
        self.watchers.iter_mut().for_each(|watcher| watcher.flush(outputs));
    }

    /// Starts collecting a frame's reports. `channel` is called for each form in which someone watches the frame.
    pub fn open_record(&mut self, played: Played, mut channel: impl FnMut(bool) -> Truth) {
        self.played_frames += 1;
        let mut forms = [None, None];
        let watchers = self.watchers.iter_mut().filter(|watcher| watcher.wants_frame()).map(|watcher| {
            let form = &mut forms[usize::from(watcher.takes_responses)];
            let truth: &Truth = form.get_or_insert_with(|| channel(watcher.takes_responses));
            watcher.spend(truth.matrix_bytes);
            (watcher.peer, truth.pieces.clone())
        });
        self.open.push_back(OpenRecord { awaited: played.record.attached, played, watchers: watchers.collect() });
    }

    /// Takes a report. One for a frame that the UE was not just sent counts for nothing.
    pub fn report(&mut self, id: usize, mut report: UeReport) -> Result<(), UeFault> {
        if report.bit_errors > report.bits {
            return Err(UeFault::MoreErrorsThanBits { errors: report.bit_errors, bits: report.bits });
        }
        if report.received.len() > MAX_KINDS || report.received.iter().any(|count| count.kind.len() > 64) {
            return Err(UeFault::Kinds);
        }
        if let Some(scatter) = report.scatter.take() {
            let lists = [&scatter.antenna_0, &scatter.antenna_1, &scatter.combined];
            if lists.iter().any(|list| list.len() > MAX_SCATTER_VALUES || !list.iter().all(|x| x.is_finite())) {
                return Err(UeFault::Scatter);
            }
            self.ues[id].scatter = Some(scatter);
        }
        let awaiting = |open: &&mut OpenRecord| open.played.record.frame == report.frame && open.awaited >> id & 1 == 1;
        if let Some(open) = self.open.iter_mut().find(awaiting) {
            open.awaited &= !(1 << id);
            open.played.record.reports.insert(id as u32, report);
        }
        Ok(())
    }

    /// Stops waiting for reports that a UE would have sent before its answer to the grant of `frame`.
    pub fn passed(&mut self, id: usize, frame: u64) {
        for open in self.open.iter_mut().filter(|open| open.played.next_grant <= frame) {
            open.awaited &= !(1 << id);
        }
    }

    /// Closes the records that are complete, in the order of their frames.
    pub fn finish_records(&mut self, now: Duration, outputs: &mut VecDeque<Output>) {
        while let Some(open) = self.open.pop_front_if(|open| open.awaited == 0) {
            let Played { record, revision, granted_at, .. } = open.played;
            self.enter(&revision);
            self.latencies.add(now.saturating_sub(granted_at));
            for (id, report) in &record.reports {
                let sums = &mut self.ues[*id as usize];
                sums.frames += 1;
                sums.bits = sums.bits.saturating_add(report.bits);
                sums.bit_errors = sums.bit_errors.saturating_add(report.bit_errors);
                sums.delivered_bytes = sums.delivered_bytes.saturating_add(report.delivered_bytes);
            }
            for (peer, channel) in open.watchers {
                let Some(watcher) = self.watcher(peer) else { continue };
                watcher.enter(&revision.wire, outputs);
                channel.into_iter().for_each(|piece| watcher.push(event::Kind::Channel(piece), outputs));
                watcher.push(event::Kind::Record(record.clone()), outputs);
            }
        }
        debug_assert!(
            self.open.len() <= 2 * MAX_FRAMES_IN_FLIGHT,
            "a frame is played only once earlier ones were passed"
        );
    }

    /// Shows the settings of the next frame while none is under way.
    pub fn rest(&mut self, revision: &Arc<Revision>) {
        if self.open.is_empty() {
            self.enter(revision);
        }
    }

    fn enter(&mut self, revision: &Arc<Revision>) {
        if !Arc::ptr_eq(&self.revision, revision) {
            self.revision = revision.clone();
            for sums in &mut self.ues {
                *sums = UeStatus { id: sums.id, scatter: sums.scatter.take(), ..Default::default() };
            }
        }
    }
}
