//! The blind duals of the rate-3/4 orthogonal codes.

use blindlink_modem::Tile;
use blindlink_modem::kernel::steps;
use blindlink_modem::simd::*;

use super::complex::{Complex, Planes, normaliser};
use crate::SchemeError;

/// An entry of the code: which symbol it holds, and the signs of that symbol's real and imaginary parts.
type Entry = Option<(usize, f32, f32)>;

const fn plain(symbol: usize, sign: f32) -> Entry {
    Some((symbol, sign, sign))
}

const fn conjugate(symbol: usize, sign: f32) -> Entry {
    Some((symbol, sign, -sign))
}

/// C(s), as `[slot][UE antenna]`. Its columns are orthogonal, so any three of them are a code too.
const CODE: [[Entry; 4]; 4] = [
    [plain(0, 1.0), plain(1, 1.0), plain(2, 1.0), None],
    [conjugate(1, -1.0), conjugate(0, 1.0), None, plain(2, 1.0)],
    [conjugate(2, -1.0), None, conjugate(0, 1.0), plain(1, -1.0)],
    [None, conjugate(2, -1.0), conjugate(1, 1.0), plain(0, 1.0)],
];

/// Three symbols in four slots to a UE with M = 3 or 4 antennas, which decodes by additions alone.
///
/// The base station sends sqrt(4P/3) C(s) H* / norm(H). The UE adds the M entries where C has each symbol, and is left
/// with that symbol at an SNR of 4P/(3M) norm(H)^2.
///
/// A channel has two tiles for each base-station antenna; with M = 3 the second half of the second is ignored. A
/// codeword's block has the tiles of slots 0 and 1 for each antenna, and then those of slots 2 and 3.
#[derive(Clone, Copy, Debug)]
pub struct DualOstbc {
    ue_antennas: usize,
}

impl DualOstbc {
    /// Slots in a codeword.
    pub const SLOTS: usize = 4;
    /// Symbols in a codeword.
    pub const SYMBOLS: usize = 3;

    /// Fails unless there is a code for `ue_antennas`.
    pub fn new(ue_antennas: usize) -> Result<Self, SchemeError> {
        match ue_antennas {
            3 | 4 => Ok(Self { ue_antennas }),
            _ => Err(SchemeError::UeAntennas(ue_antennas)),
        }
    }

    /// Writes the block for three `symbols` (each its real and imaginary planes), at a mean `power` in each slot.
    #[inline(always)]
    pub fn transmit<S: Simd>(self, simd: S, symbols: &[Planes; 3], power: f32, channel: &[Tile], block: &mut [Tile]) {
        let rows: &[[Planes; 4]] = bytemuck::cast_slice(channel);
        let block: &mut [[Planes; 2]] = bytemuck::cast_slice_mut(block);
        let amplitude = (power * Self::SLOTS as f32 / Self::SYMBOLS as f32).sqrt();
        let zero = S::f32s::splat(simd, 0.0);
        for lane in steps::<S>() {
            let mut energy = zero;
            for row in rows {
                for coefficient in &row[..self.ue_antennas] {
                    energy += Complex::load(simd, coefficient, lane).energy();
                }
            }
            let scale = normaliser::<S>(energy, zero) * amplitude;
            for (antenna, row) in rows.iter().enumerate() {
                for (slot, entries) in CODE.iter().enumerate() {
                    let mut sum = Complex::zero(simd);
                    for (entry, coefficient) in entries.iter().zip(&row[..self.ue_antennas]) {
                        if let &Some((symbol, re, im)) = entry {
                            let entry = signed(Complex::load(simd, &symbols[symbol], lane), re, im);
                            sum = entry.mul_add(Complex::load(simd, coefficient, lane).conj(), sum);
                        }
                    }
                    sum.scale(scale).store(&mut block[slot / 2 * rows.len() + antenna][slot % 2], lane);
                }
            }
        }
    }

    /// The whole receiver: the three symbols, in noise of the antennas' own variance, from a block of four antennas.
    #[inline(always)]
    pub fn combine<S: Simd>(self, simd: S, heard: &[Tile; 8]) -> [Planes; 3] {
        let heard: &[[[Planes; 2]; 4]; 2] = bytemuck::cast_ref(heard);
        let share = Complex::real(S::f32s::splat(simd, (self.ue_antennas as f32).sqrt().recip()));
        let mut symbols = [Planes::default(); 3];
        for lane in steps::<S>() {
            for (slot, entries) in CODE.iter().enumerate() {
                for (entry, slots) in entries.iter().zip(&heard[slot / 2][..self.ue_antennas]) {
                    if let &Some((symbol, re, im)) = entry {
                        let sample = signed(Complex::load(simd, &slots[slot % 2], lane), re, im);
                        let sum = sample.mul_add(share, Complex::load(simd, &symbols[symbol], lane));
                        sum.store(&mut symbols[symbol], lane);
                    }
                }
            }
        }
        symbols
    }
}

#[inline(always)]
fn signed<S: Simd>(value: Complex<S>, re: f32, im: f32) -> Complex<S> {
    Complex { re: value.re * re, im: value.im * im }
}
