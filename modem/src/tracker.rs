//! Follows a UE's oscillator through one frame, from the sync word alone.
//!
//! A turn by e leaves y cos e + z sin e where the two additions should give y. Here z is what they give for samples
//! turned by a right angle: the user's own symbols mixed up, and the other users'. Since z has a part along y, the
//! phase of a correlation with the sync word is off by ten degrees or so on a typical channel. So the tracker takes the
//! phase and frequency at which the sync word comes out *cleanest*: with the most gain over the power that is not
//! along it. That needs neither the noise level nor a gain that holds from block to block.

mod sync_word;
mod timing;

use std::f32::consts::PI;
use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::kernel::{Quaternion, combine, load, steps};
use crate::simd::*;
use crate::sync::sync_pair;
use crate::{Format, LANES, Tile, Waveform, vectorized};
pub(crate) use timing::TimingTracker;

/// The most turns in a frame that are searched for, either way. A wider search goes astray sooner in noise.
const MAX_TURNS: f64 = 8.0;
/// The search's first step, in turns a frame. The best of these leaves at most 23 degrees at the frame's ends.
const COARSE_TURNS: f64 = 0.25;
/// Golden sections that follow. They end within 0.02 degrees.
const SECTIONS: usize = 18;
/// Noise is taken as at least this share of the signal, for single precision resolves no less.
const NOISE_FLOOR: f64 = 1e-5;

/// An oscillator's turn of sample n is `phase + n * step` radians.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PhaseRamp {
    pub phase: f64,
    pub step: f64,
}

impl PhaseRamp {
    /// The ramp that has `phase` at the middle of a frame of so many samples, and makes `turns` in it.
    fn through(phase: f64, turns: f64, frame: usize) -> Self {
        Self { phase: phase - TAU * turns / 2.0, step: TAU * turns / frame as f64 }
    }
}

/// The frequencies that a search starts with, in turns a frame.
fn frequencies(format: &Format) -> impl Iterator<Item = f64> + use<> {
    let (rows, columns) = format.grid(format.frame);
    // Past half a turn from one look at the oscillator to the next, frequencies cannot be told apart.
    let looks = format.sync_blocks.min(if format.waveform == Waveform::Flat { columns } else { rows });
    let reach = (MAX_TURNS.min(0.4 * looks as f64) / COARSE_TURNS) as i32;
    (-reach..=reach).map(|step| f64::from(step) * COARSE_TURNS)
}

impl Format {
    /// The time of one slot of the block at a place on the downlink's grid, in frames from the frame's middle.
    fn slot_time(&self, place: usize, slot: usize) -> f32 {
        let sample = match self.waveform {
            Waveform::Flat => (2 * place + slot) as f32,
            Waveform::Ofdm(ofdm) => {
                ofdm.window(self.frame, place / ofdm.subcarriers * 2 + slot) as f32 + (ofdm.fft_size - 1) as f32 / 2.0
            }
        };
        sample / self.frame as f32 - 0.5
    }
}

/// Sixteen blocks of the sync word. Spare lanes are zero.
#[derive(Clone, Default)]
struct Blocks {
    /// The symbols, at unit energy for a pair.
    sent: Tile,
    /// The time of each block's two slots, in frames from the frame's middle.
    times: [[f32; LANES]; 2],
    /// Each antenna's two slots.
    heard: [Tile; 2],
}

#[derive(Clone)]
pub(crate) struct Tracker {
    format: Format,
    blocks: Vec<Blocks>,
}

impl Tracker {
    pub fn new(format: &Format, user: usize) -> Self {
        let mut blocks = vec![Blocks::default(); format.sync_blocks.div_ceil(LANES)];
        for block in 0..format.sync_blocks {
            let (Blocks { sent, times, .. }, lane) = (&mut blocks[block / LANES], block % LANES);
            sent.set(lane, sync_pair(user, block).map(|symbol| symbol * std::f32::consts::FRAC_1_SQRT_2));
            for (slot, times) in times.iter_mut().enumerate() {
                times[lane] = format.slot_time(format.place(block), slot);
            }
        }
        Self { format: *format, blocks }
    }

