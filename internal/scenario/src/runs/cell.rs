//! From settings to a checked format and channel, with the defaults that depend on other keys.

use blindlink_channel::{ChannelConfig, Correlation, Csit, Model};
use blindlink_mimo::Scheme;
use blindlink_modem::{Format, Modulation, Ofdm, SYNC_BLOCKS, TIMING_SYNC_BLOCKS, Waveform};
use blindlink_trace::Shape;

use crate::keys::*;
use crate::{Arity, Error, Settings};

const DEFAULT_ANTENNAS: usize = 4;
const DEFAULT_USERS: usize = 2;
/// Slots from which a UE estimates a gain at a cost of about 0.1 dB.
const GAIN_ESTIMATE_SLOTS: usize = 64;
/// The part of a Doppler cycle over which a gain holds to a percent or two.
const STEADY_DOPPLER_CYCLES: f64 = 0.01;
const OFDM_FRAME_SYMBOLS: usize = 14;
const OFDM_PILOT_SYMBOLS: usize = 4;
const OFDM_UPLINK_SYMBOLS: usize = 4;

/// A format and a channel that passed their checks together.
#[derive(Clone, Debug)]
pub struct Cell {
    /// What the cell broadcasts about itself.
    pub format: Format,
    /// What only the air knows.
    pub channel: ChannelConfig,
    /// The format's pilot slots whenever the cell sounds. It has none otherwise.
    pub pilot_slots: usize,
}

/// The gain span where none is given. A running cell works it out again at each change.
pub(super) fn default_gain_span(format: &Format, channel: &ChannelConfig, levelled: bool) -> usize {
    if let Waveform::Ofdm(ofdm) = format.waveform {
        return ofdm.gain_span(levelled);
    }
    let holds = channel.coherence.map_or(format.frame, |slots| slots.try_into().unwrap_or(usize::MAX - 1));
    let steady = (STEADY_DOPPLER_CYCLES * format.sample_rate_hz / channel.fastest_doppler_hz().abs()) as usize;
    if holds <= steady {
        return holds;
    }
    // A divisor, so that no span straddles two precoders.
    let divisors = || (2..=holds.min(format.frame)).step_by(2).filter(|span| holds.is_multiple_of(*span));
    let usable = || divisors().filter(|&span| span >= GAIN_ESTIMATE_SLOTS);
    usable().take_while(|&span| span <= steady).last().or_else(|| usable().next()).unwrap_or(holds)
}

impl Settings {
    /// The cell that these settings describe. In a sweep, call it on each point.
    ///
    /// It reads the trace, if there is one. Where the run takes a scheme, the scheme must fit the cell.
    pub fn cell(&self) -> Result<Cell, Error> {
        let scheme: Option<Scheme> = self.schema.key(SCHEME.name).and_then(|key| self.get(key));
        let single_user = scheme.is_some_and(Scheme::is_single_user);
        let (antennas, users) = self.cell_size(self.trace_shape()?);
        let users = if single_user { 1 } else { users };
        if let Some(scheme) = scheme {
            scheme.check(antennas, users).map_err(Error::refused)?;
        }

        let model = self.model().map_or_else(|| self.selected_trace(antennas, users), Ok)?;
        let mut channel = self.channel(model, antennas)?;
        if single_user {
            // The same sweep may hold schemes for more users.
            channel.keep_first_user();
        }
        let mut format = if self.is_ofdm() { self.ofdm_format()? } else { self.flat_format()? };
        format.users = users;
        format.modulation = self.require(&MODULATION)?;
        format.uplink_slots = self.get(&UPLINK_SLOTS).unwrap_or(format.uplink_slots);
        let levelled = scheme == Some(Scheme::IcLevel);
        format.gain_span = self.get(&GAIN_SPAN).unwrap_or_else(|| default_gain_span(&format, &channel, levelled));
        format.track_timing = self.on(&TRACK_TIMING);
        format.sync_blocks = match (format.track_timing, self.on(&TRACK_PHASE)) {
            (true, _) => TIMING_SYNC_BLOCKS,
            (false, true) => SYNC_BLOCKS,
            (false, false) => 0,
        };
        let pilot_slots = self.get(&PILOT_SLOTS).unwrap_or(format.pilot_slots);
        format.pilot_slots = if channel.csit == Csit::Sounded { pilot_slots } else { 0 };
        channel.validate(&format).map_err(Error::refused)?;
        self.warn_of_trace(&format, &channel);
        Ok(Cell { format, channel, pilot_slots })
    }

