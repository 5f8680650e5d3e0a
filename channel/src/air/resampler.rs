//! OFDM symbols, sampled anew at other instants.
//!
//! A symbol is a sum of tones, so its transform gives its value at any instant exactly, up to the edge of any band. A
//! short filter could not, and would take up some of the prefix.

use std::f64::consts::{PI, TAU};

use blindlink_modem::simd::level;
use blindlink_modem::{Fft, Ofdm, Signal, vectorized};
use num_complex::Complex32;

/// Taylor's series ends before a term that is nowhere above this share of the signal.
const NEGLIGIBLE: f64 = 1e-4;

#[derive(Default)]
pub(super) struct Resampler {
    /// Forward and inverse, for the length of `bins`.
    transforms: Option<[Fft; 2]>,
    bins: Signal,
    /// One derivative of the symbol, and its weight in each sample.
    derivative: Vec<Complex32>,
    weights: Vec<f32>,
}

impl Resampler {
    /// Gives sample n the value that its symbol has `lateness` + n × `slip` samples later, and makes each prefix anew.
    ///
    /// `early` says, for a symbol's lateness, how far inside the prefix the symbol is read.
    pub fn resample(
        &mut self,
        signal: &mut Signal,
        ofdm: Ofdm,
        lateness: f64,
        slip: f64,
        early: impl Fn(f64) -> usize,
    ) {
        let (size, len) = (ofdm.fft_size, signal.len());
        if self.bins.len() != size {
            self.bins.reshape(1, size);
            self.transforms = Some([Fft::forward(size), Fft::inverse(size)]);
        }
        for antenna in 0..signal.antennas() {
            let (samples, mut start) = (signal.antenna_mut(antenna), 0);
            for window in (0..ofdm.symbols_in(len)).map(|symbol| ofdm.window(len, symbol)) {
                let lateness = lateness + slip * (window as f64 + (size - 1) as f64 / 2.0);
                let early = early(lateness);
                self.analyse(&samples[window - early..][..size], lateness + early as f64);
                let (prefix, body) = samples[start..window + size].split_at_mut(window - start);
                self.synthesise(body, slip);
                prefix.rchunks_mut(size).for_each(|piece| piece.copy_from_slice(&body[size - piece.len()..]));
                start = window + size;
            }
        }
    }

    /// Sets the bins to the tones of `window`, as they stand `lateness` samples later.
    fn analyse(&mut self, window: &[Complex32], lateness: f64) {
        let ([forward, _], size) = (self.transforms.as_mut().expect("they are planned"), window.len());
        forward.apply(window, self.bins.samples_mut());
        self.bins.turn(0.0, TAU * lateness / size as f64);
        let (positive, negative) = self.bins.samples_mut().split_at_mut(size.div_ceil(2));
        let (scale, whole_band) = ((size as f32).recip(), crate::phasor(-TAU * lateness));
        vectorized!(level(), _simd => {
            positive.iter_mut().for_each(|bin| *bin *= scale);
            negative.iter_mut().for_each(|bin| *bin *= whole_band * scale);
        });
    }

    /// Sums the tones, with each sample taken `slip` later than the one before, by Taylor's series about the middle.
    fn synthesise(&mut self, body: &mut [Complex32], slip: f64) {
        let ([_, inverse], size) = (self.transforms.as_mut().expect("they are planned"), body.len());
        let bins = self.bins.samples_mut();
        inverse.apply(bins, body);
        self.derivative.resize(size, Complex32::ZERO);
        self.weights.clear();
        self.weights.resize(size, 1.0);
        let (middle, spacing) = ((size - 1) as f32 / 2.0, (TAU / size as f64) as f32);
        let (mut largest_term, half) = (1.0, size.div_ceil(2) as i32);
        for order in 1.. {
            largest_term *= PI * slip.abs() * f64::from(middle) / f64::from(order);
            if largest_term < NEGLIGIBLE {
                break;
            }
            let factor = slip as f32 / order as f32;
            vectorized!(level(), _simd => for (bin, index) in bins.iter_mut().zip(0..) {
                let frequency = spacing * (if index < half { index } else { index - size as i32 }) as f32;
                *bin = Complex32::new(-bin.im, bin.re) * frequency;
            });
            inverse.apply(bins, &mut self.derivative);
            vectorized!(level(), _simd => {
                for (((sample, term), weight), index) in body.iter_mut().zip(&self.derivative).zip(&mut self.weights).zip(0..) {
                    *weight *= factor * (index as f32 - middle);
                    *sample += term * *weight;
                }
            });
        }
    }
}
