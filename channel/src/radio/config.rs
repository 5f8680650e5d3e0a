//! What lies between a base station and its UEs, where they are other people's radios.

use std::ops::RangeInclusive;

use blindlink_modem::{MAX_ANTENNAS, MAX_USERS};

use super::RadioChannel;
use crate::config::check::check_echoes;
use crate::config::of_user;
use crate::error::{ConfigError, require, within};
use crate::fractional_delay::Passband;
use crate::{ChannelConfig, Model, PropagationConfig, limits};

/// The samples that may be in flight in one direction, over all UEs and their antennas: 64 MiB.
const MAX_SAMPLES_IN_FLIGHT: f64 = (1 << 23) as f64;

/// The settings of every [`RadioChannel`] around one base station. A list has a value for each UE, one for all, or none.
#[derive(Clone, Debug, PartialEq)]
pub struct RadioConfig {
    /// The fading, the base station's antennas, the path losses and the seed. Its SNR is not read.
    pub channel: ChannelConfig,
    /// Samples in a second.
    pub sample_rate_hz: f64,
    /// The UEs.
    pub users: usize,
    /// The antennas of each.
    pub ue_antennas: usize,
    /// The level over the noise at one antenna. `None` is no noise.
    pub snr_db: Option<f64>,
    /// The power that a radio sends over all its antennas, where a sample of 1 is 0 dB. `None` measures it.
    pub level_db: Option<f64>,
    /// The same for the uplink, where that differs.
    pub uplink_level_db: Option<f64>,
    /// The time that a signal takes one way.
    pub flight_time_us: Vec<f64>,
    /// The shift of a UE's downlink. Its uplink has the opposite one.
    pub cfo_hz: Vec<f64>,
    /// Whether the two directions fade independently.
    pub fdd: bool,
    /// The time by which all paths are late only in order to be causal. It counts as part of the filters' delay.
    pub lead_s: f64,
}

impl RadioConfig {
    /// What a level may be.
    pub const LEVEL_DB: RangeInclusive<f64> = -200.0..=200.0;
    /// What a flight time may be.
    pub const FLIGHT_TIME_US: RangeInclusive<f64> = 0.0..=1e6;
    /// What the spacing of a trace's subcarriers may be. The closest ones tell of echoes as long as paths can be.
    pub const TRACE_SPACING_KHZ: RangeInclusive<f64> = 10.0..=1e6;

    /// One UE with one antenna, and no noise.
    pub fn new(channel: ChannelConfig, sample_rate_hz: f64) -> Self {
        Self {
            channel,
            sample_rate_hz,
            users: 1,
            ue_antennas: 1,
            snr_db: None,
            level_db: None,
            uplink_level_db: None,
            flight_time_us: Vec::new(),
            cfo_hz: Vec::new(),
            fdd: false,
            lead_s: 0.0,
        }
    }

    /// Says what is wrong, if a [`RadioChannel`] cannot be made.
    pub fn validate(&self) -> Result<(), ConfigError> {
        self.check_settings()?;
        (0..self.users).try_for_each(|user| RadioChannel::downlink(self, user).map(drop))
    }

    /// The checks that a link does not make for itself.
    pub(super) fn check_settings(&self) -> Result<(), ConfigError> {
        let (users, rate_hz) = (self.users, self.sample_rate_hz);
        within("users", users as f64, 1.0..=MAX_USERS as f64)?;
        within("sample-rate-hz", rate_hz, 1.0..=1e12)?;
        for (setting, values, range) in [
            ("snr", self.snr_db.as_slice(), limits::SNR_DB),
            ("level-db", self.level_db.as_slice(), Self::LEVEL_DB),
            ("uplink-level-db", self.uplink_level_db.as_slice(), Self::LEVEL_DB),
            ("path-loss-db", &self.channel.path_loss_db, limits::PATH_LOSS_DB),
            ("flight-time-us", &self.flight_time_us, Self::FLIGHT_TIME_US),
            ("cfo-hz", &self.cfo_hz, -rate_hz / 2.0..=rate_hz / 2.0),
        ] {
            values.iter().try_for_each(|&value| within(setting, value, range.clone()))?;
            require!(
                values.len() <= 1 || values.len() == users,
                Conflict(setting),
                "`{setting}` has {} values for {users} UE{}: give one for each UE, or one for all",
                values.len(),
                if users == 1 { "" } else { "s" }
            );
        }
        let in_flight = (0..users).map(|user| self.flight_samples(user)).sum::<f64>() * self.ue_antennas as f64;
        require!(
            in_flight <= MAX_SAMPLES_IN_FLIGHT,
            Conflict("flight-time-us"),
            "{in_flight:.0} samples would be in flight, past the limit of {MAX_SAMPLES_IN_FLIGHT}: lower `flight-time-us`"
        );
        if let Some(trace_rate_hz) = self.channel.trace_rate_hz {
            within("trace-rate-hz", trace_rate_hz, *limits::TRACE_RATE_HZ.start()..=rate_hz / 10.0)?;
        }
        let model = &self.channel.model;
        if matches!(model, Model::Tdl(profile) if profile.is_scalable()) {
            // A link would blame the sample rate, which is seldom the user's to change.
            let band = Passband::new(PropagationConfig::new(rate_hz).passband);
            let links = self.channel.antennas.saturating_mul(self.ue_antennas).min(MAX_ANTENNAS * MAX_ANTENNAS);
            check_echoes(links, self.channel.longest_delay_s(), rate_hz, band, "delay-spread-ns")?;
        }
        require!(
            !self.fdd || (*model != Model::Awgn && model.trace_size().is_none()),
            NoEffect("fdd"),
            "on {}, which is the same both ways: drop it, or use a fading model",
            model.mention()
        );
        Ok(())
    }

    /// The lead, rounded up to whole samples, and the time that this adds.
    pub(super) fn lead(&self) -> (usize, f64) {
        let samples = (self.lead_s * self.sample_rate_hz).ceil();
        (samples as usize, (samples / self.sample_rate_hz - self.lead_s).max(0.0))
    }

    /// A UE's flight time in samples. One that is whole but for rounding needs no filter.
    pub(super) fn flight_samples(&self, user: usize) -> f64 {
        let samples = of_user(&self.flight_time_us, user) * 1e-6 * self.sample_rate_hz;
        if (samples - samples.round()).abs() < 1e-6 { samples.round() } else { samples }
    }
}
