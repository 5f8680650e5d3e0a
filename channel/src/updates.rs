//! Follows a moving channel from sample to sample, by straight lines between its updates.

use num_complex::Complex32;

use crate::kernels::Ramp;

/// At this rate, the straight lines err by less than -60 dB.
pub(crate) const UPDATES_PER_PERIOD: f64 = 64.0;

/// A channel's coefficients at the two updates around a stretch of samples. Updates are counted from sample 0, so they
/// do not depend on how the samples are cut.
#[derive(Default)]
pub(crate) struct Updates {
    /// The samples from one to the next. A channel that stands still is read once.
    interval: Option<u64>,
    /// The sample index of the earlier update, if it has been read.
    earlier: Option<u64>,
    values: [Vec<Complex32>; 2],
}

impl Updates {
    /// Forgets the coefficients, and follows a channel of this speed from now on.
    pub fn restart(&mut self, doppler_hz: f64, sample_rate_hz: f64) {
        let interval = || (sample_rate_hz / doppler_hz / UPDATES_PER_PERIOD).clamp(1.0, u32::MAX.into()) as u64;
        (self.interval, self.earlier) = ((doppler_hz > 0.0).then(interval), None);
    }

    /// Moves to a sample index, and gives the samples from there to the next update.
    ///
    /// `read` gives the coefficients at a sample index.
    pub fn seek(&mut self, sample: u64, mut read: impl FnMut(u64, &mut Vec<Complex32>)) -> usize {
        let Some(interval) = self.interval else {
            if self.earlier.replace(sample).is_none() {
                read(sample, &mut self.values[0]);
            }
            return usize::MAX;
        };
        let earlier = sample / interval * interval;
        let before = self.earlier.replace(earlier);
        if before != Some(earlier) {
            if before.is_some_and(|before| before + interval == earlier) {
                self.values.swap(0, 1);
            } else {
                read(earlier, &mut self.values[0]);
            }
            read(earlier + interval, &mut self.values[1]);
        }
        (earlier + interval - sample) as usize
    }

    /// The coefficients of each update, with their weight from this sample index on.
    pub fn weighted(&self, sample: u64) -> impl Iterator<Item = (&[Complex32], Ramp)> + Clone {
        let (first, slope, count) = self.interval.map_or((0.0, 0.0, 1), |interval| {
            let slope = 1.0 / interval as f32;
            ((sample % interval) as f32 * slope, slope, 2)
        });
        let ramps = [Ramp { first: 1.0 - first, slope: -slope }, Ramp { first, slope }];
        self.values.iter().map(Vec::as_slice).zip(ramps).take(count)
    }
}
