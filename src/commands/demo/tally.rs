//! Sums over the frames that the demo has counted. They start again whenever a setting changes.

use std::time::{Duration, Instant};

use blindlink_modem::Format;
use blindlink_monitor::Frame;
use blindlink_proto::v1::{self, MessageCount};

/// A demo with a dashboard may be changed for weeks. It forgets the oldest settings past these.
const KEPT_SEGMENTS: usize = 4096;

#[derive(Clone, Default)]
pub struct UserSums {
    pub bits: u64,
    pub bit_errors: u64,
    /// The errors that theory expects, in the bits for which there is a theory.
    pub expected_errors: f64,
    pub bits_with_theory: u64,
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
    pub elapsed: Duration,
    pub frames: u64,
    pub segments: Vec<Segment>,
    pub forgotten_segments: u64,
    pub deliveries: Vec<Delivery>,
    pub trace: Option<v1::TraceCoverage>,
}

impl Tally {
    pub fn new(started: Instant, allows_absence: bool) -> Self {
        Self {
            started,
            allows_absence,
            elapsed: Duration::ZERO,
            frames: 0,
            segments: Vec::new(),
            forgotten_segments: 0,
            deliveries: Vec::new(),
            trace: None,
        }
    }

    /// Adds the next frame, or says which UE the cell has lost.
    pub fn add(&mut self, frame: Frame<'_>) -> Result<(), String> {
        let Frame { revision, format, mut record, theory, capacity, .. } = frame;
        if let Some(lost) = (0..format.users as u32).find(|id| !record.reports.contains_key(id))
            && !self.allows_absence
        {
            return Err(format!("UE {lost} dropped out of the cell at frame {}", record.frame));
        }
        if self.segments.last().is_none_or(|segment| segment.revision.number != revision.number) {
            let users = vec![UserSums::default(); format.users];
            if self.segments.len() == KEPT_SEGMENTS {
                self.segments.remove(0);
                self.forgotten_segments += 1;
            }
            self.segments.push(Segment { revision: revision.clone(), format: *format, frames: 0, users });
        }
        let segment = self.segments.last_mut().expect("there is one by now");
        self.deliveries.resize(format.users, Delivery::default());
        for (id, (sums, delivery)) in segment.users.iter_mut().zip(&mut self.deliveries).enumerate() {
            let Some(report) = record.reports.remove(&(id as u32)) else {
                sums.absent_frames += 1;
                sums.unserved_frames += 1;
                continue;
            };
            sums.bits += report.bits;
            sums.bit_errors += report.bit_errors;
            if let Some(ber) = theory[id] {
                sums.expected_errors += ber * report.bits as f64;
                sums.bits_with_theory += report.bits;
            }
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
        self.trace = record.trace;
        self.elapsed = self.started.elapsed();
        Ok(())
    }
}
