//! Sums over the frames that have been counted. They start again whenever a setting changes.

use std::time::Instant;

use blindlink_modem::Format;
use blindlink_proto::v1::{self, MessageCount, UeReport};

use crate::Error;
use crate::follower::Frame;

/// A cell with a dashboard may be changed for weeks. The oldest settings past these are forgotten.
const KEPT_SEGMENTS: usize = 4096;

pub fn ratio(above: f64, below: u64) -> Option<f64> {
    (below > 0).then(|| above / below as f64)
}

/// The test stream's errors, beside those that theory expects.
#[derive(Clone, Copy, Default)]
pub struct ErrorSums {
    pub bits: u64,
    pub bit_errors: u64,
    bits_with_theory: u64,
    expected_errors: f64,
}

impl ErrorSums {
    pub fn add(&mut self, report: &UeReport, theory: Option<f64>) {
        self.bits += report.bits;
        self.bit_errors += report.bit_errors;
        if let Some(ber) = theory {
            self.bits_with_theory += report.bits;
            self.expected_errors += ber * report.bits as f64;
        }
    }

    pub fn ber(&self) -> Option<f64> {
        ratio(self.bit_errors as f64, self.bits)
    }

    pub fn theory(&self) -> Option<f64> {
        ratio(self.expected_errors, self.bits_with_theory)
    }
}

#[derive(Clone, Default)]
pub struct UserSums {
    pub errors: ErrorSums,
    pub outage_blocks: u64,
    /// Frames since the last one that was addressed to this user.
    pub unserved_frames: u64,
    /// Frames for which its UE was out of the cell.
    pub absent_frames: u64,
}

/// A stretch of frames with one setting.
pub struct Segment {
    pub revision: v1::Revision,
    pub format: Format,
    pub frames: u64,
    /// Over all users.
    pub errors: ErrorSums,
    pub users: Vec<UserSums>,
}

/// One user's share of the whole run.
#[derive(Clone, Default)]
pub struct Delivery {
    pub received: Vec<MessageCount>,
    /// Of the link's stream, which holds a little more than the file.
    pub bytes: u64,
    /// The frames until the last of those bytes, and their capacities summed. A wait for the disk is not among them.
    pub frames: u64,
    pub capacity: f64,
    /// The same two, over all frames.
    running: (u64, f64),
    pub is_whole: bool,
}

pub struct Tally {
    pub started: Instant,
    allows_absence: bool,
    pub frames: u64,
    pub next_frame: u64,
    pub segments: Vec<Segment>,
    pub forgotten_segments: u64,
    pub deliveries: Vec<Delivery>,
    pub trace: Option<v1::TraceCoverage>,
}

impl Tally {
    pub fn start(allows_absence: bool) -> Self {
        let (frames, next_frame, segments, forgotten_segments, deliveries, trace) = Default::default();
        let started = Instant::now();
        Self { started, allows_absence, frames, next_frame, segments, forgotten_segments, deliveries, trace }
    }

    /// Adds the next frame, or says which UE the cell has lost.
    pub fn add(&mut self, Frame { revision, format, mut record, theory, capacity, .. }: Frame) -> Result<(), Error> {
        if let Some(ue) = (0..format.users as u32).find(|id| !record.reports.contains_key(id))
            && !self.allows_absence
        {
            return Err(Error::UeLost { ue, frame: record.frame });
        }
        if self.segments.last().is_none_or(|segment| segment.revision.number != revision.number) {
            if self.segments.len() == KEPT_SEGMENTS {
                self.segments.remove(0);
                self.forgotten_segments += 1;
            }
            let (errors, users) = (ErrorSums::default(), vec![UserSums::default(); format.users]);
            self.segments.push(Segment { revision: revision.clone(), format: *format, frames: 0, errors, users });
        }
        let segment = self.segments.last_mut().expect("there is one by now");
        self.deliveries.resize(format.users, Delivery::default());
        for (id, (sums, delivery)) in segment.users.iter_mut().zip(&mut self.deliveries).enumerate() {
            let Some(report) = record.reports.remove(&(id as u32)) else {
                sums.absent_frames += 1;
                sums.unserved_frames += 1;
                continue;
            };
            segment.errors.add(&report, theory[id]);
            sums.errors.add(&report, theory[id]);
            sums.outage_blocks += record.outage_blocks.get(id).unwrap_or(&0);
            sums.unserved_frames = if report.bits == 0 { sums.unserved_frames + 1 } else { 0 };
            delivery.received = report.received;
            if !delivery.is_whole {
                delivery.bytes += report.delivered_bytes;
                delivery.running = (delivery.running.0 + 1, delivery.running.1 + capacity[id]);
                if report.delivered_bytes > 0 {
                    (delivery.frames, delivery.capacity) = delivery.running;
                }
                delivery.is_whole = report.delivered_files > 0;
            }
        }
        segment.frames += 1;
        self.frames += 1;
        (self.next_frame, self.trace) = (record.frame + 1, record.trace);
        Ok(())
    }
}
