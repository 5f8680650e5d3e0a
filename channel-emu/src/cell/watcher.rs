//! One client of the telemetry: its batch, its backlog and its share of the frames.

use std::collections::VecDeque;
use std::time::Duration;

use blindlink_proto::v1::{self, event};

use super::{Output, Peer};

/// A batch leaves at this size, or at the next tick. With a last piece it stays under gRPC's default limit.
const BATCH_BYTES: usize = 512 << 10;
/// Batches that the transport has not taken, past which a watcher is behind.
const BACKLOG_BATCHES: usize = 8;
/// What a casual watcher may cost: 200 small frames a second, or fewer large ones.
const BUDGET_BYTES_PER_SECOND: f64 = 1.6e6;
const LEAST_FRAME_BYTES: usize = 8000;
/// Roughly what a record takes for each report.
const REPORT_BYTES: usize = 100;

pub(super) struct Watcher {
    pub peer: Peer,
    every_frame: bool,
    pub takes_responses: bool,
    /// Batches sent and not yet taken by the transport.
    pub backlog: usize,
    held: Duration,
    budget_bytes: f64,
    revision: Option<u64>,
    batch: Vec<v1::Event>,
    batch_bytes: usize,
}

impl Watcher {
    pub fn new(peer: Peer, request: v1::WatchRequest) -> Self {
        Self {
            peer,
            every_frame: request.every_frame,
            takes_responses: request.impulse_responses,
            backlog: 0,
            held: Duration::ZERO,
            budget_bytes: 0.0,
            revision: None,
            batch: Vec::new(),
            batch_bytes: 0,
        }
    }

    pub fn holds_the_cell(&self) -> bool {
        self.every_frame && self.backlog > BACKLOG_BATCHES
    }

    pub fn wants_frame(&self) -> bool {
        self.every_frame || (self.backlog <= BACKLOG_BATCHES && self.budget_bytes >= 0.0)
    }

    pub fn spend(&mut self, bytes: usize) {
        self.budget_bytes -= bytes.max(LEAST_FRAME_BYTES) as f64;
    }

    /// Passes time, and returns how long the watcher has held the cell.
    pub fn pass(&mut self, elapsed: Duration) -> Duration {
        let refilled = self.budget_bytes + BUDGET_BYTES_PER_SECOND * elapsed.as_secs_f64();
        self.budget_bytes = refilled.min(LEAST_FRAME_BYTES as f64);
        self.held = if self.holds_the_cell() { self.held + elapsed } else { Duration::ZERO };
        self.held
    }

    pub fn enter(&mut self, revision: &v1::Revision, outputs: &mut VecDeque<Output>) {
        if self.revision.replace(revision.number) != Some(revision.number) {
            self.push(event::Kind::Revision(revision.clone()), outputs);
        }
    }

    pub fn push(&mut self, kind: event::Kind, outputs: &mut VecDeque<Output>) {
        self.batch_bytes += match &kind {
            event::Kind::Channel(piece) => piece.data.len(),
            event::Kind::Record(record) => REPORT_BYTES * (record.reports.len() + 1),
            event::Kind::Revision(_) => REPORT_BYTES,
        };
        self.batch.push(v1::Event { kind: Some(kind) });
        if self.batch_bytes >= BATCH_BYTES {
            self.flush(outputs);
        }
    }

    pub fn flush(&mut self, outputs: &mut VecDeque<Output>) {
        if !self.batch.is_empty() {
            (self.backlog, self.batch_bytes) = (self.backlog + 1, 0);
            outputs.push_back(Output::Telemetry(self.peer, v1::Telemetry { events: std::mem::take(&mut self.batch) }));
        }
    }
}
