//! A measurement's result. The fields' names are its JSON keys.
#![allow(missing_docs, reason = "docs/demo.md describes the keys")]

use std::collections::BTreeMap;

use blindlink_proto::v1::{CellStatus, Csit, TraceCoverage};
use serde::Serialize;

use crate::status::Setting;
use crate::tally::{Delivery, Segment, Tally, UserSums};
use crate::{File, Goal, JSON_VERSION};

#[derive(Clone, Debug, Serialize)]
pub struct Report {
    version: u32,
    /// The last setting's figures.
    #[serde(flatten)]
    pub last: Stretch,
    /// Those of the settings before it, in order.
    pub earlier: Vec<Stretch>,
    /// Settings before those, which are no longer kept.
    pub earlier_omitted: u64,
    pub seconds: f64,
    pub samples_per_second: f64,
    pub sample_rate_hz: f64,
    pub files: Vec<Transfer>,
    pub trace: Option<Coverage>,
    pub timing: Option<Timing>,
}

/// Frames with one setting.
#[derive(Clone, Debug, Serialize)]
pub struct Stretch {
    pub users: Vec<User>,
    pub theory: Option<f64>,
    /// What raises the BER in this setting, and is no part of the theory.
    pub theory_omits: Vec<&'static str>,
    #[serde(flatten)]
    pub setting: Setting,
    pub frames: u64,
    pub waveform: &'static str,
}

#[derive(Clone, Debug, Serialize)]
pub struct User {
    pub id: usize,
    pub bits: u64,
    pub bit_errors: u64,
    pub ber: Option<f64>,
    pub theory: Option<f64>,
    pub outage_blocks: u64,
    /// The share of the blocks that those are.
    pub outage: f64,
    /// Frames for which the UE was out of the cell, which only a cell that is watched outlasts.
    pub absent_frames: u64,
    /// By kind, what the UE took from its connection in the whole run. Only the last stretch has it.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub received: BTreeMap<String, Messages>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Messages {
    pub messages: u64,
    pub bytes: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Transfer {
    pub id: usize,
    pub path: String,
    pub bytes: u64,
    pub frames: u64,
    /// Over the air's own time.
    pub goodput_bits_per_second: f64,
    /// For each downlink slot, and in OFDM each subcarrier.
    pub bits_per_slot: f64,
    /// The mean of log2(1 + symbol SNR) over the same frames.
    pub capacity_bits_per_slot: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Coverage {
    pub played: u64,
    pub matrices: u64,
    pub playable: u64,
    /// The bits for each user that play all of those. `None` where files are sent.
    pub bits_to_cover: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Timing {
    /// `None` unless the cell was paced.
    pub late_frames: Option<u64>,
    pub latency_median_seconds: f64,
    pub latency_p99_seconds: f64,
}

impl Report {
    pub(crate) fn new(tally: &Tally, goal: &Goal, impairments: &[&'static str]) -> Self {
        let (segment, earlier) = tally.segments.split_last().expect("the goal has confirmed a frame");
        let mut last = Stretch::new(segment, impairments);
        for (user, delivery) in last.users.iter_mut().zip(&tally.deliveries) {
            let counts = delivery.received.iter();
            user.received =
                counts.map(|n| (n.kind.clone(), Messages { messages: n.messages, bytes: n.bytes })).collect();
        }
        let seconds = tally.started.elapsed().as_secs_f64();
        let files = goal.files.iter().zip(&tally.deliveries).enumerate();
        Self {
            version: JSON_VERSION,
            last,
            earlier: earlier.iter().map(|segment| Stretch::new(segment, impairments)).collect(),
            earlier_omitted: tally.forgotten_segments,
            seconds,
            samples_per_second: tally.frames as f64 * segment.format.frame as f64 / seconds,
            sample_rate_hz: segment.format.sample_rate_hz,
            files: files.map(|(id, (file, delivery))| Transfer::new(id, file, delivery, segment)).collect(),
            trace: tally.trace.map(|trace| Coverage::new(trace, segment)),
            timing: None,
        }
    }
}

impl From<CellStatus> for Timing {
    fn from(CellStatus { realtime, late_frames, latency_median_seconds, latency_p99_seconds, .. }: CellStatus) -> Self {
        Self { late_frames: realtime.then_some(late_frames), latency_median_seconds, latency_p99_seconds }
    }
}

impl Stretch {
    fn new(segment: &Segment, impairments: &[&'static str]) -> Self {
        let Segment { revision, format, frames, errors, users } = segment;
        let user = |(id, sums): (usize, &UserSums)| User {
            id,
            bits: sums.errors.bits,
            bit_errors: sums.errors.bit_errors,
            ber: sums.errors.ber(),
            theory: sums.errors.theory(),
            outage_blocks: sums.outage_blocks,
            outage: sums.outage_blocks as f64 / (*frames as f64 * format.blocks() as f64),
            absent_frames: sums.absent_frames,
            received: BTreeMap::new(),
        };
        Self {
            users: users.iter().enumerate().map(user).collect(),
            theory: errors.theory(),
            theory_omits: omitted_by_theory(segment, impairments),
            setting: revision.clone().into(),
            frames: *frames,
            waveform: if format.slot_samples() == 1 { "flat" } else { "ofdm" },
        }
    }
}

fn omitted_by_theory(Segment { revision, format, .. }: &Segment, impairments: &[&'static str]) -> Vec<&'static str> {
    if revision.csit() == Csit::None {
        // Nothing else matters then.
        return vec!["no-csit"];
    }
    let is_moving = revision.doppler_hz > 0.0;
    let live = [
        (revision.csit() == Csit::Sounded, "sounding"),
        (is_moving, "doppler-hz"),
        (format.modulation.needs_gain(), "gain-estimate"),
    ];
    let ages = is_moving || impairments.contains(&"trace-rate-hz");
    let lasting = impairments.iter().copied().filter(|name| ages || *name != "csit-delay");
    live.into_iter().filter_map(|(holds, name)| holds.then_some(name)).chain(lasting).collect()
}

impl Transfer {
    fn new(id: usize, file: &File, delivery: &Delivery, Segment { format, .. }: &Segment) -> Self {
        let bits_per_frame = 8.0 * file.bytes as f64 / delivery.frames as f64;
        Self {
            id,
            path: file.destination.to_string_lossy().into_owned(),
            bytes: file.bytes,
            frames: delivery.frames,
            goodput_bits_per_second: bits_per_frame * format.sample_rate_hz / format.frame as f64,
            bits_per_slot: bits_per_frame / (2 * format.blocks()) as f64,
            capacity_bits_per_slot: delivery.capacity / delivery.frames as f64,
        }
    }
}

impl Coverage {
    fn new(TraceCoverage { played, matrices, playable, frames_to_cover }: TraceCoverage, last: &Segment) -> Self {
        let bits_per_frame = last.users.iter().map(|sums| sums.errors.bits).max().unwrap_or(0).div_ceil(last.frames);
        let bits_to_cover = (bits_per_frame > 0).then(|| frames_to_cover.saturating_mul(bits_per_frame));
        Self { played, matrices, playable, bits_to_cover }
    }
}
