//! The convolution with a channel that may move, which the cell's air and [`Propagation`](crate::Propagation) share.

use std::ops::Range;

use blindlink_modem::simd::level;
use blindlink_modem::vectorized;
use num_complex::Complex32;

use crate::fractional_delay::Passband;
use crate::kernels::{Aligned, Ramp, WIDTH, add_products};
use crate::piece::{NOISE_CHUNK, Piece};
use crate::transforms::Transforms;
use crate::transmission::{Transmission, Worker};
use crate::updates::Updates;
use crate::{ImpulseResponse, Taps};

/// Convolves by overlap-save, or multiplies by a matrix where the channel is flat.
pub(crate) struct Convolver {
    response: ImpulseResponse,
    sample_rate_hz: f64,
    /// A flat channel has none.
    overlap: Option<Overlap>,
    transforms: Vec<Worker<Transforms>>,
    /// What one output hears through one update of a flat channel.
    faded: Vec<Worker<Vec<Complex32>>>,
}

/// The blocks of overlap-save.
#[derive(Clone, Copy)]
struct Overlap {
    size: usize,
    /// The earlier samples that a window starts with: the channel's memory, in whole vectors.
    lead: usize,
    /// The blocks that are multiplied together, for one reading of the links' spectra.
    batch: usize,
}

impl Convolver {
    /// Without a `band`, the channel is flat.
    pub fn new(taps: &dyn Taps, sample_rate_hz: f64, band: Option<Passband>) -> Self {
        let response = ImpulseResponse::new(taps.antennas(), taps.longest_delay_s(), sample_rate_hz, band);
        let overlap = band.map(|_| Overlap::new(response.len(), response.links()));
        Self { response, sample_rate_hz, overlap, transforms: Vec::new(), faded: Vec::new() }
    }

    /// The transform for a response of this length: at least three quarters of it is new samples.
    pub fn transform_size(len: usize) -> usize {
        (4 * len).max((8 * len).clamp(256, 512)).next_power_of_two()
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

    /// Carries a part of the samples. At each update's sample index, `read` calls [`response`](Self::response).
    pub fn carry(
        &mut self,
        signals: &mut Transmission,
        mut part: Range<usize>,
        updates: &mut Updates,
        mut read: impl FnMut(&mut Self, u64),
    ) {
        let (overlap, wanted, end) = (self.overlap, signals.piece_samples(), part.end);
        let load = (self.response.links() * overlap.map_or(1, |overlap| overlap.size), signals.pool.threads());
        while !part.is_empty() {
            let pieces = updates.cut(&mut part, load, |start| match overlap {
                // The first block follows silence, so it is the one that cannot share the work of its repeats.
                Some(overlap) if start == 0 && signals.repeats > 1 => overlap.hop(),
                Some(_) if end - start < wanted + wanted / 4 => end,
                Some(overlap) => start + wanted.next_multiple_of(overlap.batch * overlap.hop()),
                None => signals.stretch(start, wanted.next_multiple_of(NOISE_CHUNK) as u64).end,
            });
            updates.read(&pieces, |sample, out| {
                read(self, sample);
                self.arrange(signals, out);
            });
            match overlap {
                Some(overlap) => {
                    let (new, pieces) = (|| Transforms::new(overlap.size), (&*pieces, overlap.lead));
                    signals.share(&mut self.transforms, new, pieces, |own, piece| overlap.carry(own, piece, updates));
                }
                None => {
                    signals.share(&mut self.faded, Vec::new, (&pieces, 0), |own, piece| multiply(own, piece, updates))
                }
            }
        }
    }

    /// Turns the response into a matrix, or into each link's spectrum.
    fn arrange(&mut self, signals: &Transmission, out: &mut Aligned) {
        let Some(Overlap { size, .. }) = self.overlap else {
            let matrix = self.response.matrix().unwrap_or_default();
            return out.resize(matrix.len()).iter_mut().zip(matrix).for_each(|(to, from)| *to = *from * signals.gain);
        };
        let (workers, gain) = ((&mut self.transforms, || Transforms::new(size)), signals.gain / size as f32);
        Transforms::arrange(signals, workers, size, out, |link, forward, spectrum| {
            self.response.wrap(link, gain, spectrum);
            forward.in_place(spectrum);
        });
    }
}

fn multiply(faded: &mut Vec<Complex32>, piece: &mut Piece, updates: &Updates) {
    let mut start = piece.range.start;
    vectorized!(level(), simd => while start < piece.range.end {
        let end = piece.of.stretch(start, NOISE_CHUNK as u64).end.min(updates.later_update(start, 1));
        let (range, channels) = (start..end.min(piece.range.end), updates.weighted(start));
        start = range.end;
        faded.resize(range.len(), Complex32::ZERO);
        for output in 0..piece.of.links.outputs() {
            for (matrix, weight) in channels.clone() {
                let terms = piece.links(output, range.clone()).map(|(link, samples)| (matrix[link], samples));
                let Some(heard) = piece.heard(output, range.clone()) else { continue };
                if weight == Ramp::ONE {
                    add_products(simd, terms, heard);
                } else {
                    faded.fill(Complex32::ZERO);
                    add_products(simd, terms, faded);
                    weight.add(faded, heard);
                }
            }
        }
    });
}

impl Overlap {
    fn new(response_len: usize, links: usize) -> Self {
        let size = Convolver::transform_size(response_len);
        let batch = (links / 128).clamp(2, 8) / 2 * 2;
        Self { size, lead: (response_len - 1).next_multiple_of(WIDTH), batch }
    }

