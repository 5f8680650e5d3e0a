//! The linear MMSE receiver of a UE that is told what its two antennas hear of every beam.

use blindlink_modem::Tile;
use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;

use super::complex::{Complex, normaliser};

/// What a UE is told for one tile of blocks. Each slot has its own channel, and noise has unit variance.
///
/// With h the row of its own beam's two coefficients, and Q the sum of h* h over the other beams, it weighs its
/// antennas with (I + Q)^-1 h*.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mmse {
    /// For each antenna, h in the two slots.
    own: [Tile; 2],
    /// Q's two diagonal entries in the first slot, and then in the second.
    diagonal: Tile,
    /// Its upper corner in the two slots.
    corner: Tile,
}

impl Mmse {
    /// Takes what each antenna `heard`, with no noise, of its own beam while that sent a `pilot` of magnitude 1.
    #[inline(always)]
    pub fn tell_own<S: Simd>(&mut self, simd: S, heard: &[Tile; 2], pilot: &Tile) {
        for lane in steps::<S>() {
            let [first, second] = Complex::split(Quaternion::load(simd, pilot, lane).transpose());
            for (own, heard) in self.own.iter_mut().zip(heard) {
                let ([a, b], zero) = (Complex::split(Quaternion::load(simd, heard, lane)), Complex::zero(simd));
                a.mul_add(first.conj(), zero).pair(b.mul_add(second.conj(), zero)).store(own, lane);
            }
        }
    }

    /// The same for another user's beam, whose pilot does not matter.
    #[inline(always)]
    pub fn tell_other<S: Simd>(&mut self, simd: S, heard: &[Tile; 2]) {
        for lane in steps::<S>() {
            let ([a1, a2], [b1, b2]) = (slots(simd, &heard[0], lane), slots(simd, &heard[1], lane));
            let energies = Quaternion::<S>([a1.energy(), b1.energy(), a2.energy(), b2.energy()]);
            (Quaternion::load(simd, &self.diagonal, lane) + energies).store(&mut self.diagonal, lane);
            let [first, second] = slots(simd, &self.corner, lane);
            a1.conj().mul_add(b1, first).pair(a2.conj().mul_add(b2, second)).store(&mut self.corner, lane);
        }
    }

    /// Gives each symbol as y = a s + w, where noise and interference w have unit variance together, and its real a.
    #[inline(always)]
    pub fn receive<S: Simd>(&self, simd: S, heard: &[Tile; 2]) -> (Tile, Tile) {
        let (mut symbols, mut gains) = (Tile::default(), Tile::default());
        let (zero, nothing) = (S::f32s::splat(simd, 0.0), Complex::zero(simd));
        for lane in steps::<S>() {
            let own = [slots(simd, &self.own[0], lane), slots(simd, &self.own[1], lane)];
            let heard = [slots(simd, &heard[0], lane), slots(simd, &heard[1], lane)];
            let (diagonal, corner) = (slots(simd, &self.diagonal, lane), slots(simd, &self.corner, lane));
            let (mut combined, mut gain) = ([nothing; 2], [nothing; 2]);
            for slot in 0..2 {
                let (Complex { re: first, im: second }, corner) = (diagonal[slot], corner[slot]);
                let (a, b) = (own[0][slot], own[1][slot]);
                // The adjugate in place of the inverse: under one strong interferer, the determinant is all rounding.
                let unit = (first + second + 2.0).recip();
                let weights = [
                    corner.neg().mul_add(b.conj(), a.conj().scale(second + 1.0)).scale(unit),
                    corner.conj().neg().mul_add(a.conj(), b.conj().scale(first + 1.0)).scale(unit),
                ];
                let cross = weights[0].conj().mul_add(corner.mul_add(weights[1], nothing), nothing).re;
                let leak = first * weights[0].energy() + second * weights[1].energy() + cross * 2.0;
                let scale = normaliser::<S>(weights[0].energy() + weights[1].energy() + leak.max(0.0), zero);
                let weights = [weights[0].scale(scale), weights[1].scale(scale)];
                combined[slot] = heard[0][slot].mul_add(weights[0], heard[1][slot].mul_add(weights[1], nothing));
                gain[slot] = Complex::real(a.mul_add(weights[0], b.mul_add(weights[1], nothing)).re);
            }
            // A beam sends s1 and then -s2*.
            combined[0].pair(combined[1]).transpose().store(&mut symbols, lane);
            gain[0].pair(gain[1]).store(&mut gains, lane);
        }
        (symbols, gains)
    }
}

#[inline(always)]
fn slots<S: Simd>(simd: S, tile: &Tile, lane: usize) -> [Complex<S>; 2] {
    Complex::split(Quaternion::load(simd, tile, lane))
}
