//! A tapped delay line: convolution in time, by overlap-save.

use std::ops::Range;

use blindlink_modem::{Ofdm, Signal};
use num_complex::Complex32;

use super::transforms::Transforms;
use crate::delay_line::DelayLine;
use crate::fading::{Fading, View};
use crate::hop::Hop;
use crate::kernels::Ramp;
use crate::knots::Knots;
use crate::profile::Tap;

pub(crate) struct Multipath {
    line: DelayLine,
    ofdm: Ofdm,
    links: usize,
    blocks: Transforms,
    symbols: Transforms,
    /// The spectra of a channel that stands still, or one link's while a response is worked out.
    spectra: Vec<Complex32>,
}

impl Multipath {
    pub fn new(taps: &[Tap], ofdm: Ofdm, sample_rate_hz: f64, links: usize) -> Self {
        let line = DelayLine::new(taps, &ofdm, sample_rate_hz);
        let blocks = Transforms::new(DelayLine::transform_size(line.length));
        Self { line, ofdm, links, blocks, symbols: Transforms::new(ofdm.fft_size), spectra: Vec::new() }
    }

    /// The earlier samples on which an output depends.
    pub fn memory(&self) -> usize {
        self.line.length - 1
    }

    /// Appends a matrix for each used subcarrier to `out`.
    pub fn response(&mut self, taps: &[Complex32], out: &mut Vec<Complex32>) {
        let Ofdm { fft_size, subcarriers, .. } = self.ofdm;
        let first = out.len();
        out.resize(first + subcarriers * self.links, Complex32::ZERO);
        self.spectra.resize(self.spectra.len().max(fft_size), Complex32::ZERO);
        let spectrum = &mut self.spectra[..fft_size];
        for link in 0..self.links {
            self.line.impulse_response(taps, link, Complex32::ONE, spectrum);
            self.symbols.forward(spectrum);
            let used = spectrum[fft_size - subcarriers / 2..].iter().chain(&*spectrum);
            out[first..].chunks_exact_mut(self.links).zip(used).for_each(|(matrix, &gain)| matrix[link] = gain);
        }
    }

    /// Through taps that stand still. `past` holds the samples that came just before, if any did.
    pub fn carry(&mut self, hop: &mut Hop, taps: &[Complex32], past: Option<&Signal>) {
        let mut spectra = std::mem::take(&mut self.spectra);
        self.transform(taps, hop.gain, &mut spectra);
        for range in self.cut(hop.start..hop.len) {
            self.convolve(hop, range, past, &[(&spectra, Ramp::ONE)]);
        }
        self.spectra = spectra;
    }

    /// Through taps that change with every sample.
    pub fn carry_moving(
        &mut self,
        hop: &mut Hop,
        fading: &mut Fading,
        (view, frame): (View, u64),
        knots: &mut Knots,
        past: Option<&Signal>,
    ) {
        let mut start = hop.start;
        while start < hop.len {
            let to_knot =
                knots.seek(hop, start, |sample, out| self.transform(fading.moving(view, frame, sample), hop.gain, out));
            start = to_knot.end;
            for range in self.cut(to_knot) {
                let channels = knots.weighted(hop.time_at(range.start));
                self.convolve(hop, range, past, &channels);
            }
        }
    }

    /// Each link's spectrum, for overlap-save.
    fn transform(&mut self, taps: &[Complex32], gain: Complex32, out: &mut Vec<Complex32>) {
        let size = self.blocks.size;
        out.resize(self.links * size, Complex32::ZERO);
        for (link, spectrum) in out.chunks_exact_mut(size).enumerate() {
            self.line.impulse_response(taps, link, gain / size as f32, spectrum);
            self.blocks.forward(spectrum);
        }
    }

    /// Cuts a range into what one transform gives.
    fn cut(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let (step, end) = (self.blocks.size - self.memory(), range.end);
        range.step_by(step).map(move |start| start..end.min(start + step))
    }

    fn convolve(
        &mut self,
        hop: &mut Hop,
        range: Range<usize>,
        past: Option<&Signal>,
        channels: &[(&[Complex32], Ramp)],
    ) {
        let memory = self.memory();
        let before_hop = memory.saturating_sub(range.start);
        hop.lay_noise(range.end);
        self.blocks.take(hop, 0, |_, samples| (&samples[range.start + before_hop - memory..range.end], before_hop));
        self.add_outputs(hop, range.clone(), channels);
        // The echoes of the past are a pass of their own, so that they cannot touch the rounding of later samples.
        if let Some(past) = past.filter(|_| before_hop > 0) {
            let kept = before_hop.min(past.len());
            self.blocks.take(hop, 0, |input, _| (&past.antenna(input)[past.len() - kept..], before_hop - kept));
            self.add_outputs(hop, range.start..range.end.min(memory), channels);
        }
    }

    fn add_outputs(&mut self, hop: &mut Hop, range: Range<usize>, channels: &[(&[Complex32], Ramp)]) {
        let (memory, size) = (self.memory(), self.blocks.size);
        for output in 0..hop.outputs() {
            for &(spectra, weight) in channels {
                if hop.output(output).is_some()
                    && let Some(window) = self.blocks.give(hop, output, spectra, size, 0)
                    && let Some(heard) = hop.output(output)
                {
                    weight.add(&window[memory..], &mut heard[range.clone()]);
                }
            }
        }
    }
}
