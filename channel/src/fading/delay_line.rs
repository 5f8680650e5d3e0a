//! A tapped delay line whose taps fade, as a function of the seed and the time. A flat model has one tap.

use std::f64::consts::TAU;

use bytemuck::cast_slice_mut;
use num_complex::Complex32;

use super::jakes::Jakes;
use crate::geometry::{Dimensions, Geometry};
use crate::profile::Tap;
use crate::stream::Stream;
use crate::{ChannelConfig, ImpulseResponse};

/// The line of sight's Doppler shift over the largest, as in TR 38.901 clause 7.7.2.
const DIRECT_DOPPLER_SHARE: f64 = 0.7;

pub(super) struct DelayLine {
    pub doppler_hz: f64,
    /// The Doppler periods that would have passed by time 0, had the shift always been what it is now.
    periods_at_zero: f64,
    /// Without it, the taps are new for each draw and do not move.
    jakes: Option<Box<Jakes>>,
    seed: u64,
    taps: Vec<Tap>,
    delays_s: Vec<f64>,
    geometry: Geometry,
    /// One for each tap.
    matrices: Vec<Complex32>,
}

impl DelayLine {
    pub fn new(config: &ChannelConfig, dimensions: Dimensions, seed: u64, may_move: bool) -> Self {
        let taps = config.taps();
        Self {
            doppler_hz: config.doppler_hz,
            periods_at_zero: 0.0,
            jakes: may_move.then(|| Box::new(Jakes::new(seed))),
            seed,
            delays_s: taps.iter().map(|tap| tap.delay_s).collect(),
            geometry: Geometry::new(config, dimensions),
            matrices: vec![Complex32::ZERO; taps.len() * dimensions.coefficients()],
            taps,
        }
    }

    pub fn longest_delay_s(&self) -> f64 {
        self.delays_s.iter().copied().fold(0.0, f64::max)
    }

    pub fn profile(&self) -> (Vec<f64>, Vec<f32>) {
        (self.delays_s.clone(), self.taps.iter().map(|tap| tap.power() as f32).collect())
    }

    pub fn set_doppler_hz(&mut self, doppler_hz: f64, from_s: f64) {
        self.periods_at_zero += (self.doppler_hz - doppler_hz) * from_s;
        self.doppler_hz = doppler_hz;
    }

    pub fn write(&mut self, draw: u64, time_s: f64, response: &mut ImpulseResponse) {
        let periods = self.periods_at_zero + self.doppler_hz * time_s;
        match &mut self.jakes {
            Some(jakes) => jakes.read(periods, &mut self.matrices),
            None => Stream::Fading.open(self.seed, draw).fill(cast_slice_mut(&mut self.matrices)),
        }
        if !self.geometry.is_white() || self.taps[0].scattered != 1.0 {
            let direct_turn = crate::phasor(TAU * (DIRECT_DOPPLER_SHARE * periods).fract());
            let matrices = self.matrices.chunks_exact_mut(self.geometry.dimensions.coefficients());
            for (matrix, tap) in matrices.zip(&self.taps) {
                let (scattered, direct) = (tap.scattered.sqrt() as f32, tap.direct.sqrt() as f32);
                self.geometry.shape::<1>(cast_slice_mut(matrix), scattered, direct_turn * direct);
            }
        }
        response.add_matrices(&self.delays_s, &self.matrices);
    }
}
