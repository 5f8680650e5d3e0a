//! The taps of the built-in channels.

mod delay_line;
mod jakes;

use std::fmt;

use blindlink_modem::MAX_USERS;

use crate::error::{ConfigError, require, within};
use crate::geometry::{Dimensions, MAX_UE_ANTENNAS};
use crate::{ChannelConfig, Effect, ImpulseResponse, Model, Taps};
use delay_line::DelayLine;

/// The [`Taps`] of a [`Model`], from the base station's antennas to a UE's.
pub struct Fading {
    dimensions: Dimensions,
    model: Model,
    /// Which of the channel's independent draws is played.
    pub(crate) draw: u64,
    source: DelayLine,
}

impl Fading {
    /// The channel of `user`, counted from 0. Each user fades independently, and has its own path loss and plane wave.
    ///
    /// Without Doppler, the seed draws one channel that stays. The SNR and the way in which a base station learns the
    /// channel are no part of the taps, and are not read.
    ///
    /// # Errors
    /// If a setting is wrong, or is one that only a cell has: a coherence interval, or an impairment of the knowledge or
    /// of the oscillators.
    pub fn new(config: &ChannelConfig, user: usize, ue_antennas: usize) -> Result<Self, ConfigError> {
        within("users", user as f64 + 1.0, 1.0..=MAX_USERS as f64)?;
        within("ue_antennas", ue_antennas as f64, 1.0..=MAX_UE_ANTENNAS as f64)?;
        let of_a_cell = |effect| !matches!(effect, Effect::Parameter | Effect::Geometry | Effect::Motion);
        let ignored = config.effects().find_map(|(setting, effect)| of_a_cell(effect).then_some(setting));
        let ignored = ignored.or(config.coherence.map(|_| "coherence"));
        require!(ignored.is_none(), NoEffect(ignored.unwrap_or_default()), "outside a cell: drop it");
        config.check_settings()?;
        let losses = config.path_loss_db.len();
        require!(
            losses <= 1 || user < losses,
            Conflict("path_loss_db"),
            "`path_loss_db` has {losses} values, and none for user {user}: give one for each user, or one for all"
        );
        require!(!matches!(config.model, Model::Trace(_)), Conflict("trace"), "a frequency response has no taps");
        let dimensions =
            Dimensions { first_user: user, users: 1, antennas: config.antennas, ue_antennas, columns: ue_antennas };
        // The golden ratio's bits, so that no user of one seed is another user of a seed nearby.
        let seed = config.seed ^ (user as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Ok(Self::build(config, dimensions, seed, true))
    }

    /// All users of a cell side by side. `config` has passed its check.
    pub(crate) fn of_cell(config: &ChannelConfig, dimensions: Dimensions) -> Self {
        Self::build(config, dimensions, config.seed, config.doppler_hz > 0.0)
    }

    fn build(config: &ChannelConfig, dimensions: Dimensions, seed: u64, may_move: bool) -> Self {
        Self {
            dimensions,
            model: config.model.clone(),
            draw: 0,
            source: DelayLine::new(config, dimensions, seed, may_move),
        }
    }

    /// The delays at which the channel has its power, and the share at each.
    pub(crate) fn profile(&self) -> (Vec<f64>, Vec<f32>) {
        self.source.profile()
    }

    pub(crate) fn set_doppler_hz(&mut self, doppler_hz: f64, from_s: f64) -> Result<(), ConfigError> {
        self.model.check_fades("doppler_hz", doppler_hz)?;
        self.source.set_doppler_hz(doppler_hz, from_s);
        Ok(())
    }
}

impl Taps for Fading {
    fn antennas(&self) -> (usize, usize) {
        (self.dimensions.antennas, self.dimensions.users * self.dimensions.columns)
    }

    fn longest_delay_s(&self) -> f64 {
        self.source.longest_delay_s()
    }

    fn doppler_hz(&self) -> f64 {
        self.source.doppler_hz
    }

    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
        self.source.write(self.draw, time_s, response);
    }
}

impl fmt::Debug for Fading {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Fading");
        fields.field("model", &self.model).field("antennas", &self.antennas()).finish_non_exhaustive()
    }
}
