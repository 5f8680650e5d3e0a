//! From paths at any delay to an impulse response on the sample grid.

use blindlink_modem::simd::level;
use blindlink_modem::vectorized;
use num_complex::Complex32;

use crate::fractional_delay::{FractionalDelay, Passband};
use crate::kernels::{Ramp, WIDTH};

/// The longest impulse response.
pub(crate) const MAX_DELAY_SAMPLES: usize = 1 << 14;

/// The channel from each input to each output at one instant, which [`Taps`](crate::Taps) fill path by path.
///
/// A path of gain a and delay τ adds a exp(-2πifτ) to the frequency response, with f counted from the carrier.
#[derive(Clone, Debug)]
pub struct ImpulseResponse {
    antennas: (usize, usize),
    longest_delay_s: f64,
    sample_rate_hz: f64,
    /// Added to the delay of every path. The longest delay leaves room for it.
    pub(crate) lateness_s: f64,
    /// A flat channel has none, and one sample for each link.
    filter: Option<FractionalDelay>,
    len: usize,
    /// From one link's samples to the next's. A filter is added in whole vectors, which need room past the end.
    stride: usize,
    samples: Vec<Complex32>,
}

impl ImpulseResponse {
    /// Without a `band`, the response is flat.
    pub(crate) fn new(
        antennas: (usize, usize),
        longest_delay_s: f64,
        sample_rate_hz: f64,
        band: Option<Passband>,
    ) -> Self {
        let len = band.map_or(1, |band| Self::len_for(longest_delay_s, sample_rate_hz, band));
        let stride = if band.is_some() { len + WIDTH } else { 1 };
        let samples = vec![Complex32::ZERO; antennas.0 * antennas.1 * stride];
        let filter = band.map(FractionalDelay::new);
        Self { antennas, longest_delay_s, sample_rate_hz, lateness_s: 0.0, filter, len, stride, samples }
    }

    /// The samples in a link's response.
    pub(crate) fn len_for(longest_delay_s: f64, sample_rate_hz: f64, band: Passband) -> usize {
        ((longest_delay_s * sample_rate_hz) as usize).saturating_add(band.len)
    }

    /// Adds a path from an input to an output, both counted from 0.
    ///
    /// # Panics
    /// If an antenna or the delay is outside what the [`Taps`](crate::Taps) declared.
    pub fn add(&mut self, input: usize, output: usize, delay_s: f64, gain: Complex32) {
        let ((inputs, outputs), longest_s) = (self.antennas, self.longest_delay_s);
        assert!(
            input < inputs && output < outputs,
            "a path from {input} to {output}, in {inputs} x {outputs} antennas"
        );
        assert!((0.0..=longest_s).contains(&delay_s), "a delay of {delay_s} s is not from 0 to {longest_s} s");
        let link = input * outputs + output;
        self.add_paths(link..link + 1, |_| [(delay_s, gain)].into_iter());
    }

    /// Adds a matrix of gains for each delay.
    pub(crate) fn add_matrices(&mut self, delays_s: &[f64], matrices: &[Complex32]) {
        let links = self.links();
        let Some(filter) = &self.filter else {
            for matrix in matrices.chunks_exact(links) {
                self.samples.iter_mut().zip(matrix).for_each(|(sum, gain)| *sum += gain);
            }
            return;
        };
        vectorized!(level(), simd => for (delay_s, matrix) in delays_s.iter().zip(matrices.chunks_exact(links)) {
            let delay = (delay_s + self.lateness_s) * self.sample_rate_hz;
            let whole = delay as u32;
            let outputs = self.samples.chunks_exact_mut(self.stride).map(|link| &mut link[whole as usize..]);
            filter.add_to_each(simd, (delay - f64::from(whole)) as f32, matrix.iter().copied().zip(outputs));
        });
    }

    /// Adds the delays and gains that `paths` gives for each link, which is a place in a matrix.
    #[inline(always)]
    pub(crate) fn add_paths<P: Iterator<Item = (f64, Complex32)>>(
        &mut self,
        links: std::ops::Range<usize>,
        paths: impl Fn(usize) -> P,
    ) {
        let Some(filter) = &self.filter else {
            return links.for_each(|link| self.samples[link] += paths(link).map(|(_, gain)| gain).sum::<Complex32>());
        };
        vectorized!(level(), simd => for link in links {
            let samples = &mut self.samples[link * self.stride..][..self.stride];
            for (delay_s, gain) in paths(link) {
                let delay = (delay_s + self.lateness_s) * self.sample_rate_hz;
                let whole = delay as u32;
                filter.add(simd, (delay - f64::from(whole)) as f32, gain, &mut samples[whole as usize..]);
            }
        });
    }

    /// Adds another response of the same shape.
    pub(crate) fn add_scaled(&mut self, other: &Self, weight: f32) {
        Ramp { first: weight, slope: 0.0 }.add(&other.samples, &mut self.samples);
    }

    /// Multiplies each link by a factor of its own.
    pub(crate) fn scale(&mut self, factors: &[Complex32]) {
        for (link, factor) in self.samples.chunks_exact_mut(self.stride).zip(factors) {
            link.iter_mut().for_each(|sample| *sample *= factor);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.samples.fill(Complex32::ZERO);
    }

    pub(crate) fn links(&self) -> usize {
        self.antennas.0 * self.antennas.1
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The samples of the link at a place in a matrix.
    pub(crate) fn link(&self, link: usize) -> &[Complex32] {
        &self.samples[link * self.stride..][..self.len]
    }

    /// A flat channel's matrix.
    pub(crate) fn matrix(&mut self) -> Option<&mut [Complex32]> {
        self.filter.is_none().then_some(&mut self.samples)
    }

    /// Sets `window` to one link's response times `gain`, wrapped round if it is longer.
    pub(crate) fn wrap(&self, link: usize, gain: Complex32, window: &mut [Complex32]) {
        window.fill(Complex32::ZERO);
        for lap in self.link(link).chunks(window.len()) {
            window.iter_mut().zip(lap).for_each(|(sum, sample)| *sum += sample * gain);
        }
    }
}
