//! An autoregressive model of the soundings, and the filters that read it between them.
//!
//! A sounding is y = h + w, with white noise w. The innovation e_n = Σ a_k y_(n-k), with a_0 = 1, is what the past
//! does not tell, and least squares forwards and backwards makes it smallest (the modified covariance method). With no
//! more innovations the model runs on to the soundings that are still to come. The channel at a time within the frame is
//! then a polynomial through those and the last few. Where the channel fills less than the band that the soundings
//! sample, this is close to the Wiener predictor for its true spectrum, whatever the shape.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::HISTORY;

/// The weights of the soundings, the latest first.
type Filter = [Complex64; HISTORY];

/// Noise is taken as at least this share of the channel's power, for single precision resolves no less.
const NOISE_FLOOR: f64 = 1e-6;
/// The polynomial passes through this many soundings on each side. It errs by -48 dB at 0.2 turns a frame.
const REACH: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Autoregression {
    coefficients: Vec<Complex64>,
    /// The variance of the innovation, and of the noise.
    pub error: f64,
    pub noise: f64,
    /// What the last sounding alone leaves of the next, at the best gain that a receiver could follow.
    pub error_if_held: f64,
    /// The middle of the spectrum, in radians a frame.
    centre: f64,
    follow_phase: bool,
}

impl Autoregression {
    /// Entry (i, j) of `covariance` is the mean of y_(n-i) conj(y_(n-j)). A dead link has no model.
    pub fn fit(covariance: &DMatrix<Complex64>, follow_phase: bool) -> Option<Self> {
        let (order, floor) = (covariance.nrows() - 1, NOISE_FLOOR * covariance[(0, 0)].re);
        let both_ways = DMatrix::from_fn(order + 1, order + 1, |i, j| {
            (covariance[(i, j)] + covariance[(order - j, order - i)]) / 2.0 + if i == j { floor } else { 0.0 }
        });
        let (power, lag) = (both_ways[(0, 0)].re, both_ways[(0, 1)]);
        let correlation = lag / (power * both_ways[(1, 1)].re).sqrt();
        let first_column = both_ways.cholesky()?.solve(&DVector::from_fn(order + 1, |i, _| f64::from(i == 0).into()));
        let error = Some(first_column[0].re.recip()).filter(|error| error.is_normal() && *error > 0.0)?;
        let a: Vec<_> = first_column.iter().map(|entry| entry.conj() * error).collect();
        // The spectrum is error / |A(f)|², and these are the Fourier coefficients of |A(f)|².
        let inverse: Vec<Complex64> =
            (0..=order).map(|lag| a[lag..].iter().zip(&a).map(|(later, a)| later * a.conj()).sum()).collect();
        let energy = 2.0 * inverse.iter().map(Complex64::norm_sqr).sum::<f64>() - inverse[0].norm_sqr();
        let held = if follow_phase { correlation.norm() } else { correlation.re.max(0.0) };
        Some(Self {
            error,
            // The spectrum's mean under the weight |A(f)|⁴, which picks out the floor between the channel's aliases.
            noise: error * inverse[0].re / energy,
            error_if_held: power * (1.0 - held * held),
            // A narrow spectrum shows its middle by its power, and a wide one by the gap opposite.
            centre: (correlation - inverse[1] / inverse[0].re).arg(),
            follow_phase,
            coefficients: a,
        })
    }

    pub fn order(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// The energy of one innovation, from the `product` y_(n-i) conj(y_(n-j)) of its soundings.
    pub fn miss(&self, product: impl Fn(usize, usize) -> Complex64) -> f64 {
        let a = || self.coefficients.iter().enumerate();
        a().map(|(i, left)| (left * a().map(|(j, right)| product(i, j) * right.conj()).sum::<Complex64>()).re).sum()
    }

    /// For each time, in frames after the last of so many `soundings`: the filter, and the variance of its error.
    pub fn filters(&self, times: &[f64], soundings: usize) -> impl Iterator<Item = (Filter, f32)> {
        let (a, past) = (&self.coefficients, soundings.min(REACH));
        // The channel at each sounding as a filter, from the earliest: first those that were made, then those to come.
        let mut nodes = vec![[Complex64::ZERO; HISTORY]; soundings];
        nodes.iter_mut().rev().enumerate().for_each(|(age, node)| node[age] = Complex64::ONE);
        for _ in 0..REACH {
            nodes.push(combine(a[1..].iter().map(|a| -a), nodes.iter().rev()));
        }
        // Of the last innovation, this share was noise. The earlier soundings weigh too little for theirs to matter.
        let noise_share = if soundings >= a.len() { self.noise / self.error } else { 0.0 };
        nodes[soundings - 1].iter_mut().zip(a).for_each(|(weight, a)| *weight -= a * noise_share);
        nodes.drain(..soundings - past);
        let places = move || (0..past + REACH).map(move |node| node as f64 + 1.0 - past as f64);
        let turns: Vec<_> = places().map(|place| Complex64::cis(-self.centre * place)).collect();
        times.iter().map(move |&time| {
            let turn = if self.follow_phase { Complex64::ONE } else { Complex64::cis(self.centre * time) };
            let lagrange = |place: f64| {
                places().filter(|&other| other != place).map(|other| (time - other) / (place - other)).product::<f64>()
            };
            let weights: Vec<_> = places().zip(&turns).map(|(place, back)| turn * back * lagrange(place)).collect();
            (combine(weights.iter().copied(), &nodes), self.error_of(&weights[past - 1..], noise_share) as f32)
        })
    }

    /// The error in a sum with these `weights` on the channel at the last sounding and at those to come.
    ///
    /// It is what the coming innovations add to that sum of soundings, less the soundings' own noise.
    fn error_of(&self, weights: &[Complex64], noise_share: f64) -> f64 {
        let (a, noise) = (&self.coefficients, self.noise);
        let mut error =
            noise * (weights.iter().map(Complex64::norm_sqr).sum::<f64>() - noise_share * weights[0].norm_sqr());
        // An innovation's weight in the sum, from the last one back.
        let mut reach = [Complex64::ZERO; REACH + 1];
        for step in (1..=REACH).rev() {
            reach[step] = weights[step] - a[1..].iter().zip(&reach[step + 1..]).map(|(a, r)| a * r).sum::<Complex64>();
            let with_noise: Complex64 = weights[..=step].iter().rev().zip(a).map(|(weight, a)| weight.conj() * a).sum();
            error += self.error * reach[step].norm_sqr() - 2.0 * noise * (reach[step] * with_noise).re;
        }
        error.max(0.0)
    }
}

fn combine<'a>(weights: impl Iterator<Item = Complex64>, filters: impl IntoIterator<Item = &'a Filter>) -> Filter {
    let mut sum = [Complex64::ZERO; HISTORY];
    for (weight, filter) in weights.zip(filters) {
        sum.iter_mut().zip(filter).for_each(|(sum, tap)| *sum += weight * tap);
    }
    sum
}
