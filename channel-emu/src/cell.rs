//! The emulator's core. Messages and time go in and messages come out; it has no socket or clock.

mod context;
mod frames;
mod medium;
mod membership;
mod recording;
mod schedule;
mod telemetry;
mod timing;
mod watcher;

use std::collections::VecDeque;
use std::time::Duration;

use blindlink_modem::Signal;
use blindlink_proto::Kind;
use blindlink_proto::v1::{self, SampleType, from_base_station, from_ue};
use tonic::Status;
use tracing::info;

use self::context::{NodeContext, Role};
use self::medium::Medium;
use self::recording::RecordingSink;
use self::schedule::Schedule;
use self::telemetry::Telemetry;
use self::timing::{Latencies, Pacer};
use crate::error::UeFault;
use crate::{Config, SettingsError};

/// How often stalls are checked and telemetry leaves.
const TICK: Duration = Duration::from_millis(10);
/// A longer gap between ticks means that the emulator itself was busy or stopped, which no node is to blame for.
const LONGEST_TICK: Duration = Duration::from_millis(100);

/// One connection. The caller numbers them, and never reuses a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Peer(pub u64);

/// What the cell asks its transport to do.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// Send this to a UE.
    ToUe(Peer, v1::ToUe),
    /// Send this to the base station.
    ToBaseStation(Peer, v1::ToBaseStation),
    /// Send this to a watcher, and call [`Cell::telemetry_taken`] once it has left.
    Telemetry(Peer, v1::Telemetry),
    /// End the connection with this status, if it is still open.
    Close(Peer, Status),
}

/// A cell: its air, its nodes and its frames in flight.
pub struct Cell {
    medium: Medium,
    schedule: Schedule,
    telemetry: Telemetry,
    recording: RecordingSink,
    pacer: Pacer,
    sample_type: SampleType,
    stall_timeout: Duration,
    wait_for_all: bool,

    base_station: NodeContext,
    /// Whether the base station that is attached has made its offers.
    offered: bool,
    ues: Vec<NodeContext>,
    dropped_nodes: u64,

    frames: VecDeque<frames::Frame>,
    next_frame: u64,
    outputs: VecDeque<Output>,
    now: Duration,
    last_tick: Duration,
    /// When the next paced frame is due.
    wake_at: Option<Duration>,

    spare_uplinks: Vec<Signal>,
}

impl Cell {
    /// An empty cell at time zero, or what is wrong with its settings.
    pub fn new(config: &Config) -> Result<Self, SettingsError> {
        let schedule = Schedule::new(config)?;
        let revision = schedule.revision().clone();
        let format = &revision.format;
        Ok(Self {
            medium: Medium::new(&revision, config)?,
            schedule,
            recording: RecordingSink::new(config.recording.as_ref())?,
            pacer: Pacer::new(format, config.realtime.then_some(config.pace)),
            sample_type: config.sample_type,
            stall_timeout: config.stall_timeout,
            wait_for_all: config.wait_for_all,
            base_station: NodeContext::default(),
            offered: false,
            ues: (0..format.users).map(|_| NodeContext::default()).collect(),
            dropped_nodes: 0,
            frames: VecDeque::new(),
            next_frame: 0,
            outputs: VecDeque::new(),
            now: Duration::ZERO,
            last_tick: Duration::ZERO,
            wake_at: None,
            spare_uplinks: Vec::new(),
            telemetry: Telemetry::new(revision),
        })
    }

