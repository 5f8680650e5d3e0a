//! All that the air knows and a UE does not.

pub(crate) mod check;
pub(crate) mod clock;
pub(crate) mod traces;

use std::ops::RangeInclusive;

use blindlink_modem::{Format, Waveform};

use crate::error::{ConfigError, within};
use crate::profile::Tap;
use crate::{Csit, Model};

const DEFAULT_K_FACTOR_DB: f64 = 10.0;
/// The "nominal" spread of TR 38.901.
const DEFAULT_DELAY_SPREAD_NS: f64 = 100.0;

/// A channel and its impairments. The default is the command line's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelConfig {
    /// Where the coefficients come from.
    pub model: Model,
    /// N, the base station's antennas.
    pub antennas: usize,
    /// P: the power sent in a slot, over all antennas and users, against unit noise.
    pub snr_db: f64,
    /// Fixes the fading, the noise and the impairments.
    pub seed: u64,
    /// How the base station learns the channel.
    pub csit: Csit,
    /// Slots for which a flat channel holds, counted from sample 0. `None` is a frame, or with Doppler no hold at all.
    pub coherence: Option<u64>,
    /// A Rician channel's direct power over its scattered power. `None` is 10 dB.
    pub k_factor_db: Option<f64>,
    /// The RMS delay of TDL-A to TDL-E. `None` is 100 ns.
    pub delay_spread_ns: Option<f64>,
    /// The largest Doppler shift. At 0, each coherence interval is drawn anew.
    pub doppler_hz: f64,
    /// The correlation between the outermost antennas of the base station, from 0 to 1.
    pub bs_correlation: f64,
    /// The correlation between the outermost antennas of a UE, from 0 to 1.
    pub ue_correlation: f64,
    /// A loss for each user, or one for all, or none.
    pub path_loss_db: Vec<f64>,
    /// The power of a Gaussian error on each coefficient that the base station learns.
    pub csit_error_db: Option<f64>,
    /// The age of what the base station learns.
    pub csit_delay_ms: f64,
    /// The standard deviation of the gain between each antenna's transmit and receive chains.
    pub mismatch_gain_db: f64,
    /// The standard deviation of the phase between each antenna's transmit and receive chains.
    pub mismatch_phase_deg: f64,
    /// The turn that each UE's oscillator gives the downlink at sample 0.
    pub phase_offset_deg: f64,
    /// The rate at which that turn grows.
    pub cfo_hz: f64,
    /// How late each UE's sample clock is, as it sends and as it listens. It needs OFDM.
    pub timing_offset_ns: f64,
    /// How fast that clock runs, in parts per million. Between frames it is steered back towards its offset.
    pub clock_ppm: f64,
    /// What each user adds to `phase_offset_deg`: a value for each, or one for all, or none.
    pub phase_offset_deg_per_ue: Vec<f64>,
    /// The same for `cfo_hz`.
    pub cfo_hz_per_ue: Vec<f64>,
    /// The same for `timing_offset_ns`.
    pub timing_offset_ns_per_ue: Vec<f64>,
    /// The same for `clock_ppm`.
    pub clock_ppm_per_ue: Vec<f64>,
    /// A trace's snapshots in a second, between which it then moves. `None` holds each for a coherence interval.
    pub trace_rate_hz: Option<f64>,
    /// What [`set_cycle`](Self::set_cycle) was given.
    pub(crate) cycle: Option<(u64, f64)>,
}

impl Default for ChannelConfig {
    fn default() -> Self {
        Self {
            model: Model::Rayleigh,
            antennas: 4,
            snr_db: 10.0,
            seed: 1,
            csit: Csit::Sounded,
            coherence: None,
            k_factor_db: None,
            delay_spread_ns: None,
            doppler_hz: 0.0,
            bs_correlation: 0.0,
            ue_correlation: 0.0,
            path_loss_db: Vec::new(),
            csit_error_db: None,
            csit_delay_ms: 0.0,
            mismatch_gain_db: 0.0,
            mismatch_phase_deg: 0.0,
            phase_offset_deg: 0.0,
            cfo_hz: 0.0,
            timing_offset_ns: 0.0,
            clock_ppm: 0.0,
            phase_offset_deg_per_ue: Vec::new(),
            cfo_hz_per_ue: Vec::new(),
            timing_offset_ns_per_ue: Vec::new(),
            clock_ppm_per_ue: Vec::new(),
            trace_rate_hz: None,
            cycle: None,
        }
    }
}

/// What each number may be. A format narrows some further.
#[expect(missing_docs, reason = "each is named after its field")]
pub mod limits {
    type Range = std::ops::RangeInclusive<f64>;

    /// Powers in this range, and their products, stay well inside single precision.
    const DECIBELS: Range = -100.0..=100.0;

