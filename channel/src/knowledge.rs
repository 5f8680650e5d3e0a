//! How the channel that the base station learns differs from the true one.

use std::f32::consts::{LN_10, SQRT_2};

use blindlink_modem::LANES;
use num_complex::Complex32;

use crate::geometry::{Coefficient, Dimensions};
use crate::stream::Stream;
use crate::{ChannelConfig, Csit, Gaussian};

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

#[derive(Clone, Debug)]
pub(crate) struct Knowledge {
    seed: u64,
    age_s: f64,
    dimensions: Dimensions,
    /// The standard deviations of the chains' mismatch: nepers as the real part, radians as the imaginary part.
    mismatch: Complex32,
    /// The share of the true amplitude that is kept: 1, or 0 for an unrelated channel.
    kept: f32,
    /// The error's RMS amplitude.
    error: f32,
}

impl Knowledge {
    pub fn new(config: &ChannelConfig, dimensions: Dimensions) -> Self {
        let nepers = config.mismatch_gain_db as f32 * LN_10 / 20.0;
        let mismatch = Complex32::new(nepers, config.mismatch_phase_deg.to_radians() as f32);
        let (kept, error) = match config.csit {
            Csit::None => (0.0, 1.0),
            _ => (1.0, config.csit_error_db.map_or(0.0, crate::amplitude)),
        };
        Self { seed: config.seed, age_s: config.csit_delay_ms / 1e3, dimensions, mismatch, kept, error }
    }

    /// Whether [`Self::apply`] changes nothing.
    pub fn sees_exactly(&self, view: View) -> bool {
        match view {
            View::Downlink => true,
            View::Uplink => self.mismatch == Complex32::ZERO,
            View::Known => self.mismatch == Complex32::ZERO && self.error == 0.0,
        }
    }

    /// How far into the past a view looks.
    pub fn age_s(&self, view: View) -> f64 {
        if view == View::Known { self.age_s } else { 0.0 }
    }

    /// Turns true matrices, which hold these shares of the power, into an impaired view's in the air's draw `index`.
    pub fn apply<const W: usize>(
        &self,
        view: View,
        index: u64,
        powers: impl IntoIterator<Item = f32>,
        matrices: &mut [Coefficient<W>],
    ) {
        self.add_mismatch(&mut Stream::Mismatch.open(self.seed, index), matrices);
        if view == View::Known {
            let mut source = Stream::KnowledgeError.open(self.seed, index);
            for (matrix, power) in matrices.chunks_exact_mut(self.dimensions.coefficients()).zip(powers) {
                self.add_error(&mut source, power, matrix);
            }
        }
    }

    /// Scales each antenna's coefficients by a mismatch of its own, the same in all of `matrices`.
    pub fn add_mismatch<const W: usize>(&self, source: &mut Gaussian, matrices: &mut [Coefficient<W>]) {
        if self.mismatch == Complex32::ZERO {
            return;
        }
        let Dimensions { users, antennas, .. } = self.dimensions;
        let (columns, per_user) = (self.dimensions.columns, self.dimensions.per_user());
        for antenna in 0..antennas {
            let factors = self.draw_mismatch(source);
            for row in matrices.chunks_exact_mut(columns).skip(antenna).step_by(antennas) {
                row.iter_mut().for_each(|coefficient| scale(coefficient, &factors));
            }
        }
        for (user, column) in (0..users).flat_map(|user| (0..columns).map(move |column| (user, column))) {
            let factors = self.draw_mismatch(source);
            for rows in matrices.chunks_exact_mut(per_user).skip(user).step_by(users) {
                rows[column..].iter_mut().step_by(columns).for_each(|coefficient| scale(coefficient, &factors));
            }
        }
    }

    /// Adds the error to coefficients that hold this share of the channel's power.
    pub fn add_error<const W: usize>(&self, source: &mut Gaussian, share: f32, matrices: &mut [Coefficient<W>]) {
        if self.error == 0.0 {
            return;
        }
        let amplitude = self.error * share.sqrt();
        let mut errors = [0.0; 16 * Gaussian::STEP];
        for parts in matrices.as_flattened_mut().as_flattened_mut().chunks_mut(errors.len()) {
            source.fill(&mut errors[..parts.len()]);
            for (part, error) in parts.iter_mut().zip(&errors) {
                *part = *part * self.kept + error * amplitude;
            }
        }
    }

    fn draw_mismatch<const W: usize>(&self, source: &mut Gaussian) -> [Complex32; W] {
        let mut normals = [[0.0; LANES]; 2];
        source.fill(normals.as_flattened_mut());
        let deviation = self.mismatch * SQRT_2;
        std::array::from_fn(|lane| {
            Complex32::new(normals[0][lane] * deviation.re, normals[1][lane] * deviation.im).exp()
        })
    }
}

fn scale<const W: usize>([re, im]: &mut Coefficient<W>, factors: &[Complex32; W]) {
    for lane in 0..W {
        let product = Complex32::new(re[lane], im[lane]) * factors[lane];
        (re[lane], im[lane]) = (product.re, product.im);
    }
}
