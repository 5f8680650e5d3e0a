//! The air under one setting.

use std::f64::consts::TAU;

use blindlink_mimo::Matrices;
use blindlink_modem::{Format, Signal, Waveform};
use num_complex::Complex32;

use crate::fading::{Fading, View};
use crate::hop::{Ends, Hop};
use crate::knots::Knots;
use crate::medium::{Flat, Medium};
use crate::{ChannelConfig, Csit};

pub(super) struct Stage {
    format: Format,
    config: ChannelConfig,
    fading: Fading,
    medium: Medium,
    /// Present where the channel changes with every sample.
    knots: Option<Knots>,
    uplink_knots: Option<Knots>,
}

impl Stage {
    /// `config` has passed its check.
    pub fn new(format: &Format, config: &ChannelConfig) -> Self {
        let moves = config.doppler_hz > 0.0 && config.coherence.is_none();
        let knots = || moves.then(|| Knots::new(config.doppler_hz, format.sample_rate_hz));
        Self {
            format: *format,
            config: config.clone(),
            fading: Fading::new(format, config),
            medium: Medium::new(format, config),
            knots: knots(),
            uplink_knots: knots(),
        }
    }

    /// The samples of one frame that echo into the next.
    pub fn memory(&self) -> usize {
        if let Medium::Multipath(multipath) = &self.medium { multipath.memory() } else { 0 }
    }

    pub fn uplink(&mut self, frame: u64, sent: &[Option<&Signal>], heard: &mut Signal) {
        let Self { format, config, fading, medium, uplink_knots, .. } = self;
        let (len, first_sample) = (format.uplink_samples(), frame * format.frame as u64);
        assert_eq!(sent.len(), format.users, "the uplink takes a signal or None for each user");
        assert!(sent.iter().flatten().all(|sent| (sent.antennas(), sent.len()) == (2, len)), "an uplink is 2 x {len}");
        heard.reshape(config.antennas, len);
        let level = crate::amplitude(config.snr_db) / (format.users as f32).sqrt();
        // A genie tells of the UEs' oscillators too: with no pilots, nothing else could take them off the uplink.
        let phase = if config.csit == Csit::Genie { 0.0 } else { -config.oscillator_phase(format, first_sample) };
        let gain = crate::phasor(phase) * level;
        let hop = &mut Hop::new(Ends::Uplink { sent, heard }, config.seed, frame * len as u64, len, gain);
        // The pilots carry whatever is wrong with the base station's knowledge, for they are its only source.
        let pilots = if config.csit == Csit::Genie { View::Uplink } else { View::Known };
        let (interval, pilot_samples) = (first_sample / config.span(format), format.pilot_samples());
        for (part, view, moves) in [(0..pilot_samples, pilots, false), (pilot_samples..len, View::Uplink, true)] {
            if part.is_empty() {
                continue;
            }
            (hop.start, hop.len, hop.time) = (part.start, part.end, first_sample);
            let knots = uplink_knots.as_mut().filter(|_| moves);
            match (&mut *medium, knots) {
                (Medium::Flat(_), None) => Flat::carry(hop, fading.held(view, interval)),
                (Medium::Flat(_), Some(knots)) => Flat::carry_moving(hop, fading, (view, frame), knots),
                (Medium::Multipath(multipath), None) => multipath.carry(hop, fading.held(view, interval), None),
                (Medium::Multipath(multipath), Some(knots)) => {
                    multipath.carry_moving(hop, fading, (view, frame), knots, None);
                }
                (Medium::PerSubcarrier(medium), _) => medium.carry(hop, fading.held(view, interval)),
            }
        }
        // The next frame has its own mismatch and oscillator phase.
        uplink_knots.iter_mut().for_each(Knots::forget);
    }

    pub fn downlink(&mut self, frame: u64, sent: &Signal, past: Option<&Signal>, attached: u32, heard: &mut [Signal]) {
        let Self { format, config, fading, medium, knots, .. } = self;
        let (len, first_sample) = (format.frame, frame * format.frame as u64);
        assert_eq!((sent.antennas(), sent.len()), (config.antennas, len), "a downlink is antennas x frame");
        assert_eq!(heard.len(), format.users, "the downlink takes a signal for each user");
        listeners(heard, attached).for_each(|signal| signal.reshape(2, len));
        let gain = Complex32::from(crate::amplitude(config.snr_db));
        let hop = &mut Hop::new(Ends::Downlink { sent, attached, heard }, config.seed, first_sample, len, gain);
        match (medium, knots) {
            (Medium::Flat(flat), None) => flat.carry_held(hop, fading, config.span(format)),
            (Medium::Flat(_), Some(knots)) => Flat::carry_moving(hop, fading, (View::Downlink, frame), knots),
            (Medium::Multipath(multipath), None) => multipath.carry(hop, fading.held(View::Downlink, frame), past),
            (Medium::Multipath(multipath), Some(knots)) => {
                multipath.carry_moving(hop, fading, (View::Downlink, frame), knots, past)
            }
            (Medium::PerSubcarrier(medium), _) => medium.carry(hop, fading.held(View::Downlink, frame)),
        }
        let (phase, step) =
            (config.oscillator_phase(format, first_sample), TAU * config.cfo_hz / format.sample_rate_hz);
        if phase != 0.0 || step != 0.0 {
            listeners(heard, attached).for_each(|signal| signal.turn(phase, step));
        }
    }

    pub fn matrices(&mut self, view: View, frame: u64, out: &mut Matrices) {
        let Self { format, config, fading, .. } = self;
        let size = 2 * config.antennas * format.users;
        (out.users, out.antennas, out.span) = (format.users, config.antennas, 0);
        out.coefficients.clear();
        match (&mut self.medium, format.waveform) {
            (Medium::Multipath(multipath), _) => multipath.response(fading.held(view, frame), &mut out.coefficients),
            (Medium::PerSubcarrier(_), _) => out.coefficients.extend_from_slice(fading.held(view, frame)),
            (Medium::Flat(_), Waveform::Ofdm(ofdm)) => {
                let matrix = &fading.held(view, frame)[..size];
                (0..ofdm.subcarriers).for_each(|_| out.coefficients.extend_from_slice(matrix));
            }
            (Medium::Flat(_), _) => {
                out.span = config.span(format);
                let first_sample = frame * format.frame as u64;
                let (mut interval, last) =
                    (first_sample / out.span, (first_sample + format.frame as u64 - 1) / out.span);
                while interval <= last {
                    let run = fading.held(view, interval);
                    let count = (run.len() / size).min((last + 1 - interval) as usize);
                    out.coefficients.extend_from_slice(&run[..count * size]);
                    interval += count as u64;
                }
            }
        }
    }
}

fn listeners(heard: &mut [Signal], attached: u32) -> impl Iterator<Item = &mut Signal> {
    heard.iter_mut().enumerate().filter(move |(user, _)| attached >> user & 1 == 1).map(|(_, signal)| signal)
}
