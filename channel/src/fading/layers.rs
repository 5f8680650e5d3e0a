//! Channels with a matrix for each tap or subcarrier, and channels that move.

use std::f64::consts::TAU;
use std::sync::Arc;

use blindlink_modem::{Format, Waveform};
use blindlink_trace::Trace;
use bytemuck::cast_slice_mut;
use num_complex::Complex32;

use super::View;
use crate::geometry::{Dimensions, Geometry};
use crate::jakes::Jakes;
use crate::knowledge::Knowledge;
use crate::profile::Tap;
use crate::stream::Stream;
use crate::{ChannelConfig, Model};

/// The line of sight's Doppler shift over the largest, as in TR 38.901 clause 7.7.2.
const DIRECT_DOPPLER_SHARE: f64 = 0.7;

enum Source {
    /// Taps that are drawn anew for each interval.
    Drawn,
    Moving(Box<Jakes>),
    /// A snapshot for each interval, with a layer for each used subcarrier.
    Trace(Arc<Trace>),
}

pub(crate) struct Layers {
    /// Samples in a coherence interval.
    pub span: u64,
    source: Source,
    taps: Vec<Tap>,
    geometry: Geometry,
    knowledge: Knowledge,
    /// Each layer's power.
    powers: Vec<f32>,
    seed: u64,
    periods_per_sample: f64,
    age_in_periods: f64,
    layers: Vec<Complex32>,
}

impl Layers {
    pub fn new(format: &Format, config: &ChannelConfig) -> Self {
        let dimensions = Dimensions { users: format.users, antennas: config.antennas, ue_antennas: 2 };
        let (source, taps) = match (&config.model, format.waveform) {
            (Model::Trace(trace), Waveform::Ofdm(ofdm)) => {
                (Source::Trace(Arc::clone(trace)), config.taps().repeat(ofdm.subcarriers))
            }
            _ if config.doppler_hz > 0.0 => (Source::Moving(Box::new(Jakes::new(config.seed))), config.taps()),
            _ => (Source::Drawn, config.taps()),
        };
        Self {
            span: config.span(format),
            source,
            geometry: Geometry::new(config, dimensions),
            knowledge: Knowledge::new(config, dimensions),
            powers: taps.iter().map(|tap| tap.power() as f32).collect(),
            seed: config.seed,
            periods_per_sample: config.doppler_hz / format.sample_rate_hz,
            age_in_periods: config.doppler_hz * config.csit_delay_ms / 1e3,
            layers: vec![Complex32::ZERO; taps.len() * dimensions.coefficients()],
            taps,
        }
    }

    /// The channel at a sample, as `[layer][user][base-station antenna][UE antenna]`.
    pub fn at(&mut self, view: View, interval: u64, sample: u64) -> &[Complex32] {
        let size = self.geometry.dimensions.coefficients();
        let age = if view == View::Known { self.age_in_periods } else { 0.0 };
        let periods = sample as f64 * self.periods_per_sample - age;
        match &mut self.source {
            Source::Drawn => Stream::Fading.open(self.seed, interval).fill(cast_slice_mut(&mut self.layers)),
            Source::Moving(jakes) => jakes.read(periods, &mut self.layers),
            Source::Trace(trace) => spread(trace, interval, size, &mut self.layers),
        }
        if !self.geometry.is_white() || self.taps[0].scattered != 1.0 {
            let direct_turn = crate::phasor(TAU * (DIRECT_DOPPLER_SHARE * periods).fract());
            for (layer, tap) in self.layers.chunks_exact_mut(size).zip(&self.taps) {
                let (scattered, direct) = (tap.scattered.sqrt() as f32, tap.direct.sqrt() as f32);
                self.geometry.shape::<1>(cast_slice_mut(layer), scattered, direct_turn * direct);
            }
        }
        if view != View::Downlink && !self.knowledge.is_exact() {
            self.knowledge.apply::<1>(view, self.seed, interval, &self.powers, cast_slice_mut(&mut self.layers));
        }
        &self.layers
    }
}

/// Spreads a snapshot's subcarriers evenly over the layers, each of which takes the nearest.
fn spread(trace: &Trace, frame: u64, size: usize, layers: &mut [Complex32]) {
    let (shape, used) = (trace.shape(), layers.len() / size);
    let time = (frame % shape.time as u64) as usize;
    for (subcarrier, layer) in layers.chunks_exact_mut(size).enumerate() {
        layer.copy_from_slice(trace.matrix(time, (2 * subcarrier + 1) * shape.subcarriers / (2 * used)));
    }
}
