//! The two passes over past soundings: their inner products, and their weighted sum.

use blindlink_modem::kernel::{Quaternion, load, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile};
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

/// The mean over a user's coefficients of the first of `soundings` times the conjugate of each.
#[inline(always)]
pub(super) fn correlate<'a, S: Simd>(
    simd: S,
    soundings: impl Iterator<Item = &'a Channels<'static>>,
    user: usize,
) -> [Complex64; HISTORY] {
    let mut soundings = soundings.peekable();
    let mut products = [Complex64::ZERO; HISTORY];
    let Some(&latest) = soundings.peek() else { return products };
    let (antennas, groups) = (latest.antennas(), latest.count().div_ceil(LANES));
    let sampled = (0..groups).step_by(groups.div_ceil(SAMPLED_GROUPS));
    for (product, earlier) in products.iter_mut().zip(soundings) {
        let [mut re, mut im] = [S::f32s::splat(simd, 0.0); 2];
        for group in sampled.clone() {
            let (ours, theirs) = (&latest.group(group)[user * antennas..], &earlier.group(group)[user * antennas..]);
            for (ours, theirs) in ours[..antennas].iter().zip(theirs) {
                for lane in steps::<S>() {
                    let (ours, theirs) = (Quaternion::load(simd, ours, lane), Quaternion::load(simd, theirs, lane));
                    let [a_re, a_im, b_re, b_im] = theirs.0;
                    re += ours.dot(theirs);
                    im += ours.dot(Quaternion([-a_im, a_re, -b_im, b_re]));
                }
            }
        }
        let terms = 2 * antennas * LANES * sampled.len();
        *product = Complex64::new(re.reduce_sum().into(), im.reduce_sum().into()) / terms as f64;
    }
    products
}

/// Each antenna's `past` tiles, weighted by `taps`.
#[inline(always)]
pub(super) fn filter<S: Simd>(simd: S, taps: &[Tap], past: &[&[Tile]], out: &mut [Tile]) {
    for (antenna, out) in out.iter_mut().enumerate() {
        for lane in steps::<S>() {
            // The taps' two parts have sums of their own, so that eight chains of multiplications run at once.
            let [mut by_re, mut by_im] = [Quaternion::zero(simd).0; 2];
            for (Tap([re, im]), tiles) in taps.iter().zip(past) {
                let (re, im) = (load(simd, re, lane), load(simd, im, lane));
                let planes = Quaternion::load(simd, &tiles[antenna], lane).0;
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
