//! A channel's coefficients through time, as a function of the seed and the sample index.

mod blocks;
mod layers;

use blindlink_modem::{Format, Waveform};
use num_complex::Complex32;

use crate::{ChannelConfig, FlatFading, Model};
pub(crate) use blocks::Blocks;
use layers::Layers;

/// Who looks at the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum View {
    /// The truth.
    Downlink,
    /// With the mismatch between the chains.
    Uplink,
    /// What the base station learns: aged, and with the mismatch and the error.
    Known,
}

pub(crate) enum Fading {
    /// Flat matrices that are drawn or played anew for each coherence interval.
    Blocks(Box<Blocks>),
    /// Everything else: a matrix for each tap or subcarrier, or one that moves.
    Layers(Box<Layers>),
}

impl Fading {
    /// `config` has passed its check.
    pub fn new(format: &Format, config: &ChannelConfig) -> Self {
        let by_subcarrier = matches!((&config.model, format.waveform), (Model::Trace(_), Waveform::Ofdm(_)));
        match FlatFading::new(config, format.users, 2) {
            Ok(flat) if !by_subcarrier => Self::Blocks(Box::new(Blocks::new(flat, config.seed))),
            _ => Self::Layers(Box::new(Layers::new(format, config))),
        }
    }

    /// The channel at the start of a coherence interval. Flat matrices may be followed by those of later intervals.
    pub fn held(&mut self, view: View, interval: u64) -> &[Complex32] {
        match self {
            Self::Blocks(blocks) => blocks.matrices_from(view, interval),
            Self::Layers(layers) => layers.at(view, interval, interval * layers.span),
        }
    }

    /// A moving channel's coefficients at any sample, with the impairments of one interval.
    pub fn moving(&mut self, view: View, interval: u64, sample: u64) -> &[Complex32] {
        match self {
            Self::Blocks(_) => unreachable!("a channel with Doppler is made of layers"),
            Self::Layers(layers) => layers.at(view, interval, sample),
        }
    }
}
