//! The air against its definitions, and the whole signal path through it against theory.

mod cell;
mod clocks;
mod continuity;
mod gaussian;
mod levels;
mod models;
mod propagation;
mod radios;
mod refusals;
mod round_trip;
mod threads;
mod timing;
mod traces;
mod tracking;
mod uplink;

use std::sync::Arc;

use blindlink_channel::{ChannelConfig, Csit, Gaussian, Model, Profile};
use blindlink_modem::{Format, Ofdm, Signal, Waveform};
use blindlink_trace::{Shape, Trace};
use num_complex::Complex32;

/// Standard errors that a seeded estimate may be off by.
const SIGMAS: f64 = 4.5;
/// The highest SNR: the noise is then a hundred-thousandth of the signal.
const NOISELESS_DB: f64 = 100.0;

/// The flat waveform with a genie, in frames of 1 ms.
fn flat(frame: usize, snr_db: f64) -> (Format, ChannelConfig) {
    let (mut format, mut config) = (Format::default(), ChannelConfig::default());
    (format.frame, format.gain_span, format.sample_rate_hz, format.pilot_slots) = (frame, frame, 1e3 * frame as f64, 0);
    (config.csit, config.snr_db) = (Csit::Genie, snr_db);
    (format, config)
}

/// LTE's 5 MHz carrier on TDL-B, with a genie.
fn wideband(snr_db: f64) -> (Format, ChannelConfig) {
    let (mut format, mut config) = flat(7680, snr_db);
    (format.waveform, format.gain_span) = (Waveform::Ofdm(Ofdm { fft_size: 512, subcarriers: 300, prefix: 36 }), 12);
    (config.model, config.delay_spread_ns) = (Model::Tdl(Profile::TdlB), Some(300.0));
    (format, config)
}

fn sounded((mut format, mut config): (Format, ChannelConfig)) -> (Format, ChannelConfig) {
    (format.pilot_slots, config.csit) = (if format.waveform == Waveform::Flat { 64 } else { 4 }, Csit::Sounded);
    (format, config)
}

fn white(seed: u64, antennas: usize, len: usize) -> Signal {
    let mut signal = Signal::new(antennas, len);
    Gaussian::new(seed, 0, 0).fill(bytemuck::cast_slice_mut(signal.samples_mut()));
    signal
}

fn trace(time: usize, subcarriers: usize) -> Model {
    let shape = Shape { time, subcarriers, users: 2, antennas: 4 };
    Model::Trace(Arc::new(Trace::from_coefficients(shape, white(9, 16, time * subcarriers).samples().into()).unwrap()))
}

/// The largest difference, as a share of the expected values' RMS.
fn misfit(found: &[Complex32], expected: &[Complex32]) -> f32 {
    assert_eq!(found.len(), expected.len());
    let rms = (expected.iter().map(Complex32::norm_sqr).sum::<f32>() / expected.len() as f32).sqrt();
    found.iter().zip(expected).map(|(found, expected)| (found - expected).norm()).max_by(f32::total_cmp).unwrap() / rms
}
