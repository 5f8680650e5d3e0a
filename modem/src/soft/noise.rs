//! The noise level from the received symbols alone.

use num_complex::Complex32;

use crate::simd::level;
use crate::{LANES, Modulation, vectorized};

/// The relative spread of a code's threshold over block sizes and fading.
const THRESHOLD_DEVIATION: f32 = 0.15;
/// The standard deviations by which a measured noise power may be doubted.
const MAX_DOUBT: f32 = 4.0;

/// The noise power n, from BPSK symbols: their imaginary part is noise alone, whatever the gain.
pub fn quadrature_noise(bpsk: &[Complex32]) -> f32 {
    2.0 * axis_energies(bpsk)[1] / bpsk.len().max(1) as f32
}

/// The noise power with which to decode a frame. It starts with `header` symbols of BPSK, and its code puts
/// `bits_per_symbol` bits of payload in each symbol of `modulation`.
///
/// The signal's power is the frame's less the noise's, so at -10 dB an error of 7% in the noise is one of 70% in the
/// signal, and soft bits of so wrong a scale fail. But their scale matters only near the code's threshold: under it
/// nothing helps, and over it the threshold's scale still works. So the measurement is drawn towards the noise that
/// would put the frame at the threshold, the more the less it says about the signal.
pub fn decoding_noise(frame: &[Complex32], header: usize, modulation: Modulation, bits_per_symbol: f32) -> f32 {
    let (measured, deviation) = (quadrature_noise(&frame[..header]), (2.0 / header as f32).sqrt());
    let threshold = threshold_snr(modulation, bits_per_symbol);
    let at_threshold = axis_energies(frame).iter().sum::<f32>() / frame.len() as f32 / (1.0 + threshold);
    let snr_deviation = deviation * (1.0 + threshold.recip());
    let pull = 1.0 / (1.0 + (THRESHOLD_DEVIATION / snr_deviation).powi(2));
    let doubt = MAX_DOUBT * deviation * measured;
    measured + pull * (at_threshold - measured).max(-doubt).min(doubt)
}

/// Roughly the SNR at which our codes start to work: from 1.2 dB over Shannon's bound in BPSK to 2.9 dB in 64-QAM.
fn threshold_snr(modulation: Modulation, bits_per_symbol: f32) -> f32 {
    let axes = if modulation == Modulation::Bpsk { 1.0 } else { 2.0 };
    let shannon = axes / 2.0 * ((2.0 * bits_per_symbol / axes).exp2() - 1.0);
    shannon * (1.2 + modulation.bits() as f32 / 8.0)
}

/// The sums of the squared real parts and of the squared imaginary parts.
pub(super) fn axis_energies(symbols: &[Complex32]) -> [f32; 2] {
    let mut sums = [0.0; 2 * LANES];
    let (chunks, rest) = bytemuck::cast_slice::<_, f32>(symbols).as_chunks::<{ 2 * LANES }>();
    vectorized!(level(), _simd => {
        let mut running = sums;
        for chunk in chunks {
            running.iter_mut().zip(chunk).for_each(|(sum, x)| *sum += x * x);
        }
        sums = running;
    });
    sums.iter_mut().zip(rest).for_each(|(sum, x)| *sum += x * x);
    [0, 1].map(|axis| sums.iter().skip(axis).step_by(2).sum())
}
