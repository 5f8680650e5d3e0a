//! Pacing at the sample rate, and how long frames take.

use std::time::Duration;

use blindlink_modem::Format;
use blindlink_proto::{FRAMES_IN_FLIGHT, MAX_FRAMES_IN_FLIGHT};

/// A cell that falls further behind gives that time up, so that a stall is not followed by a long sprint.
const LONGEST_CATCH_UP: Duration = Duration::from_millis(500);
/// Keeps the arithmetic in range at absurdly low sample rates.
const LONGEST_PERIOD_SECONDS: f64 = 3600.0;

pub(super) struct Pacer {
    /// `None` where the cell runs as fast as it can.
    period_seconds: Option<f64>,
    /// A frame, and when it was due.
    anchor: Option<(u64, Duration)>,
    /// Frames played since the clock last stood still.
    played: usize,
    pub late_frames: u64,
}

impl Pacer {
    /// `pace` is a multiple of real time.
    pub fn new(format: &Format, pace: Option<f64>) -> Self {
        let period = |pace: f64| (format.frame as f64 / format.sample_rate_hz / pace).min(LONGEST_PERIOD_SECONDS);
        Self { period_seconds: pace.map(period), anchor: None, played: 0, late_frames: 0 }
    }

    pub fn is_realtime(&self) -> bool {
        self.period_seconds.is_some()
    }

    /// Stops the clock while no frame can start.
    pub fn rest(&mut self) {
        (self.anchor, self.played) = (None, 0);
    }

    pub fn due_at(&mut self, frame: u64, now: Duration) -> Option<Duration> {
        let period_seconds = self.period_seconds?;
        let (first, start) = *self.anchor.get_or_insert((frame, now));
        let due_at = start + Duration::from_secs_f64((frame - first) as f64 * period_seconds);
        if due_at + LONGEST_CATCH_UP < now {
            self.anchor = Some((frame, now - LONGEST_CATCH_UP));
        }
        Some(due_at)
    }

    pub fn played(&mut self, frame: u64, due_at: Option<Duration>, now: Duration) {
        let (Some(due_at), Some(period_seconds)) = (due_at, self.period_seconds) else { return };
        let is_late = now.saturating_sub(due_at).as_secs_f64() > FRAMES_IN_FLIGHT as f64 * period_seconds;
        self.late_frames += u64::from(is_late);
        self.played = self.played.saturating_add(1);
        // The first frames wait while every process makes its plans and touches its memory. They are late, but the
        // clock waits for them, or else hundreds more would be late before the cell had caught up.
        if is_late && self.played <= MAX_FRAMES_IN_FLIGHT {
            self.anchor = self.anchor.and(Some((frame, now)));
        }
    }
}

/// A histogram from a microsecond to an hour, in steps of 2%.
pub(super) struct Latencies(Vec<u64>);

impl Latencies {
    const STEPS_PER_OCTAVE: f64 = 32.0;
    const STEPS: usize = 1024;

    pub fn new() -> Self {
        Self(vec![0; Self::STEPS])
    }

    pub fn add(&mut self, latency: Duration) {
        let step = ((latency.as_secs_f64() * 1e6).log2() * Self::STEPS_PER_OCTAVE).round() as usize;
        self.0[step.min(Self::STEPS - 1)] += 1;
    }

    pub fn quantile_seconds(&self, fraction: f64) -> f64 {
        let rank = (self.0.iter().sum::<u64>() as f64 * fraction).ceil() as u64;
        let mut below = 0;
        let step = self.0.iter().position(|count| {
            below += count;
            below >= rank.max(1)
        });
        step.map_or(0.0, |step| (step as f64 / Self::STEPS_PER_OCTAVE).exp2() * 1e-6)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The late ones among 1,000 frames of 1 ms that each take half of that, but for one that takes 100 ms more.
    fn late_frames(stalled: u64) -> u64 {
        let (mut pacer, mut now) = (Pacer::new(&Format::default(), Some(1.0)), Duration::ZERO);
        for frame in 0..1000 {
            let due_at = pacer.due_at(frame, now);
            now = now.max(due_at.unwrap()) + Duration::from_micros(if frame == stalled { 100_500 } else { 500 });
            pacer.played(frame, due_at, now);
        }
        assert!(now > Duration::from_millis(999), "it never runs ahead");
        pacer.late_frames
    }

    #[test]
    fn the_clock_waits_for_a_slow_start_but_not_for_a_later_stall() {
        assert_eq!(late_frames(1), 1);
        assert!((190..200).contains(&late_frames(50)));
    }
}
