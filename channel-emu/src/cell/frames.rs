//! The way of a frame: granted to the UEs, heard by the base station, and played to the UEs.

use std::sync::Arc;
use std::time::Duration;

use blindlink_channel::TraceCoverage;
use blindlink_modem::{MAX_USERS, Signal};
use blindlink_proto::BlockError;
use blindlink_proto::v1::{self, Samples, to_base_station, to_ue};

use super::context::{NodeContext, Role};
use super::schedule::Revision;
use super::telemetry::Played;
use super::{Cell, Output};
use crate::SettingsError;

/// A frame that has been granted and not yet played.
pub(super) struct Frame {
    number: u64,
    revision: Arc<Revision>,
    /// The UEs that were granted it and have not left since.
    attached: u32,
    /// Those of them whose uplink part is not whole yet.
    awaited: u32,
    uplinks: Vec<Option<Arc<Signal>>>,
    requested: bool,
    /// Its base station or all its UEs have left, so it only waits for the answers that are on their way.
    abandoned: bool,
    outage_blocks: Vec<u64>,
    granted_at: Duration,
    due_at: Option<Duration>,
}

fn members(set: u32) -> impl Iterator<Item = usize> {
    (0..MAX_USERS).filter(move |id| set >> id & 1 == 1)
}

fn send_to_ue(context: &mut NodeContext, outputs: &mut impl Extend<Output>, kind: to_ue::Kind) {
    let message = kind.into();
    context.sent_to.add(&message);
    outputs.extend(context.peer().map(|peer| Output::ToUe(peer, message)));
}

fn send_to_base_station(context: &mut NodeContext, outputs: &mut impl Extend<Output>, kind: to_base_station::Kind) {
    let message = kind.into();
    context.sent_to.add(&message);
    outputs.extend(context.peer().map(|peer| Output::ToBaseStation(peer, message)));
}

fn check_frame(frame: u64, due: Option<u64>) -> Result<(), BlockError> {
    match due {
        Some(due) if due == frame => Ok(()),
        Some(due) => Err(BlockError::Index(format!("frame {frame} came where frame {due} was due"))),
        None => Err(BlockError::Index(format!("frame {frame} came, but none was asked for"))),
    }
}

impl Cell {
    /// Does all that can be done without waiting for a node or for time.
    pub(super) fn advance(&mut self) {
        while let Some(index) = self.frames.iter().position(|frame| !frame.requested)
            && self.frames[index].awaited == 0
        {
            self.request(index);
        }
        while self.frames.front().is_some_and(|frame| frame.requested && frame.abandoned) {
            self.frames.pop_front();
        }
        self.telemetry.finish_records(self.now, &mut self.outputs);
        self.wake_at = None;
        loop {
            let (frame, air) = (self.next_frame, &mut self.medium.air);
            self.schedule.reach(frame, |next| {
                air.reconfigure(frame, &next.format, &next.channel).map_err(SettingsError::Invalid)
            });
            if self.frames.len() >= self.schedule.revision().frames_in_flight() || !self.grant() {
                break;
            }
        }
        self.medium.air.forget_before(self.frames.front().map_or(self.next_frame, |frame| frame.number));
        if self.frames.is_empty() {
            self.telemetry.rest(self.schedule.revision());
        }
    }

    /// Starts the next frame, if it may start.
    fn grant(&mut self) -> bool {
        let attached = self.ues.iter().rev().fold(0, |set, context| set << 1 | u32::from(context.connection.is_some()));
        let needed = if self.wait_for_all && self.next_frame == 0 { self.ues.len() } else { 1 };
        if !self.offered || members(attached).count() < needed || self.schedule.paused() {
            self.pacer.rest();
            return false;
        }
        let (number, revision) = (self.next_frame, self.schedule.revision().clone());
        let due_at = self.pacer.due_at(number, self.now);
        self.wake_at = due_at.filter(|due_at| *due_at > self.now);
        if self.wake_at.is_some() || self.telemetry.holds_the_cell() || self.recording.holds_the_cell() {
            return false;
        }
        for id in members(attached) {
            self.announce(Role::Ue(id), &revision, number);
            send_to_ue(&mut self.ues[id], &mut self.outputs, to_ue::Kind::Grant(v1::Grant { frame: number }));
        }
        self.frames.push_back(Frame {
            number,
            revision,
            attached,
            awaited: attached,
            uplinks: vec![None; self.ues.len()],
            requested: false,
            abandoned: false,
            outage_blocks: Vec::new(),
            granted_at: self.now,
            due_at,
        });
        self.next_frame += 1;
        true
    }

