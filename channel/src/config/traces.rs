//! Which part of a trace each frame plays.

use blindlink_modem::{Format, Waveform};

use crate::error::{ConfigError, require, within};
use crate::survey::Survey;
use crate::{ChannelConfig, Model};

/// A channel that is held this often in a frame moves as smoothly as a predicted precoder does.
const HOLDS_IN_PREDICTED_FRAME: u64 = 16;

/// How much of a trace a run of frames plays.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TraceCoverage {
    /// Matrices played at least once. A snapshot of paths counts as one.
    pub played: u64,
    /// Matrices in the trace.
    pub matrices: u64,
    /// Those that the format can play: OFDM skips some where it has fewer subcarriers than the trace.
    pub playable: u64,
    /// The frames that play all of those.
    pub frames_to_cover: u64,
}

/// How frames lie on a trace that has a rate. It starts again between two frames, and early enough that no frame and no
/// knowledge of a frame reaches across the jump.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Laps {
    /// The samples that come before the first frame, for old knowledge to look back on.
    pub lead: u64,
    /// The frames in a lap.
    pub frames: u64,
}

impl ChannelConfig {
    /// What the first `frames` frames play. `None` for a model.
    #[doc(hidden)]
    pub fn trace_coverage(&self, format: &Format, frames: u64) -> Option<TraceCoverage> {
        let time = self.model.trace_size()?.0 as u64;
        let subcarriers = if let Model::Trace(trace) = &self.model { trace.shape().subcarriers as u64 } else { 1 };
        let (matrices, frame, span) = (time * subcarriers, format.frame as u64, self.span(format));
        let (playable, frames_to_cover) = match (format.waveform, self.laps(format)) {
            (Waveform::Ofdm(ofdm), laps) => {
                (time * subcarriers.min(ofdm.subcarriers as u64), laps.map_or(time, |laps| laps.frames))
            }
            (_, Some(laps)) => (matrices, laps.frames.saturating_mul(subcarriers)),
            (_, None) => {
                let played = frames.saturating_mul(frame).div_ceil(span).min(matrices);
                let frames_to_cover = matrices.saturating_mul(span).div_ceil(frame);
                return Some(TraceCoverage { played, matrices, playable: matrices, frames_to_cover });
            }
        };
        let played =
            u128::from(playable) * u128::from(frames.min(frames_to_cover)) / u128::from(frames_to_cover.max(1));
        Some(TraceCoverage { played: played as u64, matrices, playable, frames_to_cover })
    }

    /// The largest Doppler shift: a model's setting, or what a trace with a rate shows.
    #[doc(hidden)]
    pub fn fastest_doppler_hz(&self) -> f64 {
        self.trace_rate_hz.map_or(self.doppler_hz, |rate_hz| rate_hz * Survey::new(&self.model, true).periods)
    }

    /// The frames after which a trace with a rate starts again.
    #[doc(hidden)]
    pub fn lap_frames(&self, format: &Format) -> Option<u64> {
        self.laps(format).map(|laps| laps.frames)
    }

    /// Refuses a channel that moves from frame to frame but is held within each. No sounding can show the hold, so a
    /// base station would predict a motion that is not played.
    #[doc(hidden)]
    pub fn check_prediction(&self, format: &Format) -> Result<(), ConfigError> {
        let steps_through_trace = self.trace_coverage(format, 0).is_some_and(|trace| trace.frames_to_cover > 1);
        require!(
            !steps_through_trace || self.trace_rate_hz.is_some(),
            Conflict("predict"),
            "`predict` needs a trace that moves in its own time, and this one's snapshots are held: add `trace-rate-hz`"
        );
        let longest_hold = format.frame as u64 / HOLDS_IN_PREDICTED_FRAME;
        require!(
            self.doppler_hz == 0.0 || self.coherence.is_none_or(|slots| slots <= longest_hold),
            Conflict("predict"),
            "`predict` follows the channel within a frame, but `coherence` holds it still for more than {longest_hold} \
             slots: drop one"
        );
        Ok(())
    }

    pub(crate) fn laps(&self, format: &Format) -> Option<Laps> {
        let (frame, rate_hz) = (format.frame as u64, format.sample_rate_hz);
        // A hair's tolerance, so that a trace of a whole number of frames plays them all.
        let samples = (self.trace_duration_s()? * rate_hz + 1e-3) as u64;
        let lead = (self.csit_delay_ms / 1e3 * rate_hz - 1e-3).ceil() as u64;
        let longest_part = frame.max((format.uplink_samples() - format.pilot_samples()) as u64);
        let spare = samples.checked_sub(lead.saturating_add(longest_part));
        Some(Laps { lead, frames: spare.map_or(0, |spare| spare / frame + 1) })
    }

    /// The time from the first snapshot to the last, if the trace has a rate.
    pub(crate) fn trace_duration_s(&self) -> Option<f64> {
        Some((self.model.trace_size()?.0 - 1) as f64 / self.trace_rate_hz?)
    }

    /// The checks of a trace's rate that need no cell.
    pub(super) fn check_trace_rate(&self) -> Result<(), ConfigError> {
        if self.trace_rate_hz.is_none() {
            return Ok(());
        }
        let snapshots = self.model.trace_size().map(|size| size.0);
        require!(
            snapshots.is_some(),
            NoEffect("trace-rate-hz"),
            "on {}: drop it, or give a `trace`. A model moves with `doppler-hz`",
            self.model.mention()
        );
        require!(snapshots > Some(1), NoEffect("trace-rate-hz"), "on a trace of one snapshot: drop it");
        require!(
            self.coherence.is_none(),
            Conflict("coherence"),
            "`coherence` holds the channel still, but `trace-rate-hz` moves it with every sample: drop one"
        );
        Ok(())
    }

    pub(super) fn check_laps(&self, format: &Format) -> Result<(), ConfigError> {
        let (Some(rate_hz), Some(laps)) = (self.trace_rate_hz, self.laps(format)) else { return Ok(()) };
        within("trace-rate-hz", rate_hz, *super::limits::TRACE_RATE_HZ.start()..=format.sample_rate_hz / 10.0)?;
        require!(
            laps.frames > 0,
            Conflict("trace-rate-hz"),
            "at `trace-rate-hz={rate_hz}` the trace lasts {:.3} ms from its first snapshot to its last, too short for a \
             frame of {:.3} ms{}: use a longer trace, lower `frame`, or drop the rate to play one snapshot a frame",
            self.trace_duration_s().unwrap_or(0.0) * 1e3,
            format.frame as f64 / format.sample_rate_hz * 1e3,
            if laps.lead > 0 { " and the `csit-delay` before it" } else { "" }
        );
        Ok(())
    }
}
