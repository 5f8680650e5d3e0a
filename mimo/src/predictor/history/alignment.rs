//! Brings a user's past soundings to the timing of its latest.
//!
//! A clock that drifts gives each subcarrier a Doppler shift of its own, and a step of its steering looks like a new
//! channel. A UE that tracks its timing takes both off again, so neither is worth predicting.

use std::collections::VecDeque;
use std::f32::consts::TAU;

use blindlink_modem::simd::level;
use blindlink_modem::{Fft, Format, LANES, Tile, Waveform, vectorized};
use num_complex::Complex32;

use super::History;

/// Delays that are tried for each turn across the band, at least. A parabola through three of them does the rest.
const DELAYS_PER_TURN: usize = 4;
/// A moving channel blurs each frame's slip, so a clock's usual slip is the median over this many.
const MEDIAN_FRAMES: usize = 31;
/// A clock has been steered if another slip fits better than the usual one by this factor.
const STEERED: f32 = 1.5;

pub(in crate::predictor) struct Aligner {
    transform: Fft,
    /// The latest sounding times the conjugate of the one before: on each subcarrier, and then at each delay.
    products: Vec<Complex32>,
    /// For each user, how far each of its last soundings was from the one before, in places among those delays.
    slips: Vec<VecDeque<f32>>,
    sorted: Vec<f32>,
}

impl Aligner {
    /// `None` unless the UEs track their timing.
    pub fn new(format: &Format) -> Option<Self> {
        let (Waveform::Ofdm(ofdm), true) = (format.waveform, format.track_timing) else { return None };
        let products = vec![Complex32::ZERO; (DELAYS_PER_TURN * ofdm.subcarriers).next_power_of_two()];
        let slips = vec![VecDeque::new(); format.users];
        Some(Self { transform: Fft::forward(products.len()), products, slips, sorted: Vec::new() })
    }

    /// Turns the soundings before the latest, of which `past` are of one unbroken channel with it.
    pub fn align(&mut self, history: &mut History, user: usize, past: usize) {
        if past == 0 {
            return self.slips[user].clear();
        }
        self.correlate(history, user);
        let step = TAU * self.slip(user) / self.products.len() as f32;
        let History { count, users, antennas, places, tiles } = history;
        for (group, tiles) in tiles.chunks_exact_mut(*users * *antennas).enumerate() {
            // Spare lanes repeat the last subcarrier.
            let from_carrier = |lane: usize| (group * LANES + lane).min(*count - 1) as f32 - (*count / 2) as f32;
            let turns: [_; LANES] = std::array::from_fn(|lane| Complex32::cis(step * from_carrier(lane)));
            vectorized!(level(), _simd => for soundings in &mut tiles[user * *antennas..][..*antennas] {
                places[1..].iter().for_each(|&place| turn(&mut soundings[place], &turns));
            });
        }
    }

    fn correlate(&mut self, history: &History, user: usize) {
        self.products.fill(Complex32::ZERO);
        for (group, sums) in self.products[..history.count].chunks_mut(LANES).enumerate() {
            for soundings in history.of(group, user) {
                let [latest, earlier] = [0, 1].map(|age| &soundings[history.places[age]]);
                for (lane, sum) in sums.iter_mut().enumerate() {
                    let ([a, b], [c, d]) = (latest.get(lane), earlier.get(lane));
                    *sum += a * c.conj() + b * d.conj();
                }
            }
        }
        self.transform.in_place(&mut self.products);
    }

    /// The usual slip, or this frame's own if the clock has been steered.
    fn slip(&mut self, user: usize) -> f32 {
        let size = self.products.len() as isize;
        let power = |place: isize| self.products[(place & (size - 1)) as usize].norm_sqr();
        let peak = (-size / 2..size / 2).max_by(|&a, &b| power(a).total_cmp(&power(b))).unwrap_or_default();
        let [before, best, after] = [peak - 1, peak, peak + 1].map(|place| power(place).sqrt());
        let found = peak as f32 + (after - before) / (2.0 * (2.0 * best - before - after));
        // Silence has no peak, and nor has a single subcarrier.
        if !found.is_finite() {
            return 0.0;
        }
        let slips = &mut self.slips[user];
        slips.truncate(MEDIAN_FRAMES - 1);
        slips.push_front(found);
        self.sorted.clear();
        self.sorted.extend(&*slips);
        let usual = *self.sorted.select_nth_unstable_by(slips.len() / 2, f32::total_cmp).1;
        if best > STEERED * power(usual.round() as isize).sqrt() { found } else { usual }
    }
}

#[inline(always)]
fn turn(tile: &mut Tile, turns: &[Complex32; LANES]) {
    for (lane, turn) in turns.iter().enumerate() {
        let [a, b] = tile.get(lane);
        tile.set(lane, [a * turn, b * turn]);
    }
}