    /// Tells a node the format of `frame`, unless it knows.
    pub(super) fn announce(&mut self, role: Role, revision: &Revision, frame: u64) {
        if !self.context(role).needs_format(&revision.format) {
            return;
        }
        let format = v1::Format::new(&revision.format, self.sample_type, frame);
        if let Role::Ue(id) = role {
            send_to_ue(
                &mut self.ues[id],
                &mut self.outputs,
                to_ue::Kind::Format(v1::Format { takes_repeats: true, ..format }),
            );
        } else {
            let cell = v1::Cell { format: Some(format), antennas: revision.wire.antennas, smooth: revision.smooth() };
            send_to_base_station(&mut self.base_station, &mut self.outputs, to_base_station::Kind::Cell(cell));
        }
    }

    pub(super) fn take_uplink(&mut self, id: usize, block: &Samples) -> Result<(), BlockError> {
        let len = self.uplink_due(id, block.frame)?.revision.format.uplink_samples();
        let Some(connection) = &mut self.ues[id].connection else { return Ok(()) };
        connection.arriving.reshape(2, len);
        if connection.assembler.add(block, &mut connection.arriving)? {
            let whole = std::mem::replace(&mut connection.arriving, self.spare_uplinks.pop().unwrap_or_default());
            self.spare_uplinks.extend(connection.last_uplink.replace(Arc::new(whole)).and_then(Arc::into_inner));
            return self.repeat_uplink(id, block.frame);
        }
        Ok(())
    }

    /// Takes a UE's last whole uplink part as that of frame `number`.
    pub(super) fn repeat_uplink(&mut self, id: usize, number: u64) -> Result<(), BlockError> {
        let connection = self.ues[id].connection.as_ref().filter(|connection| !connection.assembler.is_within_part());
        let last = connection.and_then(|connection| connection.last_uplink.clone());
        let frame = self.uplink_due(id, number)?;
        let len = frame.revision.format.uplink_samples();
        let unfit = || BlockError::Length(format!("a repeat came, but not after a whole part of {len} samples"));
        frame.uplinks[id] = Some(last.filter(|last| last.len() == len).ok_or_else(unfit)?);
        frame.awaited &= !(1 << id);
        self.telemetry.passed(id, number);
        self.answered(Role::Ue(id), number);
        Ok(())
    }

    /// The first frame that waits for a UE, if that is frame `number`.
    fn uplink_due(&mut self, id: usize, number: u64) -> Result<&mut Frame, BlockError> {
        let frame = self.frames.iter_mut().find(|frame| frame.awaited >> id & 1 == 1);
        check_frame(number, frame.as_ref().map(|frame| frame.number))?;
        Ok(frame.expect("a frame is due"))
    }

