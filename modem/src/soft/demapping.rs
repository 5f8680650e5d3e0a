//! Max-log soft bits, a vector of symbols at a time. For QAM they are piecewise linear in each axis.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use crate::kernel::{QAM16_UNIT, QAM64_UNIT};
use crate::ldpc::SOFT_SCALE;
use crate::simd::{self, *};
use crate::{Modulation, vectorized};

/// One symbol is never trusted further than a ratio of about 10, so that the code can overrule it.
const MAX_SOFT: f32 = 63.0;
/// Adding 1.5 * 2^23 leaves the rounded integer in a float's low bits.
const ROUNDER: f32 = 12_582_912.0;
/// Symbols whose ratios are made before any are narrowed to bytes.
const BATCH: usize = 128;

/// Fills planes of max-log soft bits, from `matched` = y a / n and `snr` = a^2 / n for each symbol.
///
/// # Panics
/// If `snr` or `soft` is too short.
pub fn demap(modulation: Modulation, matched: &[Complex32], snr: &[f32], soft: &mut [i8]) {
    vectorized!(simd::level(), simd => demap_at(simd, modulation, matched, snr, soft));
}

#[inline(always)]
#[rustfmt::skip]
fn demap_at<S: Simd>(simd: S, modulation: Modulation, y: &[Complex32], snr: &[f32], soft: &mut [i8]) {
    match modulation {
        Modulation::Bpsk => demap_with(simd, y, snr, soft, #[inline(always)] |re, _, _| [re * 4.0]),
        Modulation::Qpsk => demap_with(simd, y, snr, soft, #[inline(always)] |re, im, _| {
            [re * (4.0 * FRAC_1_SQRT_2), im * (4.0 * FRAC_1_SQRT_2)]
        }),
        Modulation::Psk8 => {
            let points = std::array::from_fn(|label| Modulation::Psk8.point(label as u32));
            demap_with(simd, y, snr, soft, #[inline(always)] |re, im, _| eight_phases(simd, &points, re, im));
        }
        Modulation::Qam16 => demap_with(simd, y, snr, soft, #[inline(always)] |re, im, snr| {
            let ([i0, i1], [q0, q1]) = (four_levels::<S>(re, snr), four_levels::<S>(im, snr));
            [i0, q0, i1, q1]
        }),
        Modulation::Qam64 => demap_with(simd, y, snr, soft, #[inline(always)] |re, im, snr| {
            let ([i0, i1, i2], [q0, q1, q2]) = (eight_levels::<S>(re, snr), eight_levels::<S>(im, snr));
            [i0, q0, i1, q1, i2, q2]
        }),
    }
}

/// `ratios` takes the real parts, the imaginary parts and the SNRs.
#[inline(always)]
fn demap_with<S: Simd, const BITS: usize>(
    simd: S,
    matched: &[Complex32],
    snr: &[f32],
    soft: &mut [i8],
    ratios: impl Fn(S::f32s, S::f32s, S::f32s) -> [S::f32s; BITS],
) {
    let (len, width) = (matched.len(), S::f32s::LEN);
    let (mut planes, mut last) = ([[0f32; BATCH]; BITS], ([Complex32::ZERO; BATCH], [0.0; BATCH]));
    for start in (0..len).step_by(BATCH) {
        let count = BATCH.min(len - start);
        let (mut y, mut snr) = (&matched[start..][..count], &snr[start..][..count]);
        if count < BATCH {
            last.0[..count].copy_from_slice(y);
            last.1[..count].copy_from_slice(snr);
            (y, snr) = (&last.0, &last.1);
        }
        let (y, snr) = (&bytemuck::cast_slice::<_, f32>(y)[..2 * BATCH], &snr[..BATCH]);
        for step in 0..BATCH / width {
            let at = step * width;
            let first = S::f32s::from_slice(simd, &y[2 * at..][..width]);
            let (re, im) = first.deinterleave(S::f32s::from_slice(simd, &y[2 * at + width..][..width]));
            let ratios = ratios(re, im, S::f32s::from_slice(simd, &snr[at..][..width]));
            for bit in 0..BITS {
                let soft = within::<S>(ratios[bit] * SOFT_SCALE, S::f32s::splat(simd, MAX_SOFT));
                (soft + ROUNDER).store_slice(&mut planes[bit][at..][..width]);
            }
        }
        for (bit, plane) in planes.iter().enumerate() {
            let soft = &mut soft[bit * len + start..][..count];
            soft.iter_mut().zip(plane).for_each(|(soft, rounded)| *soft = rounded.to_bits() as i8);
        }
    }
}

/// The ratios of one axis of 16-QAM.
#[inline(always)]
fn four_levels<S: Simd>(x: S::f32s, snr: S::f32s) -> [S::f32s; 2] {
    let (x, spacing) = (x * (4.0 * QAM16_UNIT), snr * (8.0 * QAM16_UNIT * QAM16_UNIT));
    [x + beyond::<S>(x, spacing), spacing - x.abs()]
}

/// The ratios of one axis of 64-QAM. The slope grows by one at each boundary between levels.
#[inline(always)]
fn eight_levels<S: Simd>(x: S::f32s, snr: S::f32s) -> [S::f32s; 3] {
    let (x, spacing) = (x * (4.0 * QAM64_UNIT), snr * (8.0 * QAM64_UNIT * QAM64_UNIT));
    let folded = spacing * 2.0 - x.abs();
    let first = x + beyond::<S>(x, spacing) + beyond::<S>(x, spacing * 2.0) + beyond::<S>(x, spacing * 3.0);
    [first, folded + beyond::<S>(folded, spacing), spacing - folded.abs()]
}

#[inline(always)]
fn eight_phases<S: Simd>(simd: S, points: &[Complex32; 8], re: S::f32s, im: S::f32s) -> [S::f32s; 3] {
    let mut best = [[S::f32s::splat(simd, f32::MIN); 2]; 3];
    for (label, point) in points.iter().enumerate() {
        let metric = (re * point.re + im * point.im) * 2.0;
        for (bit, best) in best.iter_mut().enumerate() {
            best[label >> bit & 1] = metric.max(best[label >> bit & 1]);
        }
    }
    [best[0][0] - best[0][1], best[1][0] - best[1][1], best[2][0] - best[2][1]]
}

/// How far `x` lies outside -limit..limit, with its sign.
#[inline(always)]
fn beyond<S: Simd>(x: S::f32s, limit: S::f32s) -> S::f32s {
    x - within::<S>(x, limit)
}

#[inline(always)]
fn within<S: Simd>(x: S::f32s, limit: S::f32s) -> S::f32s {
    x.min(limit).max(-limit)
}
