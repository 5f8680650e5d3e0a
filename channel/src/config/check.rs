//! The rules that tie a channel's settings to each other and to the cell's format.

use blindlink_modem::{Format, MAX_ANTENNAS, MAX_COEFFICIENTS, MAX_FRAME_SAMPLES, MAX_USERS, Waveform};

use crate::convolution::Convolver;
use crate::error::{ConfigError, require, within};
use crate::fractional_delay::Passband;
use crate::impulse_response::MAX_DELAY_SAMPLES;
use crate::{ChannelConfig, Csit, Effect, ImpulseResponse, Model};

/// A channel that moves faster than this share of the sample rate is no longer fading, but noise.
const MAX_DOPPLER_SHARE: f64 = 0.05;

impl ChannelConfig {
    /// [`Self::validate`], with the error as its message.
    pub fn check(&self, format: &Format) -> Result<(), String> {
        Ok(self.validate(format)?)
    }

    /// Says what is wrong with this channel in a cell of this format. A setting that would be ignored is wrong.
    pub fn validate(&self, format: &Format) -> Result<(), ConfigError> {
        format.check().map_err(ConfigError::Format)?;
        self.check_settings()?;
        self.check_users(format.users)?;
        self.check_rates(format)?;
        self.check_clocks(format)?;
        self.check_coherence(format)?;
        self.check_laps(format)?;
        self.check_size(format)?;
        self.check_delays(format)
    }

    /// The checks that need no cell.
    pub(crate) fn check_settings(&self) -> Result<(), ConfigError> {
        within("antennas", self.antennas as f64, 1.0..=MAX_ANTENNAS as f64)?;
        self.check_ranges()?;
        let (model, channel) = (&self.model, self.model.mention());
        require!(
            self.k_factor_db.is_none() || matches!(model, Model::Rician),
            NoEffect("k-factor-db"),
            "on {channel}: drop it, or use `channel=rician`"
        );
        require!(
            self.delay_spread_ns.is_none() || matches!(model, Model::Tdl(profile) if profile.is_scalable()),
            NoEffect("delay-spread-ns"),
            "on {channel}: drop it, or use `channel=tdl-a` to tdl-e"
        );
        model.check_fades("doppler-hz", self.doppler_hz)?;
        model.check_fades("bs-correlation", self.bs_correlation)?;
        model.check_fades("ue-correlation", self.ue_correlation)?;
        self.check_trace_rate()?;
        let way_out = match model {
            Model::Trace(_) | Model::Paths(_) => "give `trace-rate-hz`",
            Model::Awgn => "use a fading model with `doppler-hz`",
            _ => "set `doppler-hz` above 0",
        };
        require!(
            self.csit_delay_ms == 0.0 || self.doppler_hz != 0.0 || self.trace_rate_hz.is_some(),
            Conflict("csit-delay"),
            "`csit-delay` ages the knowledge of a channel that moves: drop it, or {way_out}"
        );
        for (setting, effect) in self.effects() {
            require!(
                !matches!(effect, Effect::Knowledge | Effect::Calibration) || self.csit != Csit::None,
                NoEffect(setting),
                "with `csit=none`: drop it, or use `csit=genie` or sounded"
            );
        }
        Ok(())
    }

    pub(crate) fn check_users(&self, users: usize) -> Result<(), ConfigError> {
        let antennas = self.antennas;
        within("users", users as f64, 1.0..=MAX_USERS as f64)?;
        for (setting, count) in self.per_user().map(|(setting, values)| (setting, values.len())) {
            require!(
                count <= 1 || count == users,
                Conflict(setting),
                "`{setting}` has {count} values, but `users` is {users}: give one for each user, or one for all"
            );
        }
        require!(
            self.model != Model::Awgn || users <= antennas,
            Conflict("antennas"),
            "`channel=awgn` keeps the users orthogonal, so {users} users need `antennas={users}` or more"
        );
        if let Some((_, its_users, (its_antennas, ue_antennas))) = self.model.trace_size() {
            require!(
                (its_antennas, its_users) == (antennas, users),
                Conflict("trace"),
                "the trace has {its_antennas} antennas and {its_users} users, but `antennas` is {antennas} and `users` \
                 is {users}"
            );
            require!(
                ue_antennas == 2,
                Conflict("trace"),
                "the trace's users have {ue_antennas} antennas, but a cell's have 2"
            );
        }
        Ok(())
    }

    fn check_rates(&self, format: &Format) -> Result<(), ConfigError> {
        let rate_hz = format.sample_rate_hz;
        if let Waveform::Ofdm(ofdm) = format.waveform {
            let spacing_hz = rate_hz / ofdm.fft_size as f64;
            within("doppler-hz", self.doppler_hz, 0.0..=spacing_hz.min(rate_hz * MAX_DOPPLER_SHARE))?;
        }
        check_doppler(self.doppler_hz, rate_hz)
    }