    pub const SNR_DB: Range = DECIBELS;
    pub const K_FACTOR_DB: Range = DECIBELS;
    pub const DELAY_SPREAD_NS: Range = 0.0..=1e9;
    pub const DOPPLER_HZ: Range = 0.0..=1e7;
    pub const TRACE_RATE_HZ: Range = 1e-3..=1e7;
    pub const BS_CORRELATION: Range = 0.0..=1.0;
    pub const UE_CORRELATION: Range = 0.0..=1.0;
    pub const PATH_LOSS_DB: Range = -50.0..=200.0;
    pub const CSIT_ERROR_DB: Range = DECIBELS;
    pub const CSIT_DELAY_MS: Range = 0.0..=1e6;
    pub const MISMATCH_GAIN_DB: Range = 0.0..=10.0;
    pub const MISMATCH_PHASE_DEG: Range = 0.0..=360.0;
    pub const PHASE_OFFSET_DEG: Range = -360.0..=360.0;
    pub const CFO_HZ: Range = -1e9..=1e9;
    pub const TIMING_OFFSET_NS: Range = -1e9..=1e9;
    pub const CLOCK_PPM: Range = -100.0..=100.0;
}

/// What a setting changes, which tells a simulator whether a short cut still holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// A number that every model of its kind has.
    Parameter,
    /// The links are no longer alike and independent.
    Geometry,
    /// The channel changes within a frame.
    Motion,
    /// What the base station learns is not the downlink's channel.
    Knowledge,
    /// The same, for a fault of the radios that outlasts a frame.
    Calibration,
    /// Every sample is turned by one angle.
    Phase,
    /// An oscillator or a sample clock is off. One that drifts has a [cycle](ChannelConfig::set_cycle).
    Clock,
    /// Anything else that is done to the samples. It takes whole frames to simulate.
    Waveform,
}

/// A setting's name, its values if it is given, its range and its effect.
type Declared<'a> = (&'static str, &'a [f64], RangeInclusive<f64>, Effect);

impl ChannelConfig {
    /// Every number. A field that is left out of the pattern or of the list does not compile.
    #[deny(unused_variables)]
    #[rustfmt::skip]
    fn declared(&self) -> impl Iterator<Item = Declared<'_>> {
        fn unless_zero(values: &[f64]) -> &[f64] {
            if values.iter().all(|&value| value == 0.0) { &[] } else { values }
        }
        let number = |value| unless_zero(std::slice::from_ref(value));
        let Self {
            model: _, antennas: _, seed: _, csit: _, coherence: _, cycle: _,
            snr_db, k_factor_db, delay_spread_ns, doppler_hz, bs_correlation, ue_correlation, path_loss_db,
            csit_error_db, csit_delay_ms, mismatch_gain_db, mismatch_phase_deg, phase_offset_deg, cfo_hz,
            timing_offset_ns, clock_ppm, phase_offset_deg_per_ue, cfo_hz_per_ue, timing_offset_ns_per_ue,
            clock_ppm_per_ue, trace_rate_hz,
        } = self;
        [
            ("snr", number(snr_db), limits::SNR_DB, Effect::Parameter),
            ("k-factor-db", k_factor_db.as_slice(), limits::K_FACTOR_DB, Effect::Parameter),
            ("delay-spread-ns", delay_spread_ns.as_slice(), limits::DELAY_SPREAD_NS, Effect::Parameter),
            ("doppler-hz", number(doppler_hz), limits::DOPPLER_HZ, Effect::Motion),
            ("trace-rate-hz", trace_rate_hz.as_slice(), limits::TRACE_RATE_HZ, Effect::Motion),
            ("bs-correlation", number(bs_correlation), limits::BS_CORRELATION, Effect::Geometry),
            ("ue-correlation", number(ue_correlation), limits::UE_CORRELATION, Effect::Geometry),
            ("path-loss-db", unless_zero(path_loss_db), limits::PATH_LOSS_DB, Effect::Geometry),
            ("csit-error-db", csit_error_db.as_slice(), limits::CSIT_ERROR_DB, Effect::Knowledge),
            ("csit-delay", number(csit_delay_ms), limits::CSIT_DELAY_MS, Effect::Knowledge),
            ("mismatch-gain-db", number(mismatch_gain_db), limits::MISMATCH_GAIN_DB, Effect::Calibration),
            ("mismatch-phase-deg", number(mismatch_phase_deg), limits::MISMATCH_PHASE_DEG, Effect::Calibration),
            ("phase-offset-deg", number(phase_offset_deg), limits::PHASE_OFFSET_DEG, Effect::Phase),
            ("cfo-hz", number(cfo_hz), limits::CFO_HZ, Effect::Clock),
            ("timing-offset-ns", number(timing_offset_ns), limits::TIMING_OFFSET_NS, Effect::Clock),
            ("clock-ppm", number(clock_ppm), limits::CLOCK_PPM, Effect::Clock),
            ("phase-offset-deg-per-ue", unless_zero(phase_offset_deg_per_ue), limits::PHASE_OFFSET_DEG, Effect::Phase),
            ("cfo-hz-per-ue", unless_zero(cfo_hz_per_ue), limits::CFO_HZ, Effect::Clock),
            ("timing-offset-ns-per-ue", unless_zero(timing_offset_ns_per_ue), limits::TIMING_OFFSET_NS, Effect::Clock),
            ("clock-ppm-per-ue", unless_zero(clock_ppm_per_ue), limits::CLOCK_PPM, Effect::Clock),
        ]
        .into_iter()
    }

    /// The name and the effect of each number that is given.
    #[doc(hidden)]
    pub fn effects(&self) -> impl Iterator<Item = (&'static str, Effect)> {
        self.declared().filter(|(_, values, ..)| !values.is_empty()).map(|(setting, .., effect)| (setting, effect))
    }

    /// The settings that have a value for each user, or one for all, or none.
    fn per_user(&self) -> [(&'static str, &[f64]); 5] {
        [
            ("path-loss-db", &self.path_loss_db),
            ("phase-offset-deg-per-ue", &self.phase_offset_deg_per_ue),
            ("cfo-hz-per-ue", &self.cfo_hz_per_ue),
            ("timing-offset-ns-per-ue", &self.timing_offset_ns_per_ue),
            ("clock-ppm-per-ue", &self.clock_ppm_per_ue),
        ]
    }

    /// Cuts each of those to the first user's value.
    #[doc(hidden)]
    pub fn keep_first_user(&mut self) {
        let oscillator = [&mut self.phase_offset_deg_per_ue, &mut self.cfo_hz_per_ue];
        let clock = [&mut self.timing_offset_ns_per_ue, &mut self.clock_ppm_per_ue];
        oscillator.into_iter().chain(clock).chain([&mut self.path_loss_db]).for_each(|values| values.truncate(1));
    }

    fn check_ranges(&self) -> Result<(), ConfigError> {
        self.declared().try_for_each(|(setting, values, range, _)| {
            values.iter().try_for_each(|&value| within(setting, value, range.clone()))
        })
    }
}

