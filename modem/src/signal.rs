//! Time-domain samples of several antennas.

use num_complex::{Complex32, Complex64};

use crate::simd::level;
use crate::vectorized;

/// A stretch of samples, antenna after antenna. It is made once and refilled for each frame.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal {
    antennas: usize,
    len: usize,
    samples: Vec<Complex32>,
}

impl Signal {
    /// Silence of `len` samples on each antenna.
    pub fn new(antennas: usize, len: usize) -> Self {
        Self { antennas, len, samples: vec![Complex32::ZERO; antennas * len] }
    }

    /// Changes the shape, keeping the allocation. The samples are then unspecified.
    pub fn reshape(&mut self, antennas: usize, len: usize) {
        (self.antennas, self.len) = (antennas, len);
        self.samples.resize(antennas * len, Complex32::ZERO);
    }

    /// The number of antennas.
    pub fn antennas(&self) -> usize {
        self.antennas
    }

    /// Samples on each antenna.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether an antenna has no samples.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// One antenna's samples.
    #[inline]
    pub fn antenna(&self, index: usize) -> &[Complex32] {
        &self.samples[index * self.len..][..self.len]
    }

    /// One antenna's samples, to write.
    #[inline]
    pub fn antenna_mut(&mut self, index: usize) -> &mut [Complex32] {
        &mut self.samples[index * self.len..][..self.len]
    }

    /// All samples, antenna after antenna.
    pub fn samples(&self) -> &[Complex32] {
        &self.samples
    }

    /// All samples, antenna after antenna, to write.
    pub fn samples_mut(&mut self) -> &mut [Complex32] {
        &mut self.samples
    }

    /// Turns sample n of each antenna by `phase` + n × `step` radians.
    #[doc(hidden)]
    pub fn turn(&mut self, phase: f64, step: f64) {
        const RUN: usize = 256;
        let phasors = |phase: f64, step: f64| {
            let step = Complex64::cis(step);
            std::iter::successors(Some(Complex64::cis(phase)), move |last| Some(last * step))
                .map(|phasor| Complex32::new(phasor.re as f32, phasor.im as f32))
        };
        let mut within = [Complex32::ZERO; RUN];
        within.iter_mut().zip(phasors(0.0, step)).for_each(|(to, phasor)| *to = phasor);
        vectorized!(level(), _simd => {
            for antenna in self.samples.chunks_mut(self.len.max(1)) {
                for (run, start) in antenna.chunks_mut(RUN).zip(phasors(phase, step * RUN as f64)) {
                    for (sample, within) in run.iter_mut().zip(&within) {
                        *sample *= start * within;
                    }
                }
            }
        });
    }
}
