//! How cleanly an OFDM frame's sync word comes out of the two additions, once a clock's turn is taken off.
//!
//! A pair of symbols is a vector of four real numbers. The gain is the sum of its parts *along* the pairs that were
//! sent, and the rest is the power *across* them. The merit is gain^2 / rest.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::PI;

use num_complex::Complex32;

use super::NOISE_FLOOR;
use crate::sync::sync_pair;
use crate::{Format, Symbols};

/// The phase, frequency, timing and drift of [the turn](super::timing), in radians.
pub(super) type Clock = [f64; 4];

/// The most tries in one climb. From the search's grid it takes about four.
const MAX_STEPS: usize = 12;
/// A climb ends on a step that would raise the merit by less than this share.
const SETTLED: f64 = 1e-4;

type Pair = [Complex32; 2];

#[derive(Clone)]
struct Block {
    place: usize,
    /// Counted from the carrier.
    subcarrier: isize,
    /// At unit energy.
    sent: Pair,
    /// For each slot, what each of the clock's numbers is multiplied by in its turn.
    levers: [[f32; 4]; 2],
    /// Each slot's share of the two additions.
    heard: [Pair; 2],
}

impl Block {
    /// With the clock's turn taken off: the pair, and how fast it changes as each slot is turned further.
    fn combine(&self, clock: &Clock) -> (Pair, [Pair; 2]) {
        let turn =
            |slot: usize| self.levers[slot].iter().zip(clock).map(|(&lever, x)| f64::from(lever) * x).sum::<f64>();
        // The second slot is conjugated, so its turn goes the other way.
        let [first, second] = [(0, -1.0), (1, 1.0)].map(|(slot, sign)| {
            let phasor = Complex32::cis((sign * turn(slot)) as f32);
            self.heard[slot].map(|symbol| symbol * phasor)
        });
        let slopes = [first.map(|symbol| -Complex32::I * symbol), second.map(|symbol| Complex32::I * symbol)];
        (add(first, second, 1.0), slopes)
    }

    /// A pair's part along the one that was sent, and its part across.
    fn split(&self, pair: Pair) -> (f32, Pair) {
        let along = dot(pair, self.sent);
        (along, add(pair, self.sent, -along))
    }
}

#[derive(Clone)]
pub(super) struct SyncWord(Vec<Block>);

/// The word's merit at one clock, and Newton's step from there.
struct Fit {
    merit: f64,
    gain: f64,
    step: Clock,
    /// The share by which the step should raise the merit.
    promise: f64,
}

impl SyncWord {
    pub fn new(format: &Format, user: usize) -> Self {
        let columns = format.grid(format.frame).1;
        let block = |block| {
            let place = format.place(block);
            let subcarrier = (place % columns) as isize - (columns / 2) as isize;
            let band = subcarrier as f32 / columns as f32;
            let levers = [0, 1].map(|slot| format.slot_time(place, slot)).map(|time| [1.0, time, band, time * band]);
            let sent = sync_pair(user, block).map(|symbol| symbol * FRAC_1_SQRT_2);
            Block { place, subcarrier, sent, levers, heard: Default::default() }
        };
        Self((0..format.sync_blocks).map(block).collect())
    }

    /// Takes the word's blocks from each antenna's slots.
    pub fn read(&mut self, slots: &[Symbols; 2]) {
        for block in &mut self.0 {
            let [[r11, r21], [r12, r22]] = slots.each_ref().map(|slots| slots.get(block.place));
            block.heard = [[r11, r12], [r22.conj(), -r21.conj()]];
        }
    }

