//! Takes noise off frequency responses, by a Wiener filter on their own delay profile.
//!
//! A cosine transform across the band puts a channel's energy in the few bins of its delays, without the leakage that
//! a Fourier transform has from the band's edges. The noise stays spread over all bins. The transform is Makhoul's: one
//! FFT of the same length, on the even points followed by the odd ones reversed. With V that FFT and
//! t = exp(-pi i k / 2S), twice the cosine transform at bin k is t V(k) + t* V(S - k).

use std::f32::consts::PI;

use blindlink_modem::simd::level;
use blindlink_modem::{Fft, vectorized};
use num_complex::Complex32;

/// The profile at a bin is the mean over this many neighbours on each side, since one frame shows each bin only 2N times.
const NEIGHBOURS: usize = 3;
/// A bin is kept if its profile passes the noise by this many standard errors.
const SIGNIFICANCE: f32 = 3.0;

/// The filter for responses that share a delay profile.
#[derive(Clone, Default)]
pub(crate) struct Passband {
    /// Each bin's energy, summed over the responses.
    profile: Vec<f32>,
    /// The bins past the first that are kept, with their gains. The first is always kept whole: a weak link must not
    /// be mistaken for a dead one.
    kept: Vec<(usize, f32)>,
}

impl Passband {
    /// Adds up the `parts` of the profile of so many `responses`, which hold white noise of variance `noise`.
    pub fn choose<'a>(&mut self, parts: impl Iterator<Item = &'a [f32]>, responses: usize, noise: f32) {
        self.profile.clear();
        for part in parts {
            self.profile.resize(part.len(), 0.0);
            self.profile.iter_mut().zip(part).for_each(|(sum, energy)| *sum += energy);
        }
        let floor = 2.0 * noise * (self.profile.len() * responses) as f32;
        let least_mean = |bins: usize| floor * (1.0 + SIGNIFICANCE / ((bins * responses) as f32).sqrt());
        let least_sums: [f32; 2 * NEIGHBOURS + 2] = std::array::from_fn(|bins| bins as f32 * least_mean(bins));
        self.kept.clear();
        for bin in 1..self.profile.len() {
            let near = &self.profile[bin.saturating_sub(NEIGHBOURS)..self.profile.len().min(bin + NEIGHBOURS + 1)];
            // The usual case has a fixed length, and is unrolled.
            let sum: f32 = match near.first_chunk::<{ 2 * NEIGHBOURS + 1 }>() {
                Some(all) => all.iter().sum(),
                None => near.iter().sum(),
            };
            if sum > least_sums[near.len()] {
                self.kept.push((bin, 1.0 - floor * near.len() as f32 / sum));
            }
        }
    }
}

pub(crate) struct Smoother {
    forward: Fft,
    inverse: Fft,
    /// t squared, for each bin.
    twiddles: Vec<Complex32>,
    buffer: Vec<Complex32>,
}

impl Smoother {
    pub fn new(subcarriers: usize) -> Self {
        Self {
            forward: Fft::forward(subcarriers),
            inverse: Fft::inverse(subcarriers),
            twiddles: (0..subcarriers).map(|bin| Complex32::cis(-PI * bin as f32 / subcarriers as f32)).collect(),
            buffer: vec![Complex32::ZERO; subcarriers],
        }
    }

    /// Writes a response's V to `spectrum`, and adds the energy of twice its cosine transform to `profile`.
    pub fn analyse(&mut self, response: &[Complex32], spectrum: &mut [Complex32], profile: &mut [f32]) {
        vectorized!(level(), _simd => fold(response, &mut self.buffer));
        self.forward.apply(&self.buffer, spectrum);
        profile[0] += 4.0 * spectrum[0].norm_sqr();
        vectorized!(level(), _simd => add_energies(&spectrum[1..], &self.twiddles[1..], &mut profile[1..]));
    }

    /// Writes the `response` of the bins that are kept of a `spectrum`.
    pub fn synthesise(&mut self, spectrum: &[Complex32], passband: &Passband, response: &mut [Complex32]) {
        let (len, scale) = (spectrum.len(), (spectrum.len() as f32).recip());
        self.buffer.fill(Complex32::ZERO);
        self.buffer[0] = spectrum[0] * scale;
        for &(bin, gain) in &passband.kept {
            let twiddle = self.twiddles[bin];
            let value = (spectrum[bin] * twiddle + spectrum[len - bin]) * (0.5 * gain * scale);
            self.buffer[bin] += value * twiddle.conj();
            self.buffer[len - bin] += value;
        }
        self.inverse.in_place(&mut self.buffer);
        vectorized!(level(), _simd => unfold(&self.buffer, response));
    }
}

/// These are plain loops, which the compiler vectorises.
#[inline(always)]
fn add_energies(spectrum: &[Complex32], twiddles: &[Complex32], profile: &mut [f32]) {
    for ((energy, twiddle), (up, down)) in
        profile.iter_mut().zip(twiddles).zip(spectrum.iter().zip(spectrum.iter().rev()))
    {
        *energy += (up * twiddle + down).norm_sqr();
    }
}

/// The even points, and then the odd ones reversed.
#[inline(always)]
fn fold(points: &[Complex32], folded: &mut [Complex32]) {
    let (pairs, last) = points.as_chunks::<2>();
    let (even, rest) = folded.split_at_mut(pairs.len());
    let (middle, odd) = rest.split_at_mut(last.len());
    middle.copy_from_slice(last);
    for (pair, (even, odd)) in pairs.iter().zip(even.iter_mut().zip(odd.iter_mut().rev())) {
        [*even, *odd] = *pair;
    }
}

#[inline(always)]
fn unfold(folded: &[Complex32], points: &mut [Complex32]) {
    let (pairs, last) = points.as_chunks_mut::<2>();
    let (even, rest) = folded.split_at(pairs.len());
    let (middle, odd) = rest.split_at(last.len());
    last.copy_from_slice(middle);
    for (pair, (even, odd)) in pairs.iter_mut().zip(even.iter().zip(odd.iter().rev())) {
        *pair = [*even, *odd];
    }
}