    fn check_coherence(&self, format: &Format) -> Result<(), ConfigError> {
        let sounded = self.csit == Csit::Sounded;
        require!(
            !sounded || format.pilot_slots > 0,
            Conflict("pilot-slots"),
            "`csit=sounded` needs pilots: set `pilot-slots` to 2 or more, or use `csit=genie`"
        );
        let Some(coherence) = self.coherence else { return Ok(()) };
        let frame = format.frame as u64;
        require!(
            format.waveform == Waveform::Flat,
            Conflict("coherence"),
            "`coherence` is for the flat waveform: drop it. An OFDM channel holds for a frame, or moves with `doppler-hz`"
        );
        require!(
            coherence > 0 && coherence % 2 == 0,
            Conflict("coherence"),
            "`coherence` is {coherence}, but a block takes two slots: use {}",
            (coherence & !1).max(2)
        );
        require!(
            !sounded || coherence >= frame,
            Conflict("coherence"),
            "`coherence` is {coherence}, but a sounded channel must hold for the whole frame of {frame} slots: \
             use `csit=genie`, or `frame={coherence}`"
        );
        require!(
            !sounded || coherence % frame == 0,
            Conflict("coherence"),
            "`coherence` is {coherence}, so the channel would change inside a sounded frame of {frame} slots: \
             use a multiple of the frame, such as {}, or `csit=genie`",
            coherence / frame * frame
        );
        Ok(())
    }

    fn check_size(&self, format: &Format) -> Result<(), ConfigError> {
        let (antennas, users) = (self.antennas, format.users);
        let longest = MAX_FRAME_SAMPLES / antennas.max(2 * users);
        for (part, samples, setting, others) in [
            ("downlink", format.frame, "frame", ""),
            ("uplink", format.uplink_samples(), "pilot-slots", " or `uplink-slots`"),
        ] {
            require!(
                samples <= longest,
                Conflict(setting),
                "a frame's {part} has {samples} samples, past the limit of {longest} for {antennas} antennas and \
                 {users} users: lower `{setting}`{others}"
            );
        }
        let (matrices, way_out) = match format.waveform {
            Waveform::Ofdm(ofdm) => (ofdm.subcarriers, "lower `subcarriers`"),
            _ => ((format.frame as u64).div_ceil(self.span(format)) as usize, "raise `coherence` or lower `frame`"),
        };
        // A frame that starts inside a coherence interval may touch one more.
        let straddles = !(format.frame as u64).is_multiple_of(self.span(format));
        let coefficients = (matrices + usize::from(straddles)) as u64 * (2 * antennas * users) as u64;
        require!(
            coefficients <= MAX_COEFFICIENTS as u64,
            Conflict("antennas"),
            "a frame's channel has {coefficients} coefficients, past the limit of {MAX_COEFFICIENTS}: {way_out}, or \
             use fewer antennas or users"
        );
        Ok(())
    }

    fn check_delays(&self, format: &Format) -> Result<(), ConfigError> {
        let Waveform::Ofdm(ofdm) = format.waveform else { return self.model.check_flat() };
        if !self.model.has_echoes() {
            return Ok(());
        }
        let scalable = matches!(self.model, Model::Tdl(profile) if profile.is_scalable());
        let setting = if scalable { "delay-spread-ns" } else { "subcarrier-spacing-khz" };
        let links = 2 * self.antennas * format.users;
        let len = check_echoes(links, self.longest_delay_s(), format.sample_rate_hz, Passband::of(&ofdm), setting)?;
        require!(
            len <= format.frame,
            Conflict(setting),
            "the channel's echoes last {len} samples, but must end within a frame: lower `{setting}`"
        );
        Ok(())
    }
}

pub(crate) fn check_doppler(doppler_hz: f64, sample_rate_hz: f64) -> Result<(), ConfigError> {
    within("doppler-hz", doppler_hz, 0.0..=sample_rate_hz * MAX_DOPPLER_SHARE)
}

/// Gives the samples in the impulse response, if it can be convolved. Lowering `setting` would shorten it.
pub(crate) fn check_echoes(
    links: usize,
    longest_delay_s: f64,
    sample_rate_hz: f64,
    band: Passband,
    setting: &'static str,
) -> Result<usize, ConfigError> {
    let len = ImpulseResponse::len_for(longest_delay_s, sample_rate_hz, band);
    require!(
        len <= MAX_DELAY_SAMPLES,
        Conflict(setting),
        "the channel's echoes last {len} samples, but must end within {MAX_DELAY_SAMPLES}: lower `{setting}`"
    );
    let coefficients = Convolver::transform_size(len) * links;
    require!(
        coefficients <= MAX_COEFFICIENTS,
        Conflict(setting),
        "echoes of {len} samples need {coefficients} filter coefficients, past the limit of {MAX_COEFFICIENTS}: \
         lower `{setting}`, or use fewer antennas or users"
    );
    Ok(len)
}
