//! The constellations as arithmetic on planes of bits, a vector of symbols at a time.

use fearless_simd::u8x64;
use num_complex::Complex32;

use crate::kernel::{from_planes, point, steps, store};
use crate::simd::*;
use crate::{LANES, Modulation, vectorized};

/// Symbols whose labels, a byte each, fill a vector.
const BATCH: usize = 64;

/// Fills `symbols` from planes of bits, each 0 or 1.
///
/// # Panics
/// If there are too few bits.
pub fn map(modulation: Modulation, bits: &[u8], symbols: &mut [Complex32]) {
    let len = symbols.len();
    let bits = &bits[..modulation.bits() * len];
    vectorized!(level(), simd => {
        for (start, symbols) in (0..).step_by(BATCH).zip(symbols.chunks_mut(BATCH)) {
            let mut labels = u8x64::splat(simd, 0);
            for plane in (0..modulation.bits()).rev() {
                let (bits, mut padded) = (&bits[plane * len + start..], [0; BATCH]);
                let bits = bits.first_chunk().unwrap_or_else(|| {
                    padded[..bits.len()].copy_from_slice(bits);
                    &padded
                });
                labels = labels + labels + u8x64::load_array_ref(simd, bits);
            }
            for (labels, symbols) in labels.to_array().as_chunks().0.iter().zip(symbols.chunks_mut(LANES)) {
                let points = points(simd, modulation, labels);
                match symbols.first_chunk_mut() {
                    Some(whole) => *whole = points,
                    None => symbols.copy_from_slice(&points[..symbols.len()]),
                }
            }
        }
    });
}

#[inline(always)]
fn points<S: Simd>(simd: S, modulation: Modulation, labels: &[u8; LANES]) -> [Complex32; LANES] {
    let mut planes = [[0.0; LANES]; 2];
    for lane in steps::<S>() {
        let [re, im] = point(simd, modulation, S::u32s::from_fn(simd, |at| labels[lane + at].into()));
        store::<S>(re, &mut planes[0], lane);
        store::<S>(im, &mut planes[1], lane);
    }
    from_planes(simd, &planes, 1.0)
}
