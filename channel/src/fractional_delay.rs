//! Short filters that delay a band of frequencies by part of a sample.

use std::f64::consts::PI;

use blindlink_modem::{LANES, Ofdm};
use fearless_simd::{f32x16, prelude::*};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex32;

use crate::kernels::{WIDTH, alternating, vectors_mut};

/// A filter of this many samples, over the share of the band that is unused, errs by less than -70 dB in the rest.
const FILTER_SAMPLES: f64 = 4.6;
const LONGEST_FILTER: usize = 64;
/// Keeps the fit solvable where the band is narrow.
const DIAGONAL_LOADING: f64 = 1e-10;
/// A polynomial through the filters of this many delays gives those between them to -100 dB.
const NODES: usize = 8;

/// What a filter is fitted to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passband {
    /// The share of the sample rate, centred on the carrier.
    share: f64,
    /// The filter's samples, an even number.
    pub len: usize,
}

impl Passband {
    pub fn new(share: f64) -> Self {
        Self::within(share, LONGEST_FILTER)
    }

    /// The used subcarriers, with a filter that leaves half of the prefix to the echoes.
    pub fn of(ofdm: &Ofdm) -> Self {
        Self::within(ofdm.subcarriers as f64 / ofdm.fft_size as f64, ofdm.prefix / 2)
    }

    fn within(share: f64, longest: usize) -> Self {
        let wanted = (FILTER_SAMPLES / (1.0 - share)).ceil() as usize;
        Self { share, len: wanted.min(longest).clamp(4, LONGEST_FILTER).next_multiple_of(2) }
    }

    /// A filter reaches both ways from its delay, so to be causal every path is late by this many samples.
    pub fn latency(&self) -> usize {
        self.len / 2 - 1
    }
}

/// The least-squares filter for any fraction of a sample, as a polynomial in that fraction (Farrow's structure).
#[derive(Clone, Debug)]
pub(crate) struct FractionalDelay {
    nodes: [f32; NODES],
    /// Newton's coefficients for each vector of the filter, with every weight twice: for I and for Q.
    polynomials: Vec<[[f32; LANES]; NODES]>,
}

impl FractionalDelay {
    pub fn new(band: Passband) -> Self {
        let correlation = |lag: f64| sinc(band.share * lag);
        let gram = DMatrix::from_fn(band.len, band.len, |i, j| correlation(i as f64 - j as f64));
        let loaded = &gram + DMatrix::identity(band.len, band.len) * DIAGONAL_LOADING;
        let solver = loaded.cholesky().expect("a loaded Gram matrix is positive definite");
        let chebyshev = |node: usize| 0.5 - 0.5 * (PI * (node as f64 + 0.5) / NODES as f64).cos();
        let nodes: [f64; NODES] = std::array::from_fn(chebyshev);
        let mut differences = nodes.map(|fraction| {
            let centre = band.latency() as f64 + fraction;
            let fit = solver.solve(&DVector::from_fn(band.len, |at, _| correlation(at as f64 - centre)));
            let rms_gain = fit.dot(&(&gram * &fit)).sqrt();
            fit / rms_gain
        });
        for order in 1..NODES {
            for node in (order..NODES).rev() {
                differences[node] = (&differences[node] - &differences[node - 1]) / (nodes[node] - nodes[node - order]);
            }
        }
        let vector = |first: usize, weights: &DVector<f64>| {
            std::array::from_fn(|lane| weights.get(first + lane / 2).map_or(0.0, |&weight| weight as f32))
        };
        let polynomial = |first| differences.each_ref().map(|weights| vector(first, weights));
        Self {
            nodes: nodes.map(|node| node as f32),
            polynomials: (0..band.len).step_by(WIDTH).map(polynomial).collect(),
        }
    }

    /// Adds `gain` times the filter to the start of `out`, which has room for it in whole vectors.
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, fraction: f32, gain: Complex32, out: &mut [Complex32]) {
        let gain = alternating(simd, gain.re, gain.im);
        for (sum, terms) in vectors_mut(out).iter_mut().zip(&self.polynomials) {
            self.weights(simd, fraction, terms).mul_add(gain, f32x16::load_array_ref(simd, sum)).store_array(sum);
        }
    }

    /// The same for many gains, each with its own `out`. The filter is worked out once.
    #[inline(always)]
    pub fn add_to_each<'a, S: Simd>(
        &self,
        simd: S,
        fraction: f32,
        outputs: impl Iterator<Item = (Complex32, &'a mut [Complex32])>,
    ) {
        let mut filter = [f32x16::splat(simd, 0.0); LONGEST_FILTER / WIDTH];
        for (weights, terms) in filter.iter_mut().zip(&self.polynomials) {
            *weights = self.weights(simd, fraction, terms);
        }
        for (gain, out) in outputs {
            let gain = alternating(simd, gain.re, gain.im);
            for (sum, weights) in vectors_mut(out).iter_mut().zip(&filter[..self.polynomials.len()]) {
                weights.mul_add(gain, f32x16::load_array_ref(simd, sum)).store_array(sum);
            }
        }
    }

    /// One vector of the filter, from its polynomial's `terms`.
    #[inline(always)]
    fn weights<S: Simd>(&self, simd: S, fraction: f32, terms: &[[f32; LANES]; NODES]) -> f32x16<S> {
        let mut weights = f32x16::load_array_ref(simd, &terms[NODES - 1]);
        for node in (0..NODES - 1).rev() {
            weights = weights.mul_add(fraction - self.nodes[node], f32x16::load_array_ref(simd, &terms[node]));
        }
        weights
    }
}

/// The autocorrelation of a signal that fills the band evenly.
pub(crate) fn sinc(lag: f64) -> f64 {
    if lag == 0.0 { 1.0 } else { (PI * lag).sin() / (PI * lag) }
}
