//! A matrix product in the frequency domain.

use blindlink_modem::Fft;
use blindlink_modem::Tile;
use num_complex::Complex32;

use crate::kernels::{TILE_SAMPLES, WIDTH, sum_products};
use crate::transmission::Transmission;

/// Samples that start on a cache line, so that no vector straddles two.
#[derive(Default)]
struct Aligned(Vec<Tile>);

impl Aligned {
    fn first(&mut self, samples: usize) -> &mut [Complex32] {
        self.0.resize(self.0.len().max(samples.div_ceil(TILE_SAMPLES)), Tile::default());
        &mut bytemuck::cast_slice_mut(&mut self.0)[..samples]
    }
}

/// Holds each input's spectrum, and makes each output's samples from them. Neither transform is scaled.
pub(crate) struct Transforms {
    pub size: usize,
    forward: Fft,
    inverse: Fft,
    spectra: Aligned,
    /// Where the spectrum of each input that was not silent starts.
    starts: Vec<Option<usize>>,
    offsets: Vec<(usize, usize)>,
    output: Aligned,
}

impl Transforms {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            forward: Fft::forward(size),
            inverse: Fft::inverse(size),
            spectra: Aligned::default(),
            starts: Vec::new(),
            offsets: Vec::new(),
            output: Aligned::default(),
        }
    }

    /// Transforms `size` samples in place.
    pub fn forward(&mut self, samples: &mut [Complex32]) {
        self.forward.in_place(samples);
    }

    /// Takes the spectrum of each input that sends, rotated up by `shift` bins.
    ///
    /// `cut` gives an input's samples and their place in a window that is silent elsewhere.
    pub fn take<'a: 'b, 'b>(
        &mut self,
        signals: &Transmission<'a>,
        shift: usize,
        cut: impl Fn(usize, &'b [Complex32]) -> (&'b [Complex32], usize),
    ) {
        let stride = self.size.next_multiple_of(WIDTH);
        let spectra = self.spectra.first(signals.inputs() * stride);
        self.starts.clear();
        self.starts.resize(signals.inputs(), None);
        for (input, _, samples) in signals.links(0) {
            let (samples, place) = cut(input, samples);
            if samples.iter().all(|&sample| sample == Complex32::ZERO) {
                continue;
            }
            let window = &mut spectra[input * stride..][..self.size];
            if samples.len() == self.size {
                self.forward.apply(samples, window);
            } else {
                window.fill(Complex32::ZERO);
                window[place..place + samples.len()].copy_from_slice(samples);
                self.forward.in_place(window);
            }
            window.rotate_right(shift);
            self.starts[input] = Some(input * stride);
        }
    }

    /// One output's window and what that antenna hears, unless all is silent or it does not listen.
    ///
    /// `gains` has a row for each link, which covers the first `bins` bins of the rotated spectra and is padded with
    /// zeros to whole vectors.
    pub fn give<'s>(
        &mut self,
        signals: &'s mut Transmission,
        output: usize,
        gains: &[Complex32],
        bins: usize,
        shift: usize,
    ) -> Option<(&[Complex32], &'s mut [Complex32])> {
        let row = bins.next_multiple_of(WIDTH);
        self.offsets.clear();
        self.offsets
            .extend(signals.links(output).filter_map(|(input, link, _)| Some((self.starts[input]?, link * row))));
        let heard = signals.output(output).filter(|_| !self.offsets.is_empty())?;
        let window = self.output.first(self.size.next_multiple_of(WIDTH));
        sum_products(bytemuck::cast_slice(&self.spectra.0), gains, &self.offsets, &mut window[..row]);
        window[row..].fill(Complex32::ZERO);
        let window = &mut window[..self.size];
        window.rotate_left(shift);
        self.inverse.in_place(window);
        Some((window, heard))
    }
}
