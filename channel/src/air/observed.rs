//! A cell's taps as one end sees them.

use num_complex::Complex32;

use crate::geometry::Dimensions;
use crate::knowledge::{Knowledge, View};
use crate::{ChannelConfig, Fading, ImpulseResponse, Taps};

/// Who looks at the channel, and when.
#[derive(Clone, Copy, Debug)]
pub(super) struct Look {
    pub view: View,
    /// The coherence interval, which fixes the impairments.
    pub interval: u64,
    /// Which of the channel's independent draws is played.
    pub draw: u64,
    /// The sample index within that draw.
    pub sample: u64,
}

/// The true taps, with the age, the mismatch and the error of a [`View`].
pub(super) struct Observed {
    fading: Fading,
    knowledge: Knowledge,
    view: View,
    interval: u64,
    /// The error has the channel's delay profile: these delays, with these powers.
    profile: (Vec<f64>, Vec<f32>),
    /// The error at each of those delays, and last the factor on each link.
    impairments: Vec<Complex32>,
}

impl Observed {
    pub fn new(config: &ChannelConfig, fading: Fading, dimensions: Dimensions) -> Self {
        let (knowledge, profile) = (Knowledge::new(config, dimensions), fading.profile());
        Self { fading, knowledge, view: View::Downlink, interval: 0, profile, impairments: Vec::new() }
    }

    pub fn seen_by(&mut self, look: Look) -> &mut Self {
        (self.view, self.interval, self.fading.draw) = (look.view, look.interval, look.draw);
        self
    }
}

impl Taps for Observed {
    fn antennas(&self) -> (usize, usize) {
        self.fading.antennas()
    }

    fn longest_delay_s(&self) -> f64 {
        self.fading.longest_delay_s()
    }

    fn doppler_hz(&self) -> f64 {
        self.fading.doppler_hz()
    }

    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
        self.fading.write(time_s - self.knowledge.age_s(self.view), response);
        if self.knowledge.sees_exactly(self.view) {
            return;
        }
        if let Some(matrix) = response.matrix() {
            return self.knowledge.apply::<1>(self.view, self.interval, [1.0], bytemuck::cast_slice_mut(matrix));
        }
        // What the impairments make of zeros is their error, and what they make of ones with no error is their factor.
        let ((delays_s, powers), links) = (&self.profile, response.links());
        self.impairments.clear();
        self.impairments.resize(powers.len() * links, Complex32::ZERO);
        self.impairments.resize((powers.len() + 1) * links, Complex32::ONE);
        let powers = powers.iter().copied().chain([0.0]);
        self.knowledge.apply::<1>(self.view, self.interval, powers, bytemuck::cast_slice_mut(&mut self.impairments));
        let (errors, factors) = self.impairments.split_at(delays_s.len() * links);
        response.scale(factors);
        response.add_matrices(delays_s, errors);
    }
}
