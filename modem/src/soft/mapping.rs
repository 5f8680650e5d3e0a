//! The constellations as arithmetic on planes of bits, in loops that the compiler vectorises.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use crate::kernel::{QAM16_UNIT, QAM64_UNIT};
use crate::{Modulation, simd, vectorized};

/// Symbols that are made at once.
const BATCH: usize = 256;

/// Fills `symbols` from planes of bits, each 0 or 1.
///
/// # Panics
/// If there are too few bits.
pub fn map(modulation: Modulation, bits: &[u8], symbols: &mut [Complex32]) {
    vectorized!(simd::level(), _simd => match modulation {
        Modulation::Bpsk => map_with(bits, symbols, |[b]| Complex32::new(sign(b), 0.0)),
        Modulation::Qpsk => map_with(bits, symbols, |[i, q]| Complex32::new(sign(i), sign(q)) * FRAC_1_SQRT_2),
        Modulation::Psk8 => {
            let points = psk8_points();
            map_with(bits, symbols, |[b0, b1, b2]| points[usize::from(b0 | b1 << 1 | b2 << 2) % 8]);
        }
        Modulation::Qam16 => map_with(bits, symbols, |[i0, q0, i1, q1]| {
            Complex32::new(sign(i0) * (2.0 - sign(i1)), sign(q0) * (2.0 - sign(q1))) * QAM16_UNIT
        }),
        Modulation::Qam64 => map_with(bits, symbols, |[i0, q0, i1, q1, i2, q2]| {
            let level = |b0, b1, b2| sign(b0) * (4.0 - sign(b1) * (2.0 - sign(b2)));
            Complex32::new(level(i0, i1, i2), level(q0, q1, q2)) * QAM64_UNIT
        }),
    });
}

#[inline(always)]
fn map_with<const BITS: usize>(bits: &[u8], symbols: &mut [Complex32], point: impl Fn([u8; BITS]) -> Complex32) {
    let len = symbols.len();
    let mut planes = [[0; BATCH]; BITS];
    for (start, symbols) in (0..).step_by(BATCH).zip(symbols.chunks_mut(BATCH)) {
        for (index, plane) in planes.iter_mut().enumerate() {
            let bits = &bits[index * len + start..];
            match bits.first_chunk() {
                Some(whole) => *plane = *whole,
                None => plane[..symbols.len()].copy_from_slice(&bits[..symbols.len()]),
            }
        }
        // Arrays of its own show the compiler that nothing overlaps.
        for (index, symbol) in (0..BATCH).zip(symbols) {
            *symbol = point(std::array::from_fn(|bit| planes[bit][index]));
        }
    }
}

#[inline(always)]
fn sign(bit: u8) -> f32 {
    f32::from_bits(1f32.to_bits() | u32::from(bit) << 31)
}

pub(super) fn psk8_points() -> [Complex32; 8] {
    std::array::from_fn(|label| Modulation::Psk8.point(label as u32))
}
