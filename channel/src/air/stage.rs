//! The air under one setting.

use blindlink_modem::{Format, Matrices, Pool, SampleSource, Signal, Waveform};
use num_complex::Complex32;

use super::medium::Medium;
use super::observed::Look;
use crate::config::traces::Laps;
use crate::knowledge::View;
use crate::survey::Survey;
use crate::transmission::{Heard, Links, Transmission};
use crate::updates::Updates;
use crate::{ChannelConfig, Csit};

pub(super) struct Stage {
    format: Format,
    config: ChannelConfig,
    pool: Pool,
    medium: Medium,
    draws: Draws,
    /// The Doppler shift with which the channel changes from sample to sample, or 0 where it is held.
    motion_hz: f64,
    /// The draw that a moving downlink last played, and its updates, which go on from frame to frame.
    downlink: (Option<u64>, Updates),
    /// For every other part, since those have gains or impairments of their own.
    updates: Updates,
}

impl Stage {
    /// `config` has passed its check.
    pub fn new(format: &Format, config: &ChannelConfig, survey: &Survey, pool: &Pool) -> Self {
        let medium = Medium::new(format, config, survey);
        Self {
            format: *format,
            config: config.clone(),
            motion_hz: if config.coherence.is_none() { medium.doppler_hz() } else { 0.0 },
            pool: pool.clone(),
            medium,
            draws: Draws { span: config.span(format), laps: config.laps(format), is_endless: config.doppler_hz > 0.0 },
            downlink: Default::default(),
            updates: Updates::default(),
        }
    }

    /// The samples of one frame that echo into the next.
    pub fn memory(&self) -> usize {
        self.medium.memory()
    }

    pub fn uplink(&mut self, frame: u64, sent: &[Option<&Signal>], heard: Heard) {
        let Self { format, config, .. } = self;
        let (len, first_sample) = (format.uplink_samples(), frame * format.frame as u64);
        assert_eq!(sent.len(), format.users, "the uplink takes a signal or None for each user");
        let links = Links { is_uplink: true, antennas: config.antennas, users: format.users, ue_antennas: 2 };
        let mut signals = Transmission::new(links, &self.pool, config.seed, frame * len as u64, len);
        signals.gain = (crate::amplitude(config.snr_db) / (format.users as f32).sqrt()).into();
        sent.iter().for_each(|sent| signals.send(2, sent.map(|sent| sent as _)));
        // Pilots come round again after 2 K slots.
        let rounds = if matches!(heard, Heard::InPieces(_)) && self.medium.memory() > 0 {
            (format.pilot_slots / 2).max(1)
        } else {
            1
        };
        signals.listen(config.antennas, Some(heard));
        // The pilots carry whatever is wrong with the base station's knowledge, for they are its only source.
        let pilots = if config.csit == Csit::Genie { View::Uplink } else { View::Known };
        let (interval, pilot_samples) = (first_sample / config.span(format), format.pilot_samples());
        let pilots = (0..pilot_samples / rounds, rounds, pilots, 0.0);
        for (part, repeats, view, motion_hz) in [pilots, (pilot_samples..len, 1, View::Uplink, self.motion_hz)] {
            (signals.repeats, signals.period) = (repeats, part.len());
            let look = self.draws.look(view, interval);
            self.updates.restart(motion_hz, format.sample_rate_hz);
            self.updates.align(part.start, look.sample);
            self.medium.carry(&mut signals, part, &mut self.updates, |sample| Look { sample, ..look });
        }
    }

    pub fn downlink(
        &mut self,
        frame: u64,
        sent: &dyn SampleSource,
        past: Option<&Signal>,
        attached: u32,
        heard: &mut [Signal],
    ) {
        let Self { format, config, .. } = self;
        let (len, first_sample, span) = (format.frame, frame * format.frame as u64, config.span(format));
        assert_eq!(heard.len(), format.users, "the downlink takes a signal for each user");
        let links = Links { is_uplink: false, antennas: config.antennas, users: format.users, ue_antennas: 2 };
        let mut signals = Transmission::new(links, &self.pool, config.seed, first_sample, len);
        (signals.gain, signals.past) = (crate::amplitude(config.snr_db).into(), past);
        signals.send(config.antennas, Some(sent));
        for (user, heard) in heard.iter_mut().enumerate() {
            signals.listen(2, (attached >> user & 1 == 1).then_some(Heard::Whole(heard)));
        }
        if let Medium::Blocks(blocks) = &mut self.medium {
            blocks.carry_downlink(&mut signals, span);
        } else if self.motion_hz > 0.0 {
            let (look, (draw, updates)) = (self.draws.look(View::Downlink, frame), &mut self.downlink);
            if draw.replace(look.draw) != Some(look.draw) {
                updates.restart(self.motion_hz, format.sample_rate_hz);
            }
            updates.align(0, look.sample);
            self.medium.carry(&mut signals, 0..len, updates, |sample| Look { sample, ..look });
        } else {
            self.updates.restart_in_steps(span);
            self.updates.align(0, first_sample);
            let look = |sample| self.draws.look(View::Downlink, sample / span);
            self.medium.carry(&mut signals, 0..len, &mut self.updates, look);
        }
    }

    pub fn impulse_responses(&mut self, frame: u64, out: &mut Vec<Complex32>) -> Option<usize> {
        self.medium.impulse_responses(self.draws.look(View::Downlink, frame), out)
    }

    pub fn matrices(&mut self, view: View, frame: u64, out: &mut Matrices) {
        let (Format { users, waveform, .. }, antennas) = (self.format, self.config.antennas);
        let (size, first_sample) = (2 * antennas * users, frame * self.format.frame as u64);
        (out.users, out.antennas, out.span) = (users, antennas, 0);
        out.coefficients.clear();
        if let Waveform::Ofdm(ofdm) = waveform {
            self.medium.append_matrices(self.draws.look(view, frame), &mut out.coefficients);
            // A flat channel is the same on every subcarrier.
            (out.count()..ofdm.subcarriers).for_each(|_| out.coefficients.extend_from_within(..size));
            return;
        }
        out.span = self.config.span(&self.format);
        let (mut interval, end) =
            (first_sample / out.span, (first_sample + self.format.frame as u64).div_ceil(out.span));
        while interval < end {
            if let Medium::Blocks(blocks) = &mut self.medium {
                let run = blocks.matrices(view, interval, (end - interval) as usize);
                out.coefficients.extend_from_slice(run);
                interval += (run.len() / size) as u64;
            } else {
                self.medium.append_matrices(self.draws.look(view, interval), &mut out.coefficients);
                interval += 1;
            }
        }
    }
}

/// Which draw of the channel each coherence interval plays, and from which of its samples.
struct Draws {
    span: u64,
    laps: Option<Laps>,
    /// Whether one draw moves on through all intervals.
    is_endless: bool,
}

impl Draws {
    /// A look at the start of a coherence interval.
    fn look(&self, view: View, interval: u64) -> Look {
        let (draw, sample) = match self.laps {
            Some(Laps { lead, frames }) => (interval / frames, lead + interval % frames * self.span),
            None if self.is_endless => (0, interval * self.span),
            None => (interval, interval * self.span),
        };
        Look { view, interval, draw, sample }
    }
}
