//! What each UE's own oscillator and sample clock do to the samples that it sends and hears.
//!
//! A real OFDM receiver opens its window inside the prefix, so that a sender who is early does not reach into it with
//! the next symbol, and takes that known shift off again. Our nodes open theirs at the prefix's end. So the air does
//! it for them: it hands over each symbol as such a receiver would have it, echoes of the symbol before included.

use blindlink_modem::{Format, Pool, Signal, Waveform};

use super::resampler::Resampler;
use crate::config::clock::Clock;
use crate::{ChannelConfig, Csit};

/// Scratch space. What a clock does is a function of the setting and the frame.
#[derive(Default)]
pub(super) struct Clocks {
    /// One for each thread.
    resamplers: Vec<Resampler>,
    /// Each UE's uplink part, where its clock changes that.
    sent: Vec<Signal>,
}

impl Clocks {
    /// The uplink parts as they leave the UEs, with the clocks of the frame's first sample.
    pub fn send<'a>(
        &'a mut self,
        pool: &Pool,
        format: &Format,
        config: &ChannelConfig,
        frame: u64,
        sent: &[Option<&'a Signal>],
    ) -> Vec<Option<&'a Signal>> {
        let mut leaving = sent.to_vec();
        // A genie tells of the UEs' clocks too: with no pilots, nothing else could take them off the uplink.
        if config.csit == Csit::Genie || config.keeps_perfect_time() {
            return leaving;
        }
        let advance = config.window_advance(format);
        self.sent.resize_with(sent.len(), Signal::default);
        let senders = leaving.iter_mut().zip(&mut self.sent).enumerate();
        pool.for_each_with(&mut self.resamplers, Resampler::default, senders, |resampler, (user, (signal, copy))| {
            let Some(original) = signal else { return };
            copy.reshape(original.antennas(), original.len());
            copy.samples_mut().copy_from_slice(original.samples());
            let Clock { phase, lateness, .. } = config.clock(format, user, frame);
            if let Waveform::Ofdm(ofdm) = format.waveform
                && advance > 0.0
            {
                // To send late is to meet the base station's window earlier still.
                let early = (advance + lateness) as usize;
                resampler.resample(copy, ofdm, early as f64 - lateness, 0.0, |_| 0);
                delay(copy, early);
            }
            copy.turn(-phase, 0.0);
            *signal = Some(copy);
        });
        leaving
    }

    /// Turns what reached the antennas of the users in the mask `attached` into the samples that they take.
    pub fn listen(
        &mut self,
        pool: &Pool,
        format: &Format,
        config: &ChannelConfig,
        frame: u64,
        attached: u32,
        heard: &mut [Signal],
    ) {
        if config.keeps_perfect_time() {
            return;
        }
        let advance = config.window_advance(format);
        let listeners = heard.iter_mut().enumerate().filter(|(user, _)| attached >> user & 1 == 1);
        pool.for_each_with(&mut self.resamplers, Resampler::default, listeners, |resampler, (user, signal)| {
            let Clock { phase, step, lateness, slip } = config.clock(format, user, frame);
            if let Waveform::Ofdm(ofdm) = format.waveform
                && advance > 0.0
            {
                resampler.resample(signal, ofdm, lateness, slip, |lateness| (advance - lateness) as usize);
            }
            signal.turn(phase, step);
        });
    }
}

/// Moves each antenna's samples later, after silence. The last are lost.
fn delay(signal: &mut Signal, by: usize) {
    let by = by.min(signal.len());
    for antenna in 0..signal.antennas() {
        let samples = signal.antenna_mut(antenna);
        samples.rotate_right(by);
        samples[..by].fill(Default::default());
    }
}
