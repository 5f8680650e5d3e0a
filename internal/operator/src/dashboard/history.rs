//! Each UE's error rate over time, beside the theory of the very same frames.

use std::collections::VecDeque;

use blindlink_modem::MAX_USERS;
use serde::Serialize;

use super::settings::Settings;
use crate::follower::Frame;
use crate::tally::ErrorSums;

const KEPT_SECONDS: f64 = 60.0;

#[derive(Clone, Copy, Serialize)]
pub(super) struct Point {
    seconds: f64,
    revision: u64,
    ber: f32,
    theory: Option<f32>,
}

/// The settings from one time on.
#[derive(Clone, Serialize)]
pub(super) struct Stretch {
    seconds: f64,
    settings: Settings,
}

#[derive(Default)]
struct Track {
    since_change: ErrorSums,
    since_point: ErrorSums,
    points: VecDeque<Point>,
}

#[derive(Default)]
pub(super) struct History {
    /// The revision that the sums belong to.
    revision: u64,
    tracks: [Track; MAX_USERS],
    stretches: VecDeque<Stretch>,
}

impl History {
    pub fn add(&mut self, frame: &Frame) {
        if std::mem::replace(&mut self.revision, frame.revision.number) != self.revision {
            // The unfinished point goes too, so that none mixes two settings.
            self.tracks.iter_mut().for_each(|track| (track.since_change, track.since_point) = Default::default());
        }
        for (id, (track, &theory)) in (0..).zip(self.tracks.iter_mut().zip(frame.theory)) {
            if let Some(report) = frame.record.reports.get(&id) {
                track.since_change.add(report, theory);
                track.since_point.add(report, theory);
            }
        }
    }

    /// Makes a point of the frames that were added since the last one, and forgets what is too old.
    pub fn mark(&mut self, seconds: f64, settings: &Settings) {
        let oldest = seconds - KEPT_SECONDS;
        for track in &mut self.tracks {
            let sums = std::mem::take(&mut track.since_point);
            if let Some(ber) = sums.ber() {
                let (ber, theory) = (ber as f32, sums.theory().map(|theory| theory as f32));
                track.points.push_back(Point { seconds, revision: self.revision, ber, theory });
            }
            while track.points.pop_front_if(|point| point.seconds < oldest).is_some() {}
        }
        if self.stretches.back().is_none_or(|last| last.settings.revision != settings.revision) {
            self.stretches.push_back(Stretch { seconds, settings: settings.clone() });
        }
        while self.stretches.get(1).is_some_and(|next| next.seconds < oldest) {
            self.stretches.pop_front();
        }
    }

    /// The theory over the frames of `revision` that were added.
    pub fn theory(&self, user: usize, revision: u64) -> Option<f64> {
        self.tracks[user].since_change.theory().filter(|_| revision == self.revision)
    }

    pub fn points(&self, user: usize) -> Vec<Point> {
        self.tracks[user].points.iter().copied().collect()
    }

    pub fn stretches(&self) -> Vec<Stretch> {
        self.stretches.iter().cloned().collect()
    }
}
