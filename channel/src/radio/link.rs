//! One direction between the base station and one UE: fading, path loss, flight time and frequency offset.

use std::f64::consts::TAU;

use blindlink_modem::{Pool, Signal};
use num_complex::Complex32;

use super::RadioConfig;
use crate::config::check::check_doppler;
use crate::config::of_user;
use crate::{ConfigError, Fading, ImpulseResponse, Propagation, PropagationConfig, Taps};

/// Sets the seed of an uplink that fades on its own apart from any that a user would choose.
const FDD_SEED: u64 = 0xd1b5_4a32_d192_ed03;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Downlink,
    Uplink,
}

pub(super) struct Link {
    pub user: usize,
    pub filter_delay: usize,
    direction: Direction,
    propagation: Propagation<DelayedTaps>,
    sample_rate_hz: f64,
    /// The whole samples of the flight time. They wait at the UE's end, so both directions fade by one clock.
    in_flight: Signal,
    /// The place of the oldest of them.
    oldest: usize,
    cycles_per_sample: f64,
    /// The samples after which nothing that was sent can be heard any more.
    ringing: usize,
    /// The input, where it has to be made up or changed.
    input: Signal,
}

impl Link {
    pub fn new(config: &RadioConfig, user: usize, direction: Direction) -> Result<Self, ConfigError> {
        let (sample_rate_hz, is_uplink) = (config.sample_rate_hz, direction == Direction::Uplink);
        let mut channel = config.channel.clone();
        // As a gain, the loss can change while the channel runs.
        let loss_db = of_user(&std::mem::take(&mut channel.path_loss_db), user);
        channel.seed ^= if is_uplink && config.fdd { FDD_SEED } else { 0 };
        let (flight, (lead, to_whole_s)) = (config.flight_samples(user), config.lead());
        let taps = DelayedTaps {
            fading: Fading::new(&channel, user, config.ue_antennas)?,
            delay_s: flight.fract() / sample_rate_hz + to_whole_s,
            is_filtered: (0..config.users).any(|user| config.flight_samples(user).fract() > 0.0),
            start_s: 0.0,
        };
        let direction_config = PropagationConfig { reverse: is_uplink, ..PropagationConfig::new(sample_rate_hz) };
        let mut propagation = Propagation::new(taps, &direction_config)?;
        let filter_delay = propagation.filter_delay() + lead;
        propagation.taps_mut().start_s = filter_delay as f64 / sample_rate_hz;
        let mut link = Self {
            user,
            direction,
            propagation,
            filter_delay,
            sample_rate_hz,
            in_flight: Signal::new(config.ue_antennas, flight as usize),
            oldest: 0,
            cycles_per_sample: of_user(&config.cfo_hz, user) / sample_rate_hz * if is_uplink { -1.0 } else { 1.0 },
            ringing: 0,
            input: Signal::default(),
        };
        link.set_path_loss_db(loss_db)?;
        Ok(link)
    }

    pub fn antennas(&self) -> (usize, usize) {
        self.propagation.antennas()
    }

    /// Carries `len` samples from the index `position` on. If only silence arrives, it says so and leaves `heard` alone.
    pub fn carry(&mut self, sent: Option<&Signal>, position: u64, len: usize, heard: &mut Signal) -> bool {
        let sounding = sent.map_or(0, len_before_silence);
        if sounding == 0 && self.ringing == 0 {
            return false;
        }
        let echo = if sounding > 0 { sounding + self.propagation.memory() + self.in_flight.len() } else { 0 };
        self.ringing = self.ringing.max(echo).saturating_sub(len);
        if self.propagation.position() != position {
            self.propagation.seek(position);
        }
        let waits_first = self.direction == Direction::Uplink && !self.in_flight.is_empty();
        if sent.is_none() || waits_first {
            self.input.reshape(self.antennas().0, len);
            match sent {
                Some(sent) => self.input.samples_mut().copy_from_slice(sent.samples()),
                None => self.input.samples_mut().fill(Complex32::ZERO),
            }
        }
        if waits_first {
            delay(&mut self.in_flight, &mut self.oldest, &mut self.input);
        }
        self.propagation.process(sent.filter(|_| !waits_first).unwrap_or(&self.input), heard);
        if self.direction == Direction::Downlink && !self.in_flight.is_empty() {
            delay(&mut self.in_flight, &mut self.oldest, heard);
        }
        if self.cycles_per_sample != 0.0 {
            let cycles = self.cycles_per_sample * (position as f64 - self.filter_delay as f64);
            heard.turn(TAU * cycles.fract(), TAU * self.cycles_per_sample);
        }
        true
    }

    /// Drops all that is still under way.
    pub fn forget(&mut self) {
        if std::mem::take(&mut self.ringing) > 0 {
            self.in_flight.samples_mut().fill(Complex32::ZERO);
            self.propagation.seek(self.propagation.position());
        }
    }

    pub fn set_pool(&mut self, pool: Pool) {
        self.propagation.set_pool(pool);
    }

    pub fn set_path_loss_db(&mut self, loss_db: f64) -> Result<(), ConfigError> {
        self.propagation.set_gain(crate::power(-loss_db).sqrt())
    }

    pub fn set_doppler_hz(&mut self, doppler_hz: f64, pivot: u64) -> Result<(), ConfigError> {
        check_doppler(doppler_hz, self.sample_rate_hz)?;
        let taps = self.propagation.taps_mut();
        taps.fading.set_doppler_hz(doppler_hz, taps.own_time_s(pivot as f64 / self.sample_rate_hz))
    }
}

/// The samples up to the last that is not zero on some antenna.
fn len_before_silence(signal: &Signal) -> usize {
    let len = |antenna| signal.antenna(antenna).iter().rposition(|&sample| sample != Complex32::ZERO);
    (0..signal.antennas()).filter_map(len).max().map_or(0, |last| last + 1)
}

/// Passes `signal` through a circular buffer.
fn delay(buffer: &mut Signal, oldest: &mut usize, signal: &mut Signal) {
    let mut start = 0;
    while start < signal.len() {
        let len = (signal.len() - start).min(buffer.len() - *oldest);
        for antenna in 0..signal.antennas() {
            let waiting = &mut buffer.antenna_mut(antenna)[*oldest..][..len];
            waiting.swap_with_slice(&mut signal.antenna_mut(antenna)[start..][..len]);
        }
        (start, *oldest) = (start + len, (*oldest + len) % buffer.len());
    }
}

/// A UE's fading, with every path later by the fractions of a sample in its flight time and in the lead.
struct DelayedTaps {
    fading: Fading,
    delay_s: f64,
    /// If one link needs a filter, all get one, so that they are equally late.
    is_filtered: bool,
    /// The fading's time starts when the first sample has come through the filter.
    start_s: f64,
}

impl DelayedTaps {
    fn own_time_s(&self, time_s: f64) -> f64 {
        (time_s - self.start_s).max(0.0)
    }
}

impl Taps for DelayedTaps {
    fn antennas(&self) -> (usize, usize) {
        self.fading.antennas()
    }

    fn longest_delay_s(&self) -> f64 {
        (self.fading.longest_delay_s() + self.delay_s).max(if self.is_filtered { f64::MIN_POSITIVE } else { 0.0 })
    }

    fn doppler_hz(&self) -> f64 {
        self.fading.doppler_hz()
    }

    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
        response.lateness_s = self.delay_s;
        self.fading.write(self.own_time_s(time_s), response);
    }
}
