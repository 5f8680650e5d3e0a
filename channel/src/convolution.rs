//! The convolution with a channel that may move, which the cell's air and [`Propagation`](crate::Propagation) share.

use std::ops::Range;

use blindlink_modem::simd::level;
use blindlink_modem::vectorized;
use num_complex::Complex32;

use crate::fractional_delay::Passband;
use crate::kernels::{Ramp, add_products};
use crate::transforms::Transforms;
use crate::transmission::{NOISE_CHUNK, Transmission};
use crate::updates::Updates;
use crate::{ImpulseResponse, Taps};

/// Convolves by overlap-save, or multiplies by a matrix where the channel is flat.
pub(crate) struct Convolver {
    response: ImpulseResponse,
    sample_rate_hz: f64,
    /// A flat channel has none.
    transforms: Option<Transforms>,
    /// What one output hears through one update of a flat channel.
    faded: Vec<Complex32>,
}

impl Convolver {
    /// Without a `band`, the channel is flat.
    pub fn new(taps: &dyn Taps, sample_rate_hz: f64, band: Option<Passband>) -> Self {
        let response = ImpulseResponse::new(taps.antennas(), taps.longest_delay_s(), sample_rate_hz, band);
        let transforms = band.map(|_| Transforms::new(Self::transform_size(response.len())));
        Self { response, sample_rate_hz, transforms, faded: Vec::new() }
    }

    /// The transform for a response of this length: at least three quarters of it is new samples.
    pub fn transform_size(len: usize) -> usize {
        (4 * len).next_power_of_two().max(512)
    }

    /// The earlier samples on which an output depends.
    pub fn memory(&self) -> usize {
        self.response.len() - 1
    }

    /// The channel at a sample index.
    pub fn response(&mut self, taps: &mut dyn Taps, sample: u64) -> &mut ImpulseResponse {
        self.response.clear();
        taps.write(sample as f64 / self.sample_rate_hz, &mut self.response);
        &mut self.response
    }

    /// Carries a part of the samples, at whose start the channel's sample index is `time`.
    pub fn carry(
        &mut self,
        signals: &mut Transmission,
        part: Range<usize>,
        time: u64,
        updates: &mut Updates,
        taps: &mut dyn Taps,
    ) {
        let mut start = part.start;
        while start < part.end {
            let now = time + (start - part.start) as u64;
            let to_update = updates.seek(now, |sample, out| self.read(taps, sample, signals.gain, out));
            let at_once = match &self.transforms {
                Some(transforms) => transforms.size - self.memory(),
                None => signals.stretch(start, NOISE_CHUNK as u64).len(),
            };
            let range = start..start + to_update.min(at_once).min(part.end - start);
            start = range.end;
            signals.lay_noise(range.end);
            match &mut self.transforms {
                Some(transforms) => {
                    convolve(transforms, self.response.len() - 1, signals, range, updates.weighted(now))
                }
                None => self.multiply(signals, range, updates.weighted(now)),
            }
        }
    }

    /// The matrix at a sample index, or each link's spectrum.
    fn read(&mut self, taps: &mut dyn Taps, sample: u64, gain: Complex32, out: &mut Vec<Complex32>) {
        self.response(taps, sample);
        let Some(transforms) = &mut self.transforms else {
            out.clear();
            return out.extend(self.response.matrix().unwrap_or_default().iter().map(|coefficient| coefficient * gain));
        };
        out.resize(self.response.links() * transforms.size, Complex32::ZERO);
        for (link, spectrum) in out.chunks_exact_mut(transforms.size).enumerate() {
            self.response.wrap(link, gain / transforms.size as f32, spectrum);
            transforms.forward(spectrum);
        }
    }

    fn multiply<'a>(&mut self, signals: &mut Transmission, range: Range<usize>, channels: impl Weighted<'a>) {
        self.faded.resize(range.len(), Complex32::ZERO);
        vectorized!(level(), simd => for output in 0..signals.outputs() {
            for (matrix, weight) in channels.clone() {
                let terms = signals.links(output).map(|(_, link, samples)| (matrix[link], &samples[range.clone()]));
                let Some(heard) = signals.output(output) else { continue };
                if weight == Ramp::ONE {
                    add_products(simd, terms, &mut heard[range.clone()]);
                } else {
                    self.faded.fill(Complex32::ZERO);
                    add_products(simd, terms, &mut self.faded);
                    weight.add(&self.faded, &mut heard[range.clone()]);
                }
            }
        });
    }
}

/// The coefficients of each update, with their weight.
trait Weighted<'a>: Iterator<Item = (&'a [Complex32], Ramp)> + Clone {}

impl<'a, T: Iterator<Item = (&'a [Complex32], Ramp)> + Clone> Weighted<'a> for T {}

/// One block of overlap-save.
fn convolve<'a>(
    transforms: &mut Transforms,
    memory: usize,
    signals: &mut Transmission,
    range: Range<usize>,
    channels: impl Weighted<'a>,
) {
    let add_outputs = |transforms: &mut Transforms, signals: &mut Transmission, range: Range<usize>| {
        for output in 0..signals.outputs() {
            for (spectra, weight) in channels.clone() {
                if let Some((window, heard)) = transforms.give(signals, output, spectra, transforms.size, 0) {
                    weight.add(&window[memory..], &mut heard[range.clone()]);
                }
            }
        }
    };
    let missing = memory.saturating_sub(range.start);
    transforms.take(signals, 0, |_, samples| (&samples[range.start + missing - memory..range.end], missing));
    add_outputs(transforms, signals, range.clone());
    // The echoes of the past are a pass of their own, so that they cannot touch the rounding of later samples.
    if let Some(past) = signals.past.filter(|_| missing > 0) {
        let kept = missing.min(past.len());
        transforms.take(signals, 0, |input, _| (&past.antenna(input)[past.len() - kept..], missing - kept));
        add_outputs(transforms, signals, range.start..range.end.min(memory));
    }
}
