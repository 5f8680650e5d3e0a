//! Any signal through any channel.

use std::fmt;

use blindlink_modem::{MAX_ANTENNAS, Pool, Signal};

use crate::config::check::{check_doppler, check_echoes};
use crate::convolution::Convolver;
use crate::error::{ConfigError, within};
use crate::fractional_delay::Passband;
use crate::transmission::{Heard, Links, Transmission};
use crate::updates::Updates;
use crate::{Fading, Taps};

/// Amplitudes and powers up to this leave room for a signal in single precision.
const LARGEST_LEVEL: f64 = 1e20;

/// What a [`Propagation`] needs to know beside its taps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PropagationConfig {
    /// Samples in a second.
    pub sample_rate_hz: f64,
    /// The middle share of the band in which delays hold to -60 dB, up to 0.9. A wider one takes a longer filter.
    pub passband: f64,
    /// Sends from the taps' outputs to their inputs, as the uplink of a reciprocal channel does.
    pub reverse: bool,
    /// Fixes the noise. The two directions of one seed have independent noise.
    pub seed: u64,
}

impl PropagationConfig {
    /// The forward direction, with a passband of 0.8 and seed 1.
    pub fn new(sample_rate_hz: f64) -> Self {
        Self { sample_rate_hz, passband: 0.8, reverse: false, seed: 1 }
    }
}

/// Carries samples from some antennas to others, in blocks of any length. It knows no frame, waveform or user.
///
/// Channel and noise are functions of the sample index, so how the input is cut changes only the output's rounding.
///
/// ```
/// use blindlink_channel::{ChannelConfig, Fading, Model, Profile, Propagation, PropagationConfig};
/// use blindlink_modem::Signal;
///
/// let mut channel = ChannelConfig::default();
/// (channel.model, channel.antennas, channel.doppler_hz) = (Model::Tdl(Profile::Epa), 2, 5.0);
/// let mut propagation = Propagation::new(Fading::new(&channel, 0, 1)?, &PropagationConfig::new(23.04e6))?;
/// propagation.set_noise_power(0.01)?;
///
/// let mut heard = Signal::default();
/// propagation.process(&Signal::new(2, 1000), &mut heard);
/// assert_eq!((heard.antennas(), heard.len(), propagation.filter_delay()), (1, 1000, 11));
/// # Ok::<(), blindlink_channel::ConfigError>(())
/// ```
pub struct Propagation<T = Fading> {
    taps: T,
    // Apart from the taps, so that the work is compiled here and not in each caller's crate.
    state: State,
}

struct State {
    config: PropagationConfig,
    antennas: (usize, usize),
    filter_delay: usize,
    convolver: Convolver,
    updates: Updates,
    pool: Pool,
    /// The channel has changed in a way that the updates have not seen.
    stale: bool,
    gain: f32,
    noise_amplitude: f32,
    position: u64,
    /// The last inputs, which still echo.
    past: Signal,
}

impl<T: Taps> Propagation<T> {
    /// Starts from silence at sample 0, with a gain of 1 and no noise.
    ///
    /// # Errors
    /// If an end has more than 256 antennas, the Doppler shift passes a twentieth of the sample rate, or the echoes
    /// pass 16,384 samples or need too much memory.
    pub fn new(taps: T, config: &PropagationConfig) -> Result<Self, ConfigError> {
        Ok(Self { state: State::new(&taps, config)?, taps })
    }

    /// Carries the next samples. `output` gets as many, on its own number of antennas.
    ///
    /// # Panics
    /// Unless `input` has the antennas that send.
    pub fn process(&mut self, input: &Signal, output: &mut Signal) {
        self.state.process(&mut self.taps, input, output);
    }

    /// The numbers of antennas that send and that hear.
    pub fn antennas(&self) -> (usize, usize) {
        self.state.antennas
    }

    /// The samples by which the filters make every path late: 0 for a flat channel, and 11 at the default passband.
    ///
    /// To line the output up with the input, drop that many, and send as many zeros after the last sample.
    pub fn filter_delay(&self) -> usize {
        self.state.filter_delay
    }

    /// The samples of output that follow the last input, the filters' delay included.
    pub fn memory(&self) -> usize {
        self.state.past.len()
    }

    /// The index of the next sample.
    pub fn position(&self) -> u64 {
        self.state.position
    }

    /// Goes on from another sample index, as after a long silence.
    pub fn seek(&mut self, position: u64) {
        (self.state.position, self.state.stale) = (position, true);
        self.state.past.samples_mut().fill(0.0.into());
    }

    /// Multiplies the channel by this amplitude from the next sample on.
    ///
    /// # Errors
    /// If it is not from 0 to 1e20.
    pub fn set_gain(&mut self, amplitude: f64) -> Result<(), ConfigError> {
        within("gain", amplitude, 0.0..=LARGEST_LEVEL)?;
        (self.state.gain, self.state.stale) = (amplitude as f32, true);
        Ok(())
    }

