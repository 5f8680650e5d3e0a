//! Each UE's own time: its oscillator and its sample clock, as functions of the sample index.

use std::f64::consts::TAU;

use blindlink_modem::{Format, Waveform};

use super::of_user;
use crate::error::{ConfigError, require, within};
use crate::{ChannelConfig, Effect};

/// A clock is steered in steps of this share of the prefix. With the normal prefix, that is NR's step of timing advance.
const STEERING_STEP: f64 = 1.0 / 9.0;

/// One UE's oscillator and clock, through one frame.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    /// The oscillator turns sample n of the frame's downlink by `phase` + n × `step` radians.
    pub phase: f64,
    pub step: f64,
    /// The clock takes sample n late by `lateness` + n × `slip` samples.
    pub lateness: f64,
    pub slip: f64,
}

fn prefix(format: &Format) -> f64 {
    if let Waveform::Ofdm(ofdm) = format.waveform { ofdm.prefix as f64 } else { 0.0 }
}

impl ChannelConfig {
    pub(crate) fn keeps_perfect_time(&self) -> bool {
        self.effects().all(|(_, effect)| !matches!(effect, Effect::Phase | Effect::Clock))
    }

    /// Whether any UE's oscillator or clock runs fast or slow.
    #[doc(hidden)]
    pub fn drifts(&self) -> bool {
        let per_ue = self.cfo_hz_per_ue.iter().chain(&self.clock_ppm_per_ue);
        per_ue.chain([&self.cfo_hz, &self.clock_ppm]).any(|&rate| rate != 0.0)
    }

    /// Has each oscillator and clock that drifts be at this `share` of its cycle at a sample, and run on from there.
    ///
    /// An oscillator's cycle is a turn, and a clock's lasts from one step of its steering to the next.
    #[doc(hidden)]
    pub fn set_cycle(&mut self, sample: u64, share: f64) {
        self.cycle = Some((sample, share));
    }

    fn cfo_hz_of(&self, user: usize) -> f64 {
        self.cfo_hz + of_user(&self.cfo_hz_per_ue, user)
    }

    /// A user's timing offset in samples, and what its clock adds to that with each sample.
    fn timing_of(&self, format: &Format, user: usize) -> (f64, f64) {
        let offset_ns = self.timing_offset_ns + of_user(&self.timing_offset_ns_per_ue, user);
        let ppm = self.clock_ppm + of_user(&self.clock_ppm_per_ue, user);
        (1e-9 * offset_ns * format.sample_rate_hz, -1e-6 * ppm)
    }

    pub(crate) fn clock(&self, format: &Format, user: usize, frame: u64) -> Clock {
        let (origin, share) = self.cycle.unwrap_or_default();
        let elapsed = (frame * format.frame as u64).wrapping_sub(origin) as i64 as f64;
        let turns = self.cfo_hz_of(user) / format.sample_rate_hz;
        let start = match self.cycle {
            Some(_) if turns != 0.0 => TAU * share,
            _ => (self.phase_offset_deg + of_user(&self.phase_offset_deg_per_ue, user)).to_radians(),
        };
        let (mut lateness, slip) = self.timing_of(format, user);
        if slip != 0.0 {
            // Between frames the clock is steered by whole steps, to within half a step of its offset.
            let step = STEERING_STEP * prefix(format);
            let steps = share + slip * elapsed / step;
            lateness += step * (steps - steps.round());
        }
        Clock { phase: start + TAU * (turns * elapsed).fract(), step: TAU * turns, lateness, slip }
    }

    /// The most samples by which a user's clock is ever off.
    fn reach(&self, format: &Format, user: usize) -> f64 {
        let (offset, slip) = self.timing_of(format, user);
        let unsteered = if slip == 0.0 { 0.0 } else { STEERING_STEP * prefix(format) / 2.0 };
        offset.abs() + unsteered + slip.abs() * format.frame as f64
    }

    /// The samples by which every receiver opens its window early, so that no clock takes it into the next symbol.
    pub(crate) fn window_advance(&self, format: &Format) -> f64 {
        (0..format.users).map(|user| self.reach(format, user)).fold(0.0, f64::max)
    }

    pub(super) fn check_clocks(&self, format: &Format) -> Result<(), ConfigError> {
        let rate_hz = format.sample_rate_hz;
        within("cfo-hz", self.cfo_hz, -rate_hz / 2.0..=rate_hz / 2.0)?;
        let to_ns = |samples: f64| 1e9 * samples / rate_hz;
        for user in 0..format.users {
            let own_range = -rate_hz / 2.0 - self.cfo_hz..=rate_hz / 2.0 - self.cfo_hz;
            within("cfo-hz-per-ue", of_user(&self.cfo_hz_per_ue, user), own_range)?;
            let ((offset, slip), reach) = (self.timing_of(format, user), self.reach(format, user));
            let is_own = |values: &[f64]| of_user(values, user) != 0.0;
            let rate = if is_own(&self.clock_ppm_per_ue) { "clock-ppm-per-ue" } else { "clock-ppm" };
            let timing =
                if is_own(&self.timing_offset_ns_per_ue) { "timing-offset-ns-per-ue" } else { "timing-offset-ns" };
            let setting = if 2.0 * offset.abs() >= reach { timing } else { rate };
            require!(
                reach == 0.0 || format.waveform != Waveform::Flat,
                Conflict(setting),
                "`{setting}` needs a cyclic prefix, which the flat waveform lacks: drop it, or use `waveform=ofdm`"
            );
            let (with_drift, shorter) = if slip == 0.0 { ("", "") } else { (" with its drift", ", shorten `frame`") };
            require!(
                reach <= prefix(format) / 2.0,
                Conflict(setting),
                "the clock of UE {user} is off by up to {:.0} ns{with_drift}, but must stay within half the cyclic \
                 prefix, which is {:.0} ns: bring `{setting}` nearer to 0{shorter}, or raise `cyclic-prefix`",
                to_ns(reach),
                to_ns(prefix(format) / 2.0).floor()
            );
        }
        Ok(())
    }
}