    /// The next thing to do. Call it until it gives `None` after each other call.
    pub fn poll(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// Tells the cell the time since it was made. Time decides stalls and pacing, never a sample.
    pub fn set_time(&mut self, now: Duration) {
        self.now = now;
        if now >= self.last_tick + TICK {
            let elapsed = now - std::mem::replace(&mut self.last_tick, now);
            self.run_timers(elapsed.min(LONGEST_TICK));
            self.telemetry.flush(&mut self.outputs);
            if self.recording.tick(elapsed) {
                self.advance();
            }
        }
        if self.wake_at.is_some_and(|wake_at| wake_at <= now) {
            self.advance();
        }
    }

    /// The latest time at which [`set_time`](Self::set_time) is wanted.
    pub fn wake_at(&self) -> Duration {
        self.wake_at.unwrap_or(Duration::MAX).min(self.last_tick + TICK)
    }

    /// Whether a paced frame is due then, for which a millisecond matters.
    pub fn wakes_for_frame(&self) -> bool {
        self.wake_at == Some(self.wake_at())
    }

    /// Takes a UE's message after its hello. A faulty one ends its connection, and an unknown kind is ignored.
    pub fn receive_from_ue(&mut self, peer: Peer, message: v1::FromUe) {
        let Some(Role::Ue(id)) = self.role_of(peer) else { return self.refuse_unattached(peer, &message) };
        self.ues[id].received_from.add(&message);
        let outcome = match message.kind {
            Some(from_ue::Kind::Samples(block)) => self.take_uplink(id, &block).map_err(UeFault::Block),
            Some(from_ue::Kind::Repeat(repeat)) => self.repeat_uplink(id, repeat.frame).map_err(UeFault::Block),
            Some(from_ue::Kind::Report(report)) => self.telemetry.report(id, report).map(|()| self.advance()),
            Some(from_ue::Kind::Hello(_)) => Err(UeFault::SecondHello),
            None => Ok(()),
        };
        outcome.unwrap_or_else(|fault| self.leave(peer, Status::invalid_argument(fault.to_string())));
    }

    /// Takes a base station's message after its hello, in the same way.
    pub fn receive_from_base_station(&mut self, peer: Peer, message: v1::FromBaseStation) {
        let Some(Role::BaseStation) = self.role_of(peer) else { return self.refuse_unattached(peer, &message) };
        self.base_station.received_from.add(&message);
        let outcome = match message.kind {
            Some(from_base_station::Kind::Samples(block)) => {
                self.take_downlink(&block).map_err(|fault| Status::invalid_argument(fault.to_string()))
            }
            Some(from_base_station::Kind::Report(report)) => return self.take_outages(report),
            Some(from_base_station::Kind::Offers(offers)) if !self.offered => {
                self.schedule.offer(offers).map_err(|refusal| Status::failed_precondition(refusal.to_string())).map(
                    |()| {
                        self.offered = true;
                        self.advance();
                    },
                )
            }
            Some(_) => Err(Status::invalid_argument("a second hello or list of offers came")),
            None => Ok(()),
        };
        outcome.unwrap_or_else(|status| self.leave(peer, status));
    }

    /// The peer has just been dropped, or is claiming a role that is held.
    fn refuse_unattached(&mut self, peer: Peer, message: &impl Kind) {
        if message.is_known() {
            self.leave(
                peer,
                Status::already_exists("the role is held: wait for the answer to the hello before sending"),
            );
        }
    }

    /// Queues a change, and names its first frame.
    pub fn change(&mut self, change: v1::ChangeRequest) -> Result<v1::ChangeReply, Status> {
        let frame = self
            .schedule
            .submit(change, self.next_frame)
            .map_err(|refusal| Status::invalid_argument(refusal.to_string()))?;
        info!(frame, "a change was accepted");
        self.advance();
        Ok(v1::ChangeReply { frame })
    }

    /// Sends a connection the records of the frames played from now on, until it [leaves](Self::leave).
    pub fn watch(&mut self, peer: Peer, request: v1::WatchRequest) -> Result<(), Status> {
        self.telemetry.watch(peer, request)
    }

    /// Notes that one batch of a watcher's telemetry has left.
    pub fn telemetry_taken(&mut self, peer: Peer) {
        if let Some(watcher) = self.telemetry.watcher(peer) {
            watcher.backlog = watcher.backlog.saturating_sub(1);
            self.advance();
        }
    }

    /// Waits until the recording is written. An error says why it ended early.
    pub fn finish_recording(&mut self) -> Result<(), blindlink_recording::Ended> {
        self.recording.finish()
    }

    /// The operator's view of the cell.
    pub fn status(&self) -> v1::CellStatus {
        let with_node = |(sums, context): (&v1::UeStatus, &NodeContext)| v1::UeStatus {
            node: Some(context.status()),
            ..sums.clone()
        };
        let latencies: &Latencies = &self.telemetry.latencies;
        v1::CellStatus {
            revision: Some(self.telemetry.revision.wire.clone()),
            next_frame: self.next_frame,
            paused: self.schedule.paused(),
            schemes: self.schedule.schemes(),
            can_predict: self.schedule.can_predict(),
            base_station: Some(self.base_station.status()),
            ues: self.telemetry.ues.iter().zip(&self.ues).map(with_node).collect(),
            seconds: self.now.as_secs_f64(),
            played_frames: self.telemetry.played_frames,
            dropped_nodes: self.dropped_nodes,
            realtime: self.pacer.is_realtime(),
            late_frames: self.pacer.late_frames,
            latency_median_seconds: latencies.quantile_seconds(0.5),
            latency_p99_seconds: latencies.quantile_seconds(0.99),
            bridge: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_base_station_that_cannot_predict_is_not_asked_to() {
        let predict = v1::ChangeRequest { predict: Some(true), ..Default::default() };
        let offers = |predict| v1::Offers { offers: vec![v1::Offer::default()], predict };
        let mut config = Config::new(Default::default(), Default::default());
        let mut schedule = Schedule::new(&config).unwrap();
        schedule.offer(offers(None)).unwrap();
        assert!(matches!(schedule.submit(predict.clone(), 0), Err(SettingsError::CannotPredict)));

        config.timeline = vec![v1::ChangeRequest { frame: Some(9), ..predict }];
        let mut schedule = Schedule::new(&config).unwrap();
        assert!(matches!(schedule.offer(offers(None)), Err(SettingsError::CannotPredict)));
        schedule.offer(offers(Some(false))).unwrap();
    }

    #[test]
    fn the_air_keeps_no_setting_that_is_over() {
        let mut cell = Cell::new(&Config::new(Default::default(), Default::default())).unwrap();
        for frame in 0..100 {
            cell.next_frame = frame;
            cell.change(v1::ChangeRequest { snr_db: Some(frame as f64), ..Default::default() }).unwrap();
        }
        assert_eq!(format!("{:?}", cell.medium.air).matches("snr_db").count(), 1);
    }
}
