//! Samples that are read a piece at a time.

use num_complex::Complex32;

use crate::Signal;

/// Several antennas' samples, in whatever form they came. A receiver takes each piece into the cache as it needs it,
/// so a frame never has to lie in memory as floats.
pub trait SampleSource: Sync {
    /// The antennas, and the samples on each.
    fn shape(&self) -> (usize, usize);

    /// Fills `out` with an antenna's samples from `start` on.
    fn read(&self, antenna: usize, start: usize, out: &mut [Complex32]);

    /// Adds them to `sums` instead.
    fn add_to(&self, antenna: usize, start: usize, sums: &mut [Complex32]);

    /// The same samples as a slice, for which `buffer` serves unless they are floats already.
    fn view<'a>(&'a self, antenna: usize, start: usize, buffer: &'a mut [Complex32]) -> &'a [Complex32] {
        self.read(antenna, start, buffer);
        buffer
    }
}

impl SampleSource for Signal {
    fn shape(&self) -> (usize, usize) {
        (self.antennas(), self.len())
    }

    fn read(&self, antenna: usize, start: usize, out: &mut [Complex32]) {
        out.copy_from_slice(&self.antenna(antenna)[start..][..out.len()]);
    }

    fn add_to(&self, antenna: usize, start: usize, sums: &mut [Complex32]) {
        let samples = &self.antenna(antenna)[start..][..sums.len()];
        sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
    }

    fn view<'a>(&'a self, antenna: usize, start: usize, buffer: &'a mut [Complex32]) -> &'a [Complex32] {
        &self.antenna(antenna)[start..][..buffer.len()]
    }
}
