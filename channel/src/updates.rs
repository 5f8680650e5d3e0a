//! Follows a changing channel from sample to sample: by straight lines between its updates, or in steps.

use std::ops::Range;

use num_complex::Complex32;

use crate::kernels::{Aligned, Ramp};

/// At this rate, the straight lines err by less than -60 dB.
pub(crate) const UPDATES_PER_PERIOD: f64 = 64.0;
/// A piece spans no more updates than hold this many coefficients, nor more than this many updates.
const PIECE_COEFFICIENTS: usize = 1 << 16;
const PIECE_UPDATES: usize = 256;
/// Threads are left without work sooner than more than this many coefficients are kept for them.
const KEPT_COEFFICIENTS: usize = 1 << 23;

/// A channel's coefficients at the updates around some pieces. Updates are counted from sample 0, so they do not
/// depend on how the samples are cut.
#[derive(Default)]
pub(crate) struct Updates {
    /// The samples from one to the next. A channel that stands still is read once.
    interval: Option<u64>,
    /// Whether each is held until the next.
    steps: bool,
    /// The numbers of those that have been read, which are the first of `values`.
    known: Range<u64>,
    values: Vec<Aligned>,
    /// The channel's sample index at the transmission's first sample, modulo 2^64.
    origin: u64,
}

impl Updates {
    /// Forgets the coefficients, and follows a channel of this speed from now on.
    pub fn restart(&mut self, doppler_hz: f64, sample_rate_hz: f64) {
        let interval = || (sample_rate_hz / doppler_hz / UPDATES_PER_PERIOD).clamp(1.0, u32::MAX.into()) as u64;
        (self.interval, self.steps, self.known) = ((doppler_hz > 0.0).then(interval), false, 0..0);
    }

    /// Forgets the coefficients, and follows a channel that is held for `span` samples at a time from now on.
    pub fn restart_in_steps(&mut self, span: u64) {
        (self.interval, self.steps, self.known) = (Some(span), true, 0..0);
    }

    /// Says that the channel's sample index is `time` at the transmission's sample `start`.
    pub fn align(&mut self, start: usize, time: u64) {
        self.origin = time.wrapping_sub(start as u64);
    }

    /// Takes the next pieces from `part`, as many as `threads` can be given updates of `coefficients` for.
    ///
    /// `end_of` says where a piece had best end. The cuts do not depend on the threads, and so neither does rounding.
    pub fn cut(
        &self,
        part: &mut Range<usize>,
        (coefficients, threads): (usize, usize),
        end_of: impl Fn(usize) -> usize,
    ) -> Vec<Range<usize>> {
        let in_piece = (PIECE_COEFFICIENTS / coefficients).clamp(1, PIECE_UPDATES);
        let in_all = (in_piece * threads).min(KEPT_COEFFICIENTS / coefficients).max(in_piece);
        let (mut pieces, last_start) = (Vec::new(), self.later_update(part.start, in_all - in_piece + 1));
        while part.start < part.end.min(last_start) {
            let mut end = end_of(part.start).min(self.later_update(part.start, in_piece));
            // A block ends at each update anyway, so to end there wastes no transform.
            if let Some(interval) = self.interval.filter(|_| end < part.end && self.later_update(part.start, 1) < end) {
                end -= (self.time(end) % interval) as usize;
            }
            pieces.push(part.start..end.min(part.end));
            part.start = end.min(part.end);
        }
        pieces
    }

    /// Makes sure of the updates that `pieces` need. `read` gives the coefficients at a sample index.
    pub fn read(&mut self, pieces: &[Range<usize>], mut read: impl FnMut(u64, &mut Aligned)) {
        let (Some(first), Some(last)) = (pieces.first(), pieces.last()) else { return };
        let (start, end) = (self.time(first.start), self.time(last.end - 1));
        let wanted = self.interval.map_or(0..1, |step| start / step..end / step + if self.steps { 1 } else { 2 });
        if self.known.contains(&wanted.start) {
            self.values.rotate_left((wanted.start - self.known.start) as usize);
            self.known.start = wanted.start;
        } else {
            self.known = wanted.start..wanted.start;
        }
        self.values.resize_with(self.values.len().max((wanted.end - wanted.start) as usize), Aligned::default);
        for number in self.known.end..wanted.end {
            let sample = self.interval.map_or(start, |interval| number * interval);
            read(sample, &mut self.values[(number - wanted.start) as usize]);
            self.known.end = number + 1;
        }
    }

    /// The sample of the `count`-th update after `start`, or one past every sample.
    pub fn later_update(&self, start: usize, count: usize) -> usize {
        let ahead = |interval: u64| interval.saturating_mul(count as u64) - self.time(start) % interval;
        self.interval.map_or(usize::MAX, |interval| start.saturating_add(ahead(interval) as usize))
    }

    /// The coefficients of each update, with their weight from the sample `start` up to the next update.
    pub fn weighted(&self, start: usize) -> impl Iterator<Item = (&[Complex32], Ramp)> + Clone {
        let earlier = self.interval.map_or(0, |interval| self.time(start) / interval - self.known.start) as usize;
        let (first, slope, count) = self.interval.filter(|_| !self.steps).map_or((0.0, 0.0, 1), |interval| {
            let slope = 1.0 / interval as f32;
            ((self.time(start) % interval) as f32 * slope, slope, 2)
        });
        let ramps = [Ramp { first: 1.0 - first, slope: -slope }, Ramp { first, slope }];
        self.values[earlier..][..count].iter().map(Aligned::samples).zip(ramps)
    }

    fn time(&self, sample: usize) -> u64 {
        self.origin.wrapping_add(sample as u64)
    }
}