    /// The new samples in a window.
    fn hop(self) -> usize {
        self.size - self.lead
    }

    fn carry(self, transforms: &mut Transforms, piece: &mut Piece, updates: &Updates) {
        let (inputs, mut start) = (piece.of.links.inputs(), piece.range.start);
        while start < piece.range.end {
            let end = (start + self.batch * self.hop()).min(updates.later_update(start, 1)).min(piece.range.end);
            transforms.take((inputs, (end - start).div_ceil(self.hop())), |input, block| {
                let new = self.block(start..end, block);
                let missing = self.lead.saturating_sub(new.start);
                Some((piece.sent(input, new.start + missing - self.lead..new.end)?, missing))
            });
            self.add_outputs(transforms, piece, start..end, updates);
            // The echoes of the past are a pass of their own, so that they cannot touch the rounding of later samples.
            if let Some(past) = piece.of.past.filter(|_| start < self.lead) {
                let (missing, kept) = (self.lead - start, past.len().min(self.lead - start));
                transforms
                    .take((inputs, 1), |input, _| Some((&past.antenna(input)[past.len() - kept..], missing - kept)));
                self.add_outputs(transforms, piece, start..end.min(self.lead), updates);
            }
            start = end;
        }
    }

    /// The new samples of one of a batch's blocks.
    fn block(self, batch: Range<usize>, number: usize) -> Range<usize> {
        let start = batch.start + number * self.hop();
        start..batch.end.min(start + self.hop())
    }

    fn add_outputs(self, transforms: &mut Transforms, piece: &mut Piece, batch: Range<usize>, updates: &Updates) {
        let links = piece.of.links;
        for outputs in Transforms::groups(links) {
            if !outputs.clone().any(|output| piece.listens(output)) {
                continue;
            }
            for (spectra, weight) in updates.weighted(batch.start) {
                transforms.give((links.inputs(), outputs.clone()), spectra, |output, block, window| {
                    let new = self.block(batch.clone(), block);
                    for row in piece.rows(output) {
                        let Some(heard) = piece.heard(row, new.clone()) else { continue };
                        weight.after(new.start - batch.start).add(&window[self.lead..], heard);
                    }
                });
            }
        }
    }
}
