//! The air under one setting.

use std::f64::consts::TAU;
use std::ops::Range;

use blindlink_modem::{Format, Matrices, Signal, Waveform};
use num_complex::Complex32;

use super::medium::Medium;
use super::observed::Look;
use crate::config::traces::Laps;
use crate::knowledge::View;
use crate::survey::Survey;
use crate::transmission::{Ends, Transmission};
use crate::updates::Updates;
use crate::{ChannelConfig, Csit};

pub(super) struct Stage {
    format: Format,
    config: ChannelConfig,
    medium: Medium,
    laps: Option<Laps>,
    /// The Doppler shift with which the channel changes from sample to sample, or 0 where it is held.
    motion_hz: f64,
    /// The draw that a moving downlink last played, and its updates, which go on from frame to frame.
    downlink: (Option<u64>, Updates),
    /// For every other part, since those have gains or impairments of their own.
    updates: Updates,
}

impl Stage {
    /// `config` has passed its check.
    pub fn new(format: &Format, config: &ChannelConfig, survey: &Survey) -> Self {
        let medium = Medium::new(format, config, survey);
        Self {
            format: *format,
            config: config.clone(),
            motion_hz: if config.coherence.is_none() { medium.doppler_hz() } else { 0.0 },
            medium,
            laps: config.laps(format),
            downlink: Default::default(),
            updates: Updates::default(),
        }
    }

    /// The samples of one frame that echo into the next.
    pub fn memory(&self) -> usize {
        self.medium.memory()
    }

    pub fn uplink(&mut self, frame: u64, sent: &[Option<&Signal>], heard: &mut Signal) {
        let Self { format, config, .. } = self;
        let (len, first_sample) = (format.uplink_samples(), frame * format.frame as u64);
        assert_eq!(sent.len(), format.users, "the uplink takes a signal or None for each user");
        assert!(sent.iter().flatten().all(|sent| (sent.antennas(), sent.len()) == (2, len)), "an uplink is 2 x {len}");
        heard.reshape(config.antennas, len);
        let level = crate::amplitude(config.snr_db) / (format.users as f32).sqrt();
        // A genie tells of the UEs' oscillators too: with no pilots, nothing else could take them off the uplink.
        let phase = if config.csit == Csit::Genie { 0.0 } else { -config.oscillator_phase(format, first_sample) };
        let gain = crate::phasor(phase) * level;
        let signals = &mut Transmission::new(Ends::Uplink { sent, heard }, config.seed, frame * len as u64, len, gain);
        // The pilots carry whatever is wrong with the base station's knowledge, for they are its only source.
        let pilots = if config.csit == Csit::Genie { View::Uplink } else { View::Known };
        let (interval, pilot_samples) = (first_sample / config.span(format), format.pilot_samples());
        self.carry(signals, 0..pilot_samples, self.look(pilots, interval), 0.0);
        self.carry(signals, pilot_samples..len, self.look(View::Uplink, interval), self.motion_hz);
    }

    pub fn downlink(&mut self, frame: u64, sent: &Signal, past: Option<&Signal>, attached: u32, heard: &mut [Signal]) {
        let Self { format, config, .. } = self;
        let (len, first_sample, span) = (format.frame, frame * format.frame as u64, config.span(format));
        assert_eq!((sent.antennas(), sent.len()), (config.antennas, len), "a downlink is antennas x frame");
        assert_eq!(heard.len(), format.users, "the downlink takes a signal for each user");
        listeners(heard, attached).for_each(|signal| signal.reshape(2, len));
        let (phase, step) =
            (config.oscillator_phase(format, first_sample), TAU * config.cfo_hz / format.sample_rate_hz);
        let (ends, gain) = (Ends::Downlink { sent, attached, heard }, Complex32::from(crate::amplitude(config.snr_db)));
        let signals = &mut Transmission::new(ends, config.seed, first_sample, len, gain);
        signals.past = past;
        if let Medium::Blocks(blocks) = &mut self.medium {
            blocks.carry_downlink(signals, span);
        } else if self.motion_hz > 0.0 {
            let look = self.look(View::Downlink, frame);
            let (draw, updates) = &mut self.downlink;
            if draw.replace(look.draw) != Some(look.draw) {
                updates.restart(self.motion_hz, self.format.sample_rate_hz);
            }
            self.medium.carry(signals, 0..len, look, updates);
        } else {
            let mut start = 0;
            while start < len {
                let (part, interval) = (signals.stretch(start, span), (first_sample + start as u64) / span);
                start = part.end;
                self.carry(signals, part, self.look(View::Downlink, interval), 0.0);
            }
        }
        if phase != 0.0 || step != 0.0 {
            listeners(heard, attached).for_each(|signal| signal.turn(phase, step));
        }
    }

    pub fn matrices(&mut self, view: View, frame: u64, out: &mut Matrices) {
        let (Format { users, waveform, .. }, antennas) = (self.format, self.config.antennas);
        let (size, first_sample) = (2 * antennas * users, frame * self.format.frame as u64);
        (out.users, out.antennas, out.span) = (users, antennas, 0);
        out.coefficients.clear();
        if let Waveform::Ofdm(ofdm) = waveform {
            self.medium.append_matrices(self.look(view, frame), &mut out.coefficients);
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
                self.medium.append_matrices(self.look(view, interval), &mut out.coefficients);
                interval += 1;
            }
        }
    }

    /// A look at the start of a coherence interval.
    fn look(&self, view: View, interval: u64) -> Look {
        let span = self.config.span(&self.format);
        let (draw, sample) = match self.laps {
            Some(Laps { lead, frames }) => (interval / frames, lead + interval % frames * span),
            None if self.config.doppler_hz > 0.0 => (0, interval * span),
            None => (interval, interval * span),
        };
        Look { view, interval, draw, sample }
    }

    fn carry(&mut self, signals: &mut Transmission, part: Range<usize>, look: Look, motion_hz: f64) {
        if !part.is_empty() {
            self.updates.restart(motion_hz, self.format.sample_rate_hz);
            self.medium.carry(signals, part, look, &mut self.updates);
        }
    }
}

fn listeners(heard: &mut [Signal], attached: u32) -> impl Iterator<Item = &mut Signal> {
    heard.iter_mut().enumerate().filter(move |(user, _)| attached >> user & 1 == 1).map(|(_, signal)| signal)
}