    /// Adds white Gaussian noise of this power to each output from the next sample on.
    ///
    /// # Errors
    /// If it is not from 0 to 1e20.
    pub fn set_noise_power(&mut self, power: f64) -> Result<(), ConfigError> {
        within("noise-power", power, 0.0..=LARGEST_LEVEL)?;
        self.state.noise_amplitude = power.sqrt() as f32;
        Ok(())
    }

    /// Shares the work among these threads, which have no effect on the output.
    #[doc(hidden)]
    pub fn set_pool(&mut self, pool: Pool) {
        self.state.pool = pool;
    }

    /// The taps, to change from the next sample on. Their antennas and their longest delay must stay.
    pub fn taps_mut(&mut self) -> &mut T {
        self.state.stale = true;
        &mut self.taps
    }
}

impl Propagation<Fading> {
    /// Changes the largest Doppler shift from the next sample on. The channel goes on from where it is, with no jump.
    ///
    /// # Errors
    /// If the shift is out of range, or the channel is fixed or a trace.
    pub fn set_doppler_hz(&mut self, doppler_hz: f64) -> Result<(), ConfigError> {
        let sample_rate_hz = self.state.config.sample_rate_hz;
        check_doppler(doppler_hz, sample_rate_hz)?;
        let now_s = self.position() as f64 / sample_rate_hz;
        self.taps_mut().set_doppler_hz(doppler_hz, now_s)
    }
}

impl State {
    fn new(taps: &dyn Taps, config: &PropagationConfig) -> Result<Self, ConfigError> {
        let PropagationConfig { sample_rate_hz, passband, reverse, .. } = *config;
        let ((inputs, outputs), longest_delay_s) = (taps.antennas(), taps.longest_delay_s());
        within("sample-rate-hz", sample_rate_hz, 1.0..=1e12)?;
        within("passband", passband, 0.0..=0.9)?;
        within("antennas", inputs as f64, 1.0..=MAX_ANTENNAS as f64)?;
        within("ue-antennas", outputs as f64, 1.0..=MAX_ANTENNAS as f64)?;
        within("longest-delay-s", longest_delay_s, 0.0..=f64::MAX)?;
        check_doppler(taps.doppler_hz(), sample_rate_hz)?;
        let band = (longest_delay_s > 0.0).then(|| Passband::new(passband));
        if let Some(band) = band {
            check_echoes(inputs * outputs, longest_delay_s, sample_rate_hz, band, "sample-rate-hz")?;
        }
        let convolver = Convolver::new(taps, sample_rate_hz, band);
        let antennas = if reverse { (outputs, inputs) } else { (inputs, outputs) };
        Ok(Self {
            config: *config,
            antennas,
            filter_delay: band.map_or(0, |band| band.latency()),
            past: Signal::new(antennas.0, convolver.memory()),
            convolver,
            updates: Updates::default(),
            pool: Pool::default(),
            stale: true,
            gain: 1.0,
            noise_amplitude: 0.0,
            position: 0,
        })
    }

    fn process(&mut self, taps: &mut dyn Taps, input: &Signal, output: &mut Signal) {
        let ((inputs, outputs), len) = (self.antennas, input.len());
        assert_eq!(input.antennas(), inputs, "the input has a row for each antenna that sends");
        if std::mem::take(&mut self.stale) {
            self.updates.restart(taps.doppler_hz(), self.config.sample_rate_hz);
        }
        let is_uplink = self.config.reverse;
        let (antennas, ue_antennas) = if is_uplink { (outputs, inputs) } else { (inputs, outputs) };
        let links = Links { is_uplink, antennas, users: 1, ue_antennas };
        let mut signals = Transmission::new(links, &self.pool, self.config.seed, self.position, len);
        signals.send(inputs, Some(input));
        signals.listen(outputs, Some(Heard::Whole(output)));
        (signals.gain, signals.noise_amplitude) = (self.gain.into(), self.noise_amplitude);
        signals.past = Some(&self.past);
        self.updates.align(0, self.position);
        self.convolver.carry(&mut signals, 0..len, &mut self.updates, |convolver, at| _ = convolver.response(taps, at));
        self.position += len as u64;
        let (memory, new) = (self.past.len(), self.past.len().min(len));
        for antenna in 0..inputs {
            let past = self.past.antenna_mut(antenna);
            past.copy_within(new.., 0);
            past[memory - new..].copy_from_slice(&input.antenna(antenna)[len - new..]);
        }
    }
}

impl<T> fmt::Debug for Propagation<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let State { config, antennas, position, .. } = &self.state;
        let mut fields = formatter.debug_struct("Propagation");
        fields.field("config", config).field("antennas", antennas).field("position", position).finish_non_exhaustive()
    }
}
