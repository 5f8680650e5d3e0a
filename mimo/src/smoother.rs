//! Takes noise off frequency responses, by a Wiener filter on their own delay profile.
//!
//! A cosine transform across the band puts a channel's energy in the few bins of its delays, without the leakage that
//! a Fourier transform has from the band's edges. The noise stays spread over all bins. The transform is Makhoul's: one
//! FFT of the same length, on the even points followed by the odd ones reversed.

use std::f32::consts::PI;

use blindlink_modem::Fft;
use num_complex::Complex32;

/// The profile at a bin is the mean over this many neighbours on each side, since one frame shows each bin only 2N times.
const NEIGHBOURS: usize = 3;
/// A bin is kept if its profile passes the noise by this many standard errors.
const SIGNIFICANCE: f32 = 3.0;

pub(crate) struct Smoother {
    forward: Fft,
    inverse: Fft,
    /// exp(-pi i k / 2S).
    twiddles: Vec<Complex32>,
    /// Each bin's energy, summed over the responses.
    profile: Vec<f32>,
    /// The bins that are kept, with their gains.
    kept: Vec<(usize, f32)>,
    buffer: Vec<Complex32>,
}

impl Smoother {
    pub fn new(subcarriers: usize) -> Self {
        Self {
            forward: Fft::forward(subcarriers),
            inverse: Fft::inverse(subcarriers),
            twiddles: (0..subcarriers).map(|bin| Complex32::cis(-PI * bin as f32 / (2 * subcarriers) as f32)).collect(),
            profile: vec![0.0; subcarriers],
            kept: Vec::with_capacity(subcarriers),
            buffer: vec![Complex32::ZERO; subcarriers],
        }
    }

    /// Filters `responses`, which follow one another, share a delay profile and hold white noise of variance `noise`.
    pub fn smooth(&mut self, responses: &mut [Complex32], noise: f32) {
        let len = self.buffer.len();
        self.profile.fill(0.0);
        responses.chunks_exact_mut(len).for_each(|response| self.analyse(response));
        self.choose_bins(responses.len() / len, noise);
        responses.chunks_exact_mut(len).for_each(|bins| self.synthesise(bins));
    }

    /// Replaces a response by twice its cosine transform, and adds that to the profile.
    fn analyse(&mut self, response: &mut [Complex32]) {
        let (even, odd) = self.buffer.split_at_mut(response.len().div_ceil(2));
        even.iter_mut().zip(response.chunks(2)).for_each(|(to, pair)| *to = pair[0]);
        odd.iter_mut().rev().zip(response.chunks_exact(2)).for_each(|(to, pair)| *to = pair[1]);
        self.forward.in_place(&mut self.buffer);
        response[0] = self.buffer[0] * 2.0;
        let mirrored = self.buffer[1..].iter().zip(self.buffer[1..].iter().rev());
        for ((bin, twiddle), (up, down)) in response[1..].iter_mut().zip(&self.twiddles[1..]).zip(mirrored) {
            *bin = (up + down) * twiddle.re + Complex32::I * (up - down) * twiddle.im;
        }
        self.profile.iter_mut().zip(&*response).for_each(|(energy, bin)| *energy += bin.norm_sqr());
    }

    fn choose_bins(&mut self, responses: usize, noise: f32) {
        let len = self.profile.len();
        // Bin 0 has twice the others' noise, and is always kept: a weak link must not be mistaken for a dead one.
        let floor = 2.0 * noise * (len * responses) as f32;
        self.kept.clear();
        for bin in 0..len {
            let near = &self.profile[bin.saturating_sub(NEIGHBOURS)..len.min(bin + NEIGHBOURS + 1)];
            let mean = near.iter().sum::<f32>() / near.len() as f32;
            if bin == 0 || mean > floor * (1.0 + SIGNIFICANCE / ((near.len() * responses) as f32).sqrt()) {
                self.kept.push((bin, if bin == 0 { 1.0 } else { 1.0 - floor / mean }));
            }
        }
    }

    /// Replaces what [`analyse`](Self::analyse) left by the response of the kept bins.
    fn synthesise(&mut self, bins: &mut [Complex32]) {
        let len = bins.len();
        self.buffer.fill(Complex32::ZERO);
        for &(bin, gain) in &self.kept {
            let value = bins[bin] * (0.5 * gain / len as f32);
            self.buffer[bin] += value * self.twiddles[bin].conj();
            if bin > 0 {
                self.buffer[len - bin] += value * self.twiddles[bin];
            }
        }
        self.inverse.in_place(&mut self.buffer);
        let (even, odd) = self.buffer.split_at(len.div_ceil(2));
        bins.chunks_mut(2).zip(even).for_each(|(pair, from)| pair[0] = *from);
        bins.chunks_exact_mut(2).zip(odd.iter().rev()).for_each(|(pair, from)| pair[1] = *from);
    }
}
