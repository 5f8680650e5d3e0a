//! The past soundings, and the two passes over them: their inner products, and their weighted sum.

pub mod alignment;

use blindlink_modem::kernel::{Quaternion, load, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Pool, Tile};
use num_complex::Complex64;

use super::HISTORY;
use crate::Channels;

/// Neighbouring subcarriers move alike, so this many groups of sixteen, spread over the band, tell all that it can.
const SAMPLED_GROUPS: usize = 8;

/// The weight of one sounding in each lane, as its real and imaginary planes.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Tap([[f32; LANES]; 2]);

impl Tap {
    pub fn new(of_lane: impl Fn(usize) -> Complex64) -> Self {
        let weights: [_; LANES] = std::array::from_fn(of_lane);
        Self([weights.map(|weight| weight.re as f32), weights.map(|weight| weight.im as f32)])
    }
}

pub(super) struct History {
    /// The channels in a sounding.
    pub count: usize,
    pub users: usize,
    pub antennas: usize,
    /// `[sixteen channels][user][antenna]`, each with its own past beside it. So a filter reads one stretch of memory,
    /// which stays in the first-level cache for all parts of the frame.
    tiles: Vec<[Tile; HISTORY]>,
    /// Where the sounding of each age is.
    places: [usize; HISTORY],
}

impl History {
    pub fn new(count: usize, users: usize, antennas: usize) -> Self {
        let tiles = vec![[Tile::default(); HISTORY]; count.div_ceil(LANES) * users * antennas];
        Self { count, users, antennas, tiles, places: std::array::from_fn(|age| age) }
    }

    pub fn groups(&self) -> usize {
        self.count.div_ceil(LANES)
    }

    /// Takes a sounding in place of the oldest.
    pub fn push(&mut self, pool: &Pool, sounding: &Channels) {
        assert_eq!(sounding.shape(), [self.count, self.users, self.antennas, 2], "a sounding of this cell");
        self.places.rotate_right(1);
        let place = self.places[0];
        pool.for_each(self.tiles.chunks_exact_mut(self.users * self.antennas).enumerate(), |(group, tiles)| {
            tiles.iter_mut().zip(sounding.group(group)).for_each(|(past, tile)| past[place] = *tile);
        });
    }

    #[inline(always)]
    fn of(&self, group: usize, user: usize) -> &[[Tile; HISTORY]] {
        &self.tiles[(group * self.users + user) * self.antennas..][..self.antennas]
    }

    /// The mean over a user's coefficients of the latest sounding times the conjugate of each of the last `soundings`.
    #[inline(always)]
    pub fn correlate<S: Simd>(&self, simd: S, user: usize, soundings: usize) -> [Complex64; HISTORY] {
        let sampled = (0..self.groups()).step_by(self.groups().div_ceil(SAMPLED_GROUPS));
        let terms = 2 * self.antennas * LANES * sampled.len();
        let mut sums = [[S::f32s::splat(simd, 0.0); 2]; HISTORY];
        for past in sampled.flat_map(|group| self.of(group, user)) {
            for lane in steps::<S>() {
                let latest = Quaternion::load(simd, &past[self.places[0]], lane);
                for ([re, im], &place) in sums.iter_mut().zip(&self.places).take(soundings) {
                    let earlier @ Quaternion([a_re, a_im, b_re, b_im]) = Quaternion::load(simd, &past[place], lane);
                    *re += latest.dot(earlier);
                    *im += latest.dot(Quaternion([-a_im, a_re, -b_im, b_re]));
                }
            }
        }
        let mut products = [Complex64::ZERO; HISTORY];
        for (product, [re, im]) in products.iter_mut().zip(sums) {
            *product = Complex64::new(re.reduce_sum().into(), im.reduce_sum().into()) / terms as f64;
        }
        products
    }

    /// One antenna's past, weighted by `taps` from the latest sounding back.
    #[inline(always)]
    pub fn filter<S: Simd>(&self, simd: S, [group, user, antenna]: [usize; 3], taps: &[Tap], out: &mut Tile) {
        let past = &self.of(group, user)[antenna];
        for lane in steps::<S>() {
            // The taps' two parts have sums of their own, so that eight chains of multiplications run at once.
            let [mut by_re, mut by_im] = [Quaternion::zero(simd).0; 2];
            for (Tap([re, im]), &place) in taps.iter().zip(&self.places) {
                let (re, im) = (load(simd, re, lane), load(simd, im, lane));
                let planes = Quaternion::load(simd, &past[place], lane).0;
                for plane in 0..4 {
                    by_re[plane] = planes[plane].mul_add(re, by_re[plane]);
                    by_im[plane] = planes[plane].mul_add(im, by_im[plane]);
                }
            }
            let sum = [by_re[0] - by_im[1], by_re[1] + by_im[0], by_re[2] - by_im[3], by_re[3] + by_im[2]];
            Quaternion::<S>(sum).store(out, lane);
        }
    }
}
