//! The Fourier transforms of every crate.
//!
//! RustFFT is generic, so each crate that plans a transform compiles all of its algorithms again. Only this one does.

#[cfg(target_arch = "x86_64")]
mod avx512;

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{FftDirection, FftPlanner};

/// A transform of one size and direction, with its scratch space. It is not scaled.
#[derive(Clone)]
pub struct Fft(Plan);

#[derive(Clone)]
enum Plan {
    General(Arc<dyn rustfft::Fft<f32>>, Vec<Complex32>),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Plan),
}

impl Fft {
    /// From samples to bins.
    #[inline(never)]
    pub fn forward(size: usize) -> Self {
        Self::new(size, FftDirection::Forward)
    }

    /// From bins to samples.
    #[inline(never)]
    pub fn inverse(size: usize) -> Self {
        Self::new(size, FftDirection::Inverse)
    }

    fn new(size: usize, direction: FftDirection) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(plan) = avx512::Plan::new(size, direction == FftDirection::Inverse) {
            return Self(Plan::Avx512(plan));
        }
        let plan = FftPlanner::new().plan_fft(size, direction);
        let scratch = vec![Complex32::ZERO; plan.get_inplace_scratch_len().max(plan.get_immutable_scratch_len())];
        Self(Plan::General(plan, scratch))
    }

    /// Transforms `values`, which are of the planned size.
    pub fn in_place(&mut self, values: &mut [Complex32]) {
        match &mut self.0 {
            Plan::General(plan, scratch) => plan.process_with_scratch(values, scratch),
            #[cfg(target_arch = "x86_64")]
            Plan::Avx512(plan) => {
                plan.read(values);
                plan.write(values);
            }
        }
    }

    /// Writes the transform of `input` to `output`. Both are of the planned size.
    pub fn apply(&mut self, input: &[Complex32], output: &mut [Complex32]) {
        match &mut self.0 {
            Plan::General(plan, scratch) => plan.process_immutable_with_scratch(input, output, scratch),
            #[cfg(target_arch = "x86_64")]
            Plan::Avx512(plan) => {
                plan.read(input);
                plan.write(output);
            }
        }
    }
}
