//! The taps of the built-in channels.

mod delay_line;
mod jakes;
mod playback;

use std::fmt;

use blindlink_modem::MAX_USERS;

use crate::error::{ConfigError, require, within};
use crate::geometry::{Dimensions, MAX_UE_ANTENNAS};
use crate::survey::Survey;
use crate::{ChannelConfig, Effect, ImpulseResponse, Model, Taps};
use delay_line::DelayLine;
use playback::Playback;

/// The [`Taps`] of a [`Model`], from the base station's antennas to a UE's.
pub struct Fading {
    dimensions: Dimensions,
    model: Model,
    /// Which of the channel's independent draws is played.
    pub(crate) draw: u64,
    /// A trace starts again after this long. A cell has its own way of looping.
    period_s: Option<f64>,
    source: Source,
}

enum Source {
    Model(Box<DelayLine>),
    Trace(Box<Playback>),
}

impl Fading {
    /// The channel of `user`, counted from 0. Each user fades independently, and has its own path loss and plane wave.
    ///
    /// Without Doppler, the seed draws one channel that stays. A trace with a rate loops, with a jump, and one without
    /// stays at its first snapshot. The SNR and the way in which a base station learns the channel are not read.
    ///
    /// # Errors
    /// If a setting is wrong, or is one that only a cell has: a coherence interval, or an impairment of the knowledge or
    /// of the oscillators. A trace must hold paths or one subcarrier, and have this user and these antennas.
    pub fn new(config: &ChannelConfig, user: usize, ue_antennas: usize) -> Result<Self, ConfigError> {
        within("users", user as f64 + 1.0, 1.0..=MAX_USERS as f64)?;
        within("ue-antennas", ue_antennas as f64, 1.0..=MAX_UE_ANTENNAS as f64)?;
        let of_a_cell = |effect| !matches!(effect, Effect::Parameter | Effect::Geometry | Effect::Motion);
        let ignored = config.effects().find_map(|(setting, effect)| of_a_cell(effect).then_some(setting));
        let ignored = ignored.or(config.coherence.map(|_| "coherence"));
        require!(ignored.is_none(), NoEffect(ignored.unwrap_or_default()), "outside a cell: drop it");
        config.check_settings()?;
        let losses = config.path_loss_db.len();
        require!(
            losses <= 1 || user < losses,
            Conflict("path-loss-db"),
            "`path-loss-db` has {losses} values, and none for user {user}: give one for each user, or one for all"
        );
        check_trace(config, user, ue_antennas)?;
        let dimensions =
            Dimensions { first_user: user, users: 1, antennas: config.antennas, ue_antennas, columns: ue_antennas };
        // The golden ratio's bits, so that no user of one seed is another user of a seed nearby.
        let seed = config.seed ^ (user as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let survey = Survey::new(&config.model, config.trace_rate_hz.is_some());
        // The last snapshot gets its time too, so that the way to it is not bent towards the first.
        let period_s = config.trace_duration_s().zip(config.trace_rate_hz).map(|(last_s, hz)| last_s + hz.recip());
        Ok(Self { period_s, ..Self::build(config, dimensions, seed, true, &survey) })
    }

    /// All users of a cell side by side. `config` has passed its check.
    pub(crate) fn of_cell(config: &ChannelConfig, dimensions: Dimensions, survey: &Survey) -> Self {
        Self::build(config, dimensions, config.seed, config.doppler_hz > 0.0, survey)
    }

    fn build(config: &ChannelConfig, dimensions: Dimensions, seed: u64, may_move: bool, survey: &Survey) -> Self {
        let source = match config.model.trace_size() {
            Some((snapshots, ..)) => Source::Trace(Box::new(Playback::new(config, dimensions, snapshots, survey))),
            None => Source::Model(Box::new(DelayLine::new(config, dimensions, seed, may_move))),
        };
        Self { dimensions, model: config.model.clone(), draw: 0, period_s: None, source }
    }

    /// The delays at which the channel has its power, and the share at each.
    pub(crate) fn profile(&self) -> (Vec<f64>, Vec<f32>) {
        match &self.source {
            Source::Model(model) => model.profile(),
            Source::Trace(trace) => trace.profile.clone(),
        }
    }

    pub(crate) fn set_doppler_hz(&mut self, doppler_hz: f64, from_s: f64) -> Result<(), ConfigError> {
        self.model.check_fades("doppler-hz", doppler_hz)?;
        if let Source::Model(model) = &mut self.source {
            model.set_doppler_hz(doppler_hz, from_s);
        }
        Ok(())
    }
}

fn check_trace(config: &ChannelConfig, user: usize, ue_antennas: usize) -> Result<(), ConfigError> {
    let Some((_, users, antennas)) = config.model.trace_size() else { return Ok(()) };
    within("users", user as f64 + 1.0, 1.0..=users as f64)?;
    within("antennas", config.antennas as f64, 1.0..=antennas.0 as f64)?;
    within("ue-antennas", ue_antennas as f64, 1.0..=antennas.1 as f64)?;
    require!(
        !matches!(&config.model, Model::Trace(trace) if trace.shape().subcarriers > 1),
        Conflict("trace"),
        "a trace of frequency responses has no delays, so only a cell can play it: use paths, or one subcarrier"
    );
    Ok(())
}

impl Taps for Fading {
    fn antennas(&self) -> (usize, usize) {
        (self.dimensions.antennas, self.dimensions.users * self.dimensions.columns)
    }

    fn longest_delay_s(&self) -> f64 {
        match &self.source {
            Source::Model(model) => model.longest_delay_s(),
            Source::Trace(trace) => trace.longest_delay_s,
        }
    }

    fn doppler_hz(&self) -> f64 {
        match &self.source {
            Source::Model(model) => model.doppler_hz,
            Source::Trace(trace) => trace.snapshots.doppler_hz(),
        }
    }

    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
        let time_s = self.period_s.map_or(time_s, |period_s| time_s.rem_euclid(period_s));
        match &mut self.source {
            Source::Model(model) => model.write(self.draw, time_s, response),
            Source::Trace(trace) => trace.write(self.draw, time_s, response),
        }
    }
}

impl fmt::Debug for Fading {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Fading");
        fields.field("model", &self.model).field("antennas", &self.antennas()).finish_non_exhaustive()
    }
}
