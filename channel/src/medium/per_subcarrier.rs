//! A channel that is known only by its frequency response, applied to each OFDM symbol.

use blindlink_modem::Ofdm;
use num_complex::Complex32;

use super::transforms::Transforms;
use crate::hop::Hop;
use crate::kernels::{Ramp, WIDTH};

pub(crate) struct PerSubcarrier {
    ofdm: Ofdm,
    transforms: Transforms,
    /// `[link][subcarrier]`.
    gains: Vec<Complex32>,
}

impl PerSubcarrier {
    pub fn new(ofdm: Ofdm) -> Self {
        Self { ofdm, transforms: Transforms::new(ofdm.fft_size), gains: Vec::new() }
    }

    /// Through a matrix for each used subcarrier. The other subcarriers are dropped, and each prefix is made anew.
    pub fn carry(&mut self, hop: &mut Hop, matrices: &[Complex32]) {
        let Ofdm { fft_size, subcarriers, .. } = self.ofdm;
        let (links, row) = (matrices.len() / subcarriers, subcarriers.next_multiple_of(WIDTH));
        let gain = hop.gain / fft_size as f32;
        self.gains.resize(links * row, Complex32::ZERO);
        for (link, gains) in self.gains.chunks_exact_mut(row).enumerate() {
            gains.iter_mut().zip(matrices.chunks_exact(links)).for_each(|(out, matrix)| *out = matrix[link] * gain);
        }
        let below_carrier = subcarriers / 2;
        let mut start = hop.start;
        for symbol in self.ofdm.symbols_in(start)..self.ofdm.symbols_in(hop.len) {
            let window = self.ofdm.window(hop.len, symbol);
            let end = window + fft_size;
            hop.lay_noise(end);
            self.transforms.take(hop, below_carrier, |_, samples| (&samples[window..end], 0));
            for output in 0..hop.outputs() {
                if hop.output(output).is_some()
                    && let Some(faded) = self.transforms.give(hop, output, &self.gains, subcarriers, below_carrier)
                    && let Some(heard) = hop.output(output)
                {
                    for period in heard[start..end].rchunks_mut(fft_size) {
                        Ramp::ONE.add(&faded[fft_size - period.len()..], period);
                    }
                }
            }
            start = end;
        }
    }
}
