//! The Fourier transforms of every crate.
//!
//! RustFFT is generic, so each crate that plans a transform compiles all of its algorithms again. Only this one does.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{FftDirection, FftPlanner};

/// A transform of one size and direction, with its scratch space. It is not scaled.
#[derive(Clone)]
pub struct Fft {
    plan: Arc<dyn rustfft::Fft<f32>>,
    scratch: Vec<Complex32>,
}

impl Fft {
    /// From samples to bins.
    pub fn forward(size: usize) -> Self {
        Self::new(size, FftDirection::Forward)
    }

    /// From bins to samples.
    pub fn inverse(size: usize) -> Self {
        Self::new(size, FftDirection::Inverse)
    }

    #[inline(never)]
    fn new(size: usize, direction: FftDirection) -> Self {
        let plan = FftPlanner::new().plan_fft(size, direction);
        let scratch = vec![Complex32::ZERO; plan.get_inplace_scratch_len().max(plan.get_immutable_scratch_len())];
        Self { plan, scratch }
    }

    /// Transforms `values`, which are of the planned size.
    pub fn in_place(&mut self, values: &mut [Complex32]) {
        self.plan.process_with_scratch(values, &mut self.scratch);
    }

    /// Writes the transform of `input` to `output`. Both are of the planned size.
    pub fn apply(&mut self, input: &[Complex32], output: &mut [Complex32]) {
        self.plan.process_immutable_with_scratch(input, output, &mut self.scratch);
    }
}