    /// N and K: as given, or else the defaults, cut to a trace of this shape.
    pub fn cell_size(&self, shape: Option<Shape>) -> (usize, usize) {
        let antennas = self.get(&ANTENNAS).unwrap_or(DEFAULT_ANTENNAS.min(shape.map_or(usize::MAX, |s| s.antennas)));
        let users = self.get(&USERS).unwrap_or(DEFAULT_USERS.min(shape.map_or(usize::MAX, |s| s.users)));
        (antennas, users)
    }

    /// The fading model, or `None` where a trace takes its place.
    pub(crate) fn model(&self) -> Option<Model> {
        self.get::<String>(&MODEL).filter(|_| !self.given(&TRACE)).and_then(|name| Model::from_name(&name))
    }

    pub(crate) fn has_delays(&self) -> bool {
        self.model().map_or_else(|| self.plays_paths() == Some(true), |model| model.has_echoes())
    }

    pub(crate) fn is_ofdm(&self) -> bool {
        self.get::<String>(&WAVEFORM).map_or_else(|| self.has_delays(), |waveform| waveform == "ofdm")
    }

    pub(crate) fn csit(&self) -> Csit {
        self.get(&CSIT).unwrap_or(if self.schema.sweeps { Csit::Genie } else { Csit::Sounded })
    }

    pub(super) fn channel(&self, model: Model, antennas: usize) -> Result<ChannelConfig, Error> {
        let both_ends: f64 = self.require(&CORRELATION)?;
        let level = self.get::<String>(&CORRELATION_LEVEL).and_then(|name| Correlation::from_name(&name));
        let (bs_correlation, ue_correlation) = level.map_or((both_ends, both_ends), Correlation::coefficients);
        let mut channel = ChannelConfig::default();
        channel.model = model;
        channel.antennas = antennas;
        channel.seed = self.require(&SEED)?;
        channel.csit = self.csit();
        channel.coherence = self.get(&COHERENCE).or_else(|| self.simulated_coherence());
        channel.bs_correlation = self.get(&BS_CORRELATION).unwrap_or(bs_correlation);
        channel.ue_correlation = self.get(&UE_CORRELATION).unwrap_or(ue_correlation);
        for key in self.schema.all_keys() {
            let Some(set) = key.setter else { continue };
            let wanted = if key.arity == Arity::Many { usize::MAX } else { 1 };
            self.all(key).into_iter().take(wanted).for_each(|value| set(&mut channel, value));
        }
        Ok(channel)
    }

    /// The simulator draws channels as often as the receiver allows, since each is a new sample of the fading.
    fn simulated_coherence(&self) -> Option<u64> {
        let moves = self.get(&DOPPLER_HZ) != Some(0.0) || self.given(&TRACE_RATE_HZ);
        let block_fading = !matches!(self.model(), Some(Model::Awgn)) && !moves;
        let needs_gain = self.get(&MODULATION).is_some_and(Modulation::needs_gain) || self.given(&CODE_RATE);
        let free_to_draw = self.schema.sweeps && self.csit() != Csit::Sounded && !self.is_ofdm() && block_fading;
        free_to_draw.then_some(if needs_gain { GAIN_ESTIMATE_SLOTS as u64 } else { 2 })
    }

    fn flat_format(&self) -> Result<Format, Error> {
        let mut format = Format::default();
        format.frame = self.get(&FRAME).unwrap_or(format.frame);
        format.sample_rate_hz = self.require(&SAMPLE_RATE_HZ)?;
        Ok(format)
    }

    fn ofdm_format(&self) -> Result<Format, Error> {
        let fft_size: usize = self.require(&FFT_SIZE)?;
        let custom_prefix = self.get(&CYCLIC_PREFIX);
        // LTE's 20 MHz carrier, scaled: its 14 symbols with their prefixes are as long as 15 without.
        let prefix = custom_prefix.unwrap_or(fft_size * 9 / 128);
        let frame = custom_prefix.map_or(15 * fft_size, |prefix| OFDM_FRAME_SYMBOLS * (fft_size + prefix));
        let subcarriers = self.get(&SUBCARRIERS).unwrap_or(fft_size * 1200 / 2048);
        let mut format = Format::default();
        format.waveform = Waveform::Ofdm(Ofdm { fft_size, subcarriers, prefix });
        format.frame = self.get(&FRAME).unwrap_or(frame.next_multiple_of(2));
        format.sample_rate_hz = fft_size as f64 * self.require::<f64>(&SUBCARRIER_SPACING_KHZ)? * 1e3;
        format.pilot_slots = OFDM_PILOT_SYMBOLS;
        format.uplink_slots = OFDM_UPLINK_SYMBOLS;
        Ok(format)
    }
}