impl ChannelConfig {
    /// Whether an OFDM symbol reaches into the next. Clocks that are off take their share of the prefix.
    #[doc(hidden)]
    pub fn echoes_outlast_prefix(&self, format: &Format) -> bool {
        let Waveform::Ofdm(ofdm) = format.waveform else { return false };
        self.longest_delay_s() * format.sample_rate_hz + 2.0 * self.window_advance(format) > ofdm.prefix as f64
    }

    pub(crate) fn longest_delay_s(&self) -> f64 {
        if let Model::Paths(paths) = &self.model {
            return paths.longest_delay_s();
        }
        self.taps().iter().map(|tap| tap.delay_s).fold(0.0, f64::max)
    }

    pub(crate) fn is_flat_block_fading(&self) -> bool {
        !self.model.has_echoes() && self.effects().all(|(_, effect)| effect != Effect::Motion)
    }

    /// The samples in a coherence interval.
    pub(crate) fn span(&self, format: &Format) -> u64 {
        self.coherence.unwrap_or(format.frame as u64)
    }

    /// The model's paths. A flat model has one, and a trace, which brings its own, gets that of Rayleigh fading.
    pub(crate) fn taps(&self) -> Vec<Tap> {
        let direct = match &self.model {
            Model::Tdl(profile) => return profile.taps(self.delay_spread_ns.unwrap_or(DEFAULT_DELAY_SPREAD_NS)),
            Model::Rayleigh | Model::Trace(_) | Model::Paths(_) => 0.0,
            Model::Awgn => 1.0,
            Model::Rician => 1.0 / (1.0 + crate::power(-self.k_factor_db.unwrap_or(DEFAULT_K_FACTOR_DB))),
        };
        vec![Tap { delay_s: 0.0, scattered: 1.0 - direct, direct }]
    }

    /// The amplitude that each user's path loss leaves.
    pub(crate) fn path_gains(&self, users: usize) -> Vec<f32> {
        (0..users).map(|user| crate::amplitude(-self.path_loss_of(user))).collect()
    }

    /// One user's path loss in dB.
    #[doc(hidden)]
    pub fn path_loss_of(&self, user: usize) -> f64 {
        of_user(&self.path_loss_db, user)
    }
}

/// A user's value in a list that has one for each user, or one for all, or none.
pub(crate) fn of_user(values: &[f64], user: usize) -> f64 {
    values.get(user).or(values.first()).copied().unwrap_or(0.0)
}