    /// The oscillator's turn. `heard` gives the two slots that each antenna heard at a place on the grid.
    pub fn estimate(&mut self, heard: impl Fn(usize, usize) -> [Complex32; 2]) -> PhaseRamp {
        for block in 0..self.format.sync_blocks {
            for (antenna, slots) in self.blocks[block / LANES].heard.iter_mut().enumerate() {
                slots.set(block % LANES, heard(antenna, self.format.place(block)));
            }
        }
        let merit = |turns: f64| self.fit(turns).merit;
        let coarse = frequencies(&self.format);
        let best = coarse.map(|turns| (merit(turns), turns)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
        let turns = peak(merit, best - COARSE_TURNS, best + COARSE_TURNS);
        let Fit { merit, phase } = self.fit(turns);
        if !merit.is_normal() {
            // Silence, or samples that are not numbers.
            return PhaseRamp::default();
        }
        PhaseRamp::through(phase, turns, self.format.frame)
    }

    /// The best phase for a frequency. With w = (cos, sin), the merit is (w . gain)^2 / (w' rest w).
    fn fit(&self, turns: f64) -> Fit {
        let [y, z, yy, yz, zz] = vectorized!(level(), simd => sums(simd, &self.blocks, turns as f32)).map(f64::from);
        let floor = NOISE_FLOOR * (yy + zz + (y * y + z * z) / self.format.sync_blocks as f64);
        let (yy, zz) = (yy + floor, zz + floor);
        let (cos, sin) = (zz * y - yz * z, yy * z - yz * y);
        Fit { merit: (cos * y + sin * z) / (yy * zz - yz * yz), phase: sin.atan2(cos) }
    }
}

struct Fit {
    merit: f64,
    /// At the frame's middle.
    phase: f64,
}

/// With `turns` a frame taken off: the sums of y and of z along the sync word, and of their products across it.
#[inline(always)]
fn sums<S: Simd>(simd: S, blocks: &[Blocks], turns: f32) -> [f32; 5] {
    let mut sums = [S::f32s::splat(simd, 0.0); 5];
    for Blocks { sent, times, heard } in blocks {
        let (mut straight, mut crossed) = ([Tile::default(); 2], [Tile::default(); 2]);
        for lane in steps::<S>() {
            let [cos_a, sin_a] = phasor::<S>(load(simd, &times[0], lane) * -turns);
            let [cos_b, sin_b] = phasor::<S>(load(simd, &times[1], lane) * -turns);
            for antenna in 0..2 {
                let [a_re, a_im, b_re, b_im] = Quaternion::load(simd, &heard[antenna], lane).0;
                let (a_re, a_im) = (a_re * cos_a - a_im * sin_a, a_re * sin_a + a_im * cos_a);
                let (b_re, b_im) = (b_re * cos_b - b_im * sin_b, b_re * sin_b + b_im * cos_b);
                Quaternion::<S>([a_re, a_im, b_re, b_im]).store(&mut straight[antenna], lane);
                Quaternion::<S>([a_im, -a_re, b_im, -b_re]).store(&mut crossed[antenna], lane);
            }
        }
        let (y, z) = (combine(simd, &straight[0], &straight[1]), combine(simd, &crossed[0], &crossed[1]));
        for lane in steps::<S>() {
            let sent = Quaternion::load(simd, sent, lane);
            let (y, z) = (Quaternion::load(simd, &y, lane), Quaternion::load(simd, &z, lane));
            let (y_along, z_along) = (y.dot(sent), z.dot(sent));
            let (y, z) = (y - sent.scale(y_along), z - sent.scale(z_along));
            for (sum, term) in sums.iter_mut().zip([y_along, z_along, y.energy(), y.dot(z), z.energy()]) {
                *sum += term;
            }
        }
    }
    let mut totals = [0.0; 5];
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total = sum.reduce_sum();
    }
    totals
}

/// The cosine and sine of a number of turns, from Taylor's series at half the angle. They err by under 1e-4.
#[inline(always)]
fn phasor<S: Simd>(turns: S::f32s) -> [S::f32s; 2] {
    let half = (turns - turns.round_ties_even()) * PI;
    let square = half * half;
    let [mut cos, mut sin] = [S::f32s::splat(turns.token(), 1.0); 2];
    for order in [8.0, 6.0, 4.0, 2.0] {
        cos = (cos * square).mul_add(-1.0 / (order * (order - 1.0)), 1.0);
        sin = (sin * square).mul_add(-1.0 / (order * (order + 1.0)), 1.0);
    }
    sin *= half;
    [cos * cos - sin * sin, cos * sin * 2.0]
}

/// Where a function with one peak between `low` and `high` has it.
fn peak(function: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    const SHARE: f64 = 0.381_966_011_250_105;
    let mut best = low + SHARE * (high - low);
    let mut most = function(best);
    for _ in 0..SECTIONS {
        let other = low + high - best;
        let value = function(other);
        let worse = if value > most { std::mem::replace(&mut best, other) } else { other };
        most = most.max(value);
        if worse < best { low = worse } else { high = worse }
    }
    best
}
