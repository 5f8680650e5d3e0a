//! From the inputs' samples to the outputs', by a matrix product in the frequency domain.

use std::ops::Range;

use blindlink_modem::Fft;
use num_complex::Complex32;

use crate::kernels::{Aligned, WIDTH};
use crate::products::{Product, group_size, place_gains};
use crate::transmission::{Links, Transmission, Worker};

/// Holds the spectra of some blocks of each input, and makes each output's blocks from them. No transform is scaled.
pub(crate) struct Transforms {
    size: usize,
    /// The gains cover so many bins, from the one that is `shift` below the carrier.
    bins: usize,
    shift: usize,
    forward: Fft,
    inverse: Fft,
    blocks: usize,
    /// The inputs that were not silent, and their spectra.
    active: Vec<usize>,
    sent: Aligned,
    heard: Aligned,
}

impl Transforms {
    /// For the whole band, from the carrier up.
    pub fn new(size: usize) -> Self {
        Self::of_band(size, size, 0)
    }

    /// For `bins` of `size`, from the one that is `shift` below the carrier. The others are dropped.
    pub fn of_band(size: usize, bins: usize, shift: usize) -> Self {
        let (forward, inverse, (active, sent, heard)) = (Fft::forward(size), Fft::inverse(size), Default::default());
        Self { size, bins, shift, forward, inverse, blocks: 0, active, sent, heard }
    }

    /// Sets `gains` to what [`give`](Self::give) takes. `write` gives the `bins` of the link at a place in a matrix.
    pub fn arrange(
        signals: &Transmission,
        (workers, new): (&mut Vec<Worker<Self>>, impl Fn() -> Self),
        bins: usize,
        gains: &mut Aligned,
        write: impl Fn(usize, &mut Fft, &mut [Complex32]) + Sync,
    ) {
        let (links, row) = (signals.links, bins.next_multiple_of(WIDTH));
        let (inputs, group) = (links.inputs(), group_size(links.outputs()));
        let groups = gains.resize(inputs * links.outputs() * row).chunks_exact_mut(inputs * group * row).enumerate();
        let work = |Worker { own, .. }: &mut Worker<Self>, (number, gains): (usize, &mut [Complex32])| {
            let spectrum = own.heard.resize(row);
            spectrum[bins..].fill(Complex32::ZERO);
            for link in 0..inputs * group {
                write(
                    links.place(link / group, number * group + link % group),
                    &mut own.forward,
                    &mut spectrum[..bins],
                );
                place_gains(spectrum, link, gains);
            }
        };
        signals.pool.for_each_with(workers, || new().into(), groups, work);
    }

    /// The outputs that [`give`](Self::give) takes at once.
    pub fn groups(links: Links) -> impl Iterator<Item = Range<usize>> {
        let group = group_size(links.outputs());
        (0..links.outputs()).step_by(group).map(move |first| first..first + group)
    }

    /// Takes the spectra of so many blocks of each input.
    ///
    /// `cut` gives the samples of an input's block, and their place in a window that is silent elsewhere.
    pub fn take<'a>(
        &mut self,
        (inputs, blocks): (usize, usize),
        cut: impl Fn(usize, usize) -> Option<(&'a [Complex32], usize)>,
    ) {
        let sounds = |(samples, _): (&[Complex32], usize)| samples.iter().any(|&sample| sample != Complex32::ZERO);
        self.blocks = blocks;
        self.active.clear();
        self.active.extend((0..inputs).filter(|&input| (0..blocks).filter_map(|block| cut(input, block)).any(sounds)));
        let stride = self.stride();
        let mut windows = self.sent.resize(self.active.len() * blocks * stride).chunks_exact_mut(stride);
        for &input in &self.active {
            for (block, window) in (0..blocks).zip(&mut windows) {
                let ((samples, place), window) = (cut(input, block).unwrap_or_default(), &mut window[..self.size]);
                if samples.len() == self.size {
                    self.forward.apply(samples, window);
                } else {
                    window.fill(Complex32::ZERO);
                    window[place..place + samples.len()].copy_from_slice(samples);
                    self.forward.in_place(window);
                }
                window.rotate_right(self.shift);
            }
        }
    }

    /// Passes `add` the window of each of a group's outputs and each block, unless all is silent.
    pub fn give(
        &mut self,
        (inputs, outputs): (usize, Range<usize>),
        gains: &[Complex32],
        mut add: impl FnMut(usize, usize, &[Complex32]),
    ) {
        if self.active.is_empty() {
            return;
        }
        let (row, stride, blocks) = (self.bins.next_multiple_of(WIDTH), self.stride(), self.blocks);
        let heard = self.heard.resize(outputs.len() * blocks * stride);
        let gains = &gains[outputs.start * inputs * row..outputs.end * inputs * row];
        let product = Product { active: &self.active, inputs, outputs: outputs.len(), blocks, stride };
        product.multiply(gains, self.sent.samples(), heard);
        for (place, window) in heard.chunks_exact_mut(stride).enumerate() {
            let window = &mut window[..self.size];
            window[self.bins..].fill(Complex32::ZERO);
            window.rotate_left(self.shift);
            self.inverse.in_place(window);
            add(outputs.start + place / blocks, place % blocks, window);
        }
    }

    /// One more vector than a spectrum needs, or else the same bin of all would fall in one set of the cache.
    fn stride(&self) -> usize {
        self.size.next_multiple_of(WIDTH) + WIDTH
    }
}