    /// Passes a whole uplink part through the air, and asks the base station for the downlink part.
    fn request(&mut self, index: usize) {
        let frame = &mut self.frames[index];
        let uplinks = std::mem::take(&mut frame.uplinks);
        frame.requested = true;
        frame.abandoned |= frame.attached == 0;
        let (number, attached, revision) = (frame.number, frame.attached, frame.revision.clone());
        if !frame.abandoned {
            self.announce(Role::BaseStation, &revision, number);
            let mut send = |kind| send_to_base_station(&mut self.base_station, &mut self.outputs, kind);
            if revision.format.uplink_samples() > 0 {
                let mut sent = vec![None; uplinks.len()];
                members(attached).for_each(|id| sent[id] = uplinks[id].as_deref());
                self.medium.uplink(number, &sent).into_iter().map(to_base_station::Kind::Samples).for_each(&mut send);
            }
            if !revision.sounded() {
                self.medium.genie(number).map(to_base_station::Kind::Genie).for_each(&mut send);
            }
            let v1::Revision { snr_db, ref scheme, predict, .. } = revision.wire;
            let (frame, scheme, predict) = (number, scheme.clone(), Some(predict));
            send(to_base_station::Kind::Request(v1::DownlinkRequest { frame, attached, snr_db, scheme, predict }));
        }
        self.spare_uplinks.extend(uplinks.into_iter().flatten().filter_map(Arc::into_inner));
    }

    pub(super) fn take_outages(&mut self, report: v1::BaseStationReport) {
        if let Some(frame) = self.frames.front_mut().filter(|frame| frame.number == report.frame) {
            frame.outage_blocks = report.outage_blocks;
            frame.outage_blocks.truncate(self.ues.len());
        }
    }

    pub(super) fn take_downlink(&mut self, block: &Samples) -> Result<(), BlockError> {
        check_frame(block.frame, self.frames.front().filter(|frame| frame.requested).map(|frame| frame.number))?;
        if self.medium.take_downlink(block)?
            && let Some(frame) = self.frames.pop_front()
        {
            self.play(frame);
            self.answered(Role::BaseStation, block.frame);
        }
        Ok(())
    }

    fn play(&mut self, frame: Frame) {
        let Frame { number, attached, revision, outage_blocks, granted_at, due_at, .. } = frame;
        if attached == 0 {
            return;
        }
        let blocks = self.medium.downlink(number, attached);
        if self.recording.is_running() {
            let (sent, heard) = self.medium.as_on_the_wire(&blocks);
            self.recording.add(number, &revision.format, sent, attached, heard);
        }
        self.medium.forget_downlink();
        for (context, blocks) in self.ues.iter_mut().zip(blocks) {
            blocks.into_iter().for_each(|block| send_to_ue(context, &mut self.outputs, to_ue::Kind::Samples(block)));
        }
        self.pacer.played(number, due_at, self.now);
        let trace = revision.channel.trace_coverage(&revision.format, number + 1).map(
            |TraceCoverage { played, matrices, playable, frames_to_cover }| v1::TraceCoverage {
                played,
                matrices,
                playable,
                frames_to_cover,
            },
        );
        let record = v1::FrameRecord { frame: number, attached, outage_blocks, trace, ..Default::default() };
        let played = Played { record, revision, granted_at, next_grant: self.next_frame };
        self.telemetry.open_record(played, |as_responses| self.medium.truth(number, as_responses));
    }

    fn answered(&mut self, role: Role, frame: u64) {
        if let Some(pending) = self.context(role).answered(frame) {
            self.refuse_attach(role, &pending);
        }
        self.advance();
    }

    /// Whether the cell is waiting for this node.
    pub(super) fn is_awaited(&self, role: Role) -> bool {
        match role {
            Role::BaseStation => !self.offered || self.frames.front().is_some_and(|frame| frame.requested),
            Role::Ue(id) => self.frames.iter().any(|frame| frame.awaited >> id & 1 == 1),
        }
    }

    /// Takes a node out of the frames in flight.
    pub(super) fn forget(&mut self, role: Role) {
        match role {
            Role::BaseStation => {
                self.offered = false;
                self.medium.forget_downlink();
                self.frames.iter_mut().for_each(|frame| frame.abandoned = true);
            }
            Role::Ue(id) => {
                self.telemetry.passed(id, u64::MAX);
                for frame in &mut self.frames {
                    frame.attached &= !(1 << id);
                    frame.awaited &= !(1 << id);
                }
            }
        }
    }
}