    /// With a frequency taken off, each block's subcarrier and two numbers c1 and c2. Taking off a further turn e gives
    /// the block a gain of Re(c1 exp(-ie)), and lowers its rest by Re(c2 exp(-2ie)) from the mean over all turns.
    pub fn harmonics(&self, frequency: f64) -> impl Iterator<Item = (isize, [Complex32; 2])> {
        self.0.iter().map(move |block| {
            let (pair, [first, second]) = block.combine(&[0.0, frequency, 0.0, 0.0]);
            let ((y_along, y), (z_along, z)) = (block.split(pair), block.split(add(first, second, 1.0)));
            let rest = Complex32::new((dot(z, z) - dot(y, y)) / 2.0, -dot(y, z));
            (block.subcarrier, [Complex32::new(y_along, z_along), rest])
        })
    }

    /// The peak that `clock` is on: its merit and its clock. Silence, or samples that are not numbers, give zeros.
    pub fn climb(&self, mut clock: Clock) -> (f64, Clock) {
        let mut best = self.fit(&clock);
        if !best.merit.is_normal() {
            return Default::default();
        }
        for _ in 0..MAX_STEPS {
            if best.promise < SETTLED {
                break;
            }
            let further = std::array::from_fn(|index| clock[index] + best.step[index]);
            let fit = self.fit(&further);
            if fit.merit > best.merit {
                (clock, best) = (further, fit);
            } else {
                (best.step, best.promise) = (best.step.map(|step| step / 2.0), best.promise / 2.0);
            }
        }
        // Half a turn only changes the gain's sign.
        clock[0] += if best.gain < 0.0 { PI } else { 0.0 };
        (best.merit, clock)
    }

    fn fit(&self, clock: &Clock) -> Fit {
        let (mut gain, mut rest, mut energy) = (0.0, 0.0, 0.0);
        let (mut gain_slope, mut rest_slope, mut curvature) = ([0.0; 4], [0.0; 4], [[0.0; 4]; 4]);
        for block in &self.0 {
            let (pair, [first, second]) = block.combine(clock);
            let ((along, across), [early, late]) = (block.split(pair), block.levers);
            let slopes: [_; 4] =
                std::array::from_fn(|index| block.split(add(first.map(|z| z * early[index]), second, late[index])));
            gain += f64::from(along);
            rest += f64::from(dot(across, across));
            energy += f64::from(dot(first, first) + dot(second, second));
            for (row, &(slope_along, slope)) in slopes.iter().enumerate() {
                gain_slope[row] += f64::from(slope_along);
                rest_slope[row] += f64::from(dot(across, slope));
                (0..=row).for_each(|column| curvature[row][column] += f64::from(dot(slope, slopes[column].1)));
            }
        }
        // The floor also keeps the step finite where the word cannot tell two numbers apart, as on one subcarrier.
        let floor = NOISE_FLOOR * energy;
        (0..4).for_each(|row| curvature[row][row] += floor);
        rest += floor;
        // This is the slope of ln(merit), times rest / 2.
        let uphill: Clock = std::array::from_fn(|row| rest / gain * gain_slope[row] - rest_slope[row]);
        let step = solve(curvature, uphill);
        let promise = step.iter().zip(uphill).map(|(step, slope)| step * slope).sum::<f64>() / rest;
        Fit { merit: gain * gain / rest, gain, step, promise }
    }
}

/// Solves a positive definite system, given by its lower triangle, by elimination.
fn solve(mut matrix: [[f64; 4]; 4], mut x: Clock) -> Clock {
    for pivot in 0..4 {
        for row in pivot + 1..4 {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            (pivot + 1..=row).for_each(|column| matrix[row][column] -= factor * matrix[column][pivot]);
            x[row] -= factor * x[pivot];
        }
    }
    for pivot in (0..4).rev() {
        let known: f64 = (pivot + 1..4).map(|row| matrix[row][pivot] * x[row]).sum();
        x[pivot] = (x[pivot] - known) / matrix[pivot][pivot];
    }
    x
}

fn dot(a: Pair, b: Pair) -> f32 {
    (a[0] * b[0].conj() + a[1] * b[1].conj()).re
}

/// `a` plus `weight` times `b`.
fn add(a: Pair, b: Pair, weight: f32) -> Pair {
    [a[0] + b[0] * weight, a[1] + b[1] * weight]
}
