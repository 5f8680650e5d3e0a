//! The three ways in which a cell's samples meet its channel.

use std::ops::Range;

use blindlink_modem::{Fft, Format, Ofdm, Waveform};
use num_complex::Complex32;

use super::blocks::SharedBlocks;
use super::observed::{Look, Observed};
use super::per_subcarrier::PerSubcarrier;
use crate::convolution::Convolver;
use crate::fractional_delay::Passband;
use crate::geometry::Dimensions;
use crate::kernels::{Aligned, WIDTH};
use crate::survey::Survey;
use crate::transmission::Transmission;
use crate::updates::Updates;
use crate::{ChannelConfig, Fading, FlatFading, ImpulseResponse, Model, Taps};

pub(super) enum Medium {
    /// Flat matrices that are drawn or played anew for each coherence interval, which may be as short as a block.
    Blocks(Box<SharedBlocks>),
    /// A channel with echoes, or one that moves.
    Taps(Box<(Observed, Convolver, Option<Symbol>)>),
    /// A trace of frequency responses, with OFDM.
    PerSubcarrier(Box<PerSubcarrier>),
}

impl Medium {
    /// `config` has passed its check.
    pub fn new(format: &Format, config: &ChannelConfig, survey: &Survey) -> Self {
        let dimensions = Dimensions::of_cell(format.users, config.antennas, 2);
        let ofdm = if let Waveform::Ofdm(ofdm) = format.waveform { Some(ofdm) } else { None };
        if let (Model::Trace(trace), Some(ofdm)) = (&config.model, ofdm) {
            return Self::PerSubcarrier(Box::new(PerSubcarrier::new(trace, format, config, dimensions, ofdm, survey)));
        }
        if config.is_flat_block_fading() {
            return Self::Blocks(Box::new(SharedBlocks::new(FlatFading::build(config, dimensions), config.seed)));
        }
        let taps = Observed::new(config, Fading::of_cell(config, dimensions, survey), dimensions);
        let ofdm = ofdm.filter(|_| config.model.has_echoes());
        let convolver = Convolver::new(&taps, format.sample_rate_hz, ofdm.as_ref().map(Passband::of));
        Self::Taps(Box::new((taps, convolver, ofdm.map(Symbol::new))))
    }

    /// How fast the channel moves.
    pub fn doppler_hz(&self) -> f64 {
        match self {
            Self::Blocks(_) => 0.0,
            Self::Taps(parts) => parts.0.doppler_hz(),
            Self::PerSubcarrier(medium) => medium.snapshots.doppler_hz(),
        }
    }

    /// The samples of one frame that echo into the next.
    pub fn memory(&self) -> usize {
        if let Self::Taps(parts) = self { parts.1.memory() } else { 0 }
    }

    /// Carries a part of the samples. `look` says how the channel is looked at for the update of a sample index.
    ///
    /// Blocks take the look of index 0 for the whole part.
    pub fn carry(
        &mut self,
        signals: &mut Transmission,
        part: Range<usize>,
        updates: &mut Updates,
        look: impl Fn(u64) -> Look,
    ) {
        match self {
            Self::Blocks(blocks) => blocks.carry(signals, part, look(0).view, look(0).interval),
            Self::Taps(parts) => parts.1.carry(signals, part, updates, |convolver, sample| {
                let look = look(sample);
                convolver.response(parts.0.seen_by(look), look.sample);
            }),
            Self::PerSubcarrier(medium) => medium.carry(signals, part, updates, look),
        }
    }

    /// Sets `out` to each link's impulse response and gives its length, if that is less than a symbol's subcarriers.
    pub fn impulse_responses(&mut self, look: Look, out: &mut Vec<Complex32>) -> Option<usize> {
        let Self::Taps(parts) = self else { return None };
        let (taps, convolver, symbol) = &mut **parts;
        symbol.as_ref().filter(|symbol| convolver.memory() + 1 < symbol.subcarriers)?;
        let response = convolver.response(taps.seen_by(look), look.sample);
        out.clear();
        (0..response.links()).for_each(|link| out.extend_from_slice(response.link(link)));
        Some(response.len())
    }

    /// Appends a flat channel's matrix to `out`, or else one for each used subcarrier.
    pub fn append_matrices(&mut self, look: Look, out: &mut Vec<Complex32>) {
        match self {
            Self::Blocks(blocks) => out.extend_from_slice(blocks.matrices(look.view, look.interval, 1)),
            Self::Taps(parts) => {
                let (taps, convolver, symbol) = &mut **parts;
                let response = convolver.response(taps.seen_by(look), look.sample);
                match symbol {
                    Some(symbol) => symbol.append_matrices(response, out),
                    None => out.extend_from_slice(response.matrix().unwrap_or_default()),
                }
            }
            Self::PerSubcarrier(medium) => out.extend_from_slice(medium.matrices(look)),
        }
    }
}

/// Finds what an impulse response does to the subcarriers of an OFDM symbol.
pub(super) struct Symbol {
    subcarriers: usize,
    forward: Fft,
    size: usize,
    /// Those of the links that fill a cache line of a matrix.
    spectra: Aligned,
}

impl Symbol {
    fn new(Ofdm { fft_size, subcarriers, .. }: Ofdm) -> Self {
        Self { subcarriers, forward: Fft::forward(fft_size), size: fft_size, spectra: Aligned::default() }
    }

    fn append_matrices(&mut self, response: &ImpulseResponse, out: &mut Vec<Complex32>) {
        let (first, links, size) = (out.len(), response.links(), self.size);
        out.resize(first + self.subcarriers * links, Complex32::ZERO);
        for start in (0..links).step_by(WIDTH) {
            // The padding keeps the same bin of all spectra from falling in one set of the cache.
            let (count, stride) = (WIDTH.min(links - start), size + WIDTH);
            let spectra = self.spectra.resize(count * stride);
            for (link, spectrum) in (start..).zip(spectra.chunks_exact_mut(stride)) {
                response.wrap(link, Complex32::ONE, &mut spectrum[..size]);
                self.forward.in_place(&mut spectrum[..size]);
            }
            let bins = (size - self.subcarriers / 2..size).chain(0..size);
            for (matrix, bin) in out[first..].chunks_exact_mut(links).zip(bins) {
                matrix[start..][..count].iter_mut().zip(0..).for_each(|(to, link)| *to = spectra[link * stride + bin]);
            }
        }
    }
}
