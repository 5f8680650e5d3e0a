//! Sixteen channels' directions at once, in single precision.
//!
//! Each method returns the lanes that single precision cannot be trusted with, as a bit mask.

use blindlink_modem::kernel::{Quaternion, load, steps, store};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile};

/// A user whose gain g is under this share of its channel's energy is in outage.
pub(super) const OUTAGE_SHARE: f32 = 1e-6;
/// Below this share of a channel's energy, a gain found from the Gram matrix has lost three of its seven digits.
const TRUSTED_SHARE: f32 = 1e-3;
/// Channel energies outside this range (-240 to 300 dB) count as a dead link.
pub(super) const LIVE_ENERGY: [f32; 2] = [1e-24, 1e30];
/// Channel energies whose products stay well inside single precision.
const TRUSTED_ENERGY: [f32; 2] = [1e-9, 1e9];

/// Weights of any scale, with what each user's scale is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Directions {
    pub antennas: usize,
    /// `[user][antenna]`.
    pub weights: Vec<Tile>,
    /// For each user, the sum of w h, which is real.
    pub response: Vec<[f32; LANES]>,
    /// For each user, the sum of |w|^2. It is 0 where the user is sent nothing.
    pub energy: Vec<[f32; LANES]>,
    /// K x K. Only the lower triangles are kept.
    gram: Vec<Tile>,
    inverse: Vec<Tile>,
    pivot_column: Vec<Tile>,
}

impl Directions {
    #[inline]
    pub fn resize(&mut self, users: usize, tiles: usize) {
        if (self.energy.len(), self.weights.len()) != (users, tiles) {
            self.antennas = tiles / users;
            self.weights.resize(tiles, Tile::default());
            self.response.resize(users, [0.0; LANES]);
            self.energy.resize(users, [0.0; LANES]);
            self.gram.resize(users * users, Tile::default());
            self.inverse.resize(users * users, Tile::default());
            self.pivot_column.resize(users, Tile::default());
        }
    }

    /// The matched filter of the user with the most energy. The first of equals wins.
    #[inline(always)]
    pub fn strongest<S: Simd>(&mut self, simd: S, channels: &[Tile]) -> u16 {
        let zero = S::f32s::splat(simd, 0.0);
        for lane in steps::<S>() {
            let mut most = zero;
            for (user, channel) in channels.chunks_exact(self.antennas).enumerate() {
                let energy = energy(simd, channel, lane);
                let live = within::<S>(energy, LIVE_ENERGY);
                store::<S>(live.select(energy, zero), &mut self.energy[user], lane);
                most = most.max(live.select(energy, zero));
            }
            let mut open = most.simd_gt(zero);
            let rows = self.weights.chunks_exact_mut(self.antennas).zip(channels.chunks_exact(self.antennas));
            for (user, (weights, channel)) in rows.enumerate() {
                let chosen = open & load(simd, &self.energy[user], lane).simd_eq(most);
                open &= !chosen;
                store::<S>(chosen.select(most, zero), &mut self.energy[user], lane);
                store::<S>(chosen.select(most, zero), &mut self.response[user], lane);
                for (weight, h) in weights.iter_mut().zip(channel) {
                    only(chosen, Quaternion::load(simd, h, lane).conj()).store(weight, lane);
                }
            }
        }
        0
    }

    /// Two users: each one's matched filter, less its projection on the other's.
    #[inline(always)]
    pub fn projected<S: Simd>(&mut self, simd: S, channels: &[Tile], loading: f32) -> u16 {
        let (first, second) = channels.split_at(self.antennas);
        let mut doubtful = 0;
        for lane in steps::<S>() {
            let norms = [energy(simd, first, lane), energy(simd, second, lane)];
            let cross = inner(simd, first, second, lane);
            let (overlap, product) = (cross.energy(), norms[0] * norms[1]);
            let apart = (product - overlap).simd_gt(product * TRUSTED_SHARE);
            let trusted = apart & within::<S>(norms[0], TRUSTED_ENERGY) & within::<S>(norms[1], TRUSTED_ENERGY);
            doubtful |= bits::<S>(!trusted, lane);

            let reciprocal = ((norms[0] + loading) * (norms[1] + loading) - overlap).recip();
            for (user, (own, other, cross)) in
                [(first, second, cross), (second, first, cross.conj())].into_iter().enumerate()
            {
                let (keep, remove) = ((norms[1 - user] + loading) * reciprocal, cross.scale(-reciprocal));
                let mut energy = S::f32s::splat(simd, 0.0);
                for ((weight, own), other) in self.weights[user * self.antennas..].iter_mut().zip(own).zip(other) {
                    let kept = Quaternion::load(simd, own, lane).conj().scale(keep);
                    let direction = remove.mul_add(Quaternion::load(simd, other, lane).conj(), kept);
                    energy += direction.energy();
                    direction.store(weight, lane);
                }
                store::<S>(energy, &mut self.energy[user], lane);
                store::<S>(keep * norms[user] - overlap * reciprocal, &mut self.response[user], lane);
            }
        }
        doubtful
    }

    /// Any number of users: the rows of (G* G + loading I)^-1 G*.
    #[inline(always)]
    pub fn inverted<S: Simd>(&mut self, simd: S, channels: &[Tile], loading: f32) -> u16 {
        let (antennas, users) = (self.antennas, self.energy.len());
        let mut doubtful = 0;
        for lane in steps::<S>() {
            for (row, left) in channels.chunks_exact(antennas).enumerate() {
                for (column, right) in channels.chunks_exact(antennas).take(row + 1).enumerate() {
                    inner(simd, left, right, lane).store(&mut self.gram[row * users + column], lane);
                }
            }
            // Outage is judged without the loading, which would hide it.
            doubtful |= self.invert(simd, 0.0, lane);
            if loading > 0.0 {
                self.invert(simd, loading, lane);
            }
            for (user, weights) in self.weights.chunks_exact_mut(antennas).enumerate() {
                let inverse = &self.inverse[user * users..][..users];
                let [mut energy, mut response] = [S::f32s::splat(simd, 0.0); 2];
                for (antenna, weight) in weights.iter_mut().enumerate() {
                    let mut direction = Quaternion::zero(simd);
                    for (other, entry) in inverse.iter().enumerate() {
                        let h = Quaternion::load(simd, &channels[other * antennas + antenna], lane);
                        direction = Quaternion::load(simd, entry, lane).mul_add(h.conj(), direction);
                    }
                    energy += direction.energy();
                    response +=
                        direction.dot(Quaternion::load(simd, &channels[user * antennas + antenna], lane).conj());
                    direction.store(weight, lane);
                }
                store::<S>(energy, &mut self.energy[user], lane);
                store::<S>(response, &mut self.response[user], lane);
            }
        }
        doubtful
    }

    /// Inverts the loaded Gram matrix by sweeping: LDL elimination and both substitutions in one loop, in place.
    #[inline(always)]
    fn invert<S: Simd>(&mut self, simd: S, loading: f32, lane: usize) -> u16 {
        let (users, Self { gram, inverse, pivot_column, .. }) = (self.energy.len(), self);
        let zero = S::f32s::splat(simd, 0.0);
        for row in 0..users {
            for at in row * users..row * users + row {
                Quaternion::load(simd, &gram[at], lane).store(&mut inverse[at], lane);
            }
            let diagonal = load(simd, &gram[row * users + row].0[0], lane) + loading;
            Quaternion::<S>([diagonal, zero, zero, zero]).store(&mut inverse[row * users + row], lane);
        }
        let mut trusted = S::mask32s::splat(simd, true);
        for pivot in 0..users {
            for (row, to) in pivot_column.iter_mut().enumerate() {
                let entry = Quaternion::load(simd, &inverse[row.max(pivot) * users + row.min(pivot)], lane);
                if row < pivot { entry.conj() } else { entry }.store(to, lane);
            }
            let diagonal = load(simd, &pivot_column[pivot].0[0], lane);
            trusted &= diagonal.simd_gt(load(simd, &gram[pivot * users + pivot].0[0], lane) * TRUSTED_SHARE);
            let reciprocal = diagonal.recip();
            for row in (0..users).filter(|&row| row != pivot) {
                let factor = Quaternion::load(simd, &pivot_column[row], lane).scale(-reciprocal);
                for (entry, right) in inverse[row * users..][..=row].iter_mut().zip(&*pivot_column) {
                    let right = Quaternion::load(simd, right, lane).conj();
                    factor.mul_add(right, Quaternion::load(simd, entry, lane)).store(entry, lane);
                }
                let swept = Quaternion::zero(simd) - if row < pivot { factor.conj() } else { factor };
                swept.store(&mut inverse[row.max(pivot) * users + row.min(pivot)], lane);
            }
            Quaternion::<S>([-reciprocal, zero, zero, zero]).store(&mut inverse[pivot * users + pivot], lane);
        }
        // A full sweep leaves minus the inverse.
        for row in 0..users {
            for column in 0..=row {
                let entry = Quaternion::zero(simd) - Quaternion::load(simd, &inverse[row * users + column], lane);
                entry.conj().store(&mut inverse[column * users + row], lane);
                entry.store(&mut inverse[row * users + column], lane);
            }
            let norm = load(simd, &gram[row * users + row].0[0], lane);
            let loss = load(simd, &inverse[row * users + row].0[0], lane) * norm;
            trusted &= loss.simd_lt(TRUSTED_SHARE.recip()) & within::<S>(norm, TRUSTED_ENERGY);
        }
        bits::<S>(!trusted, lane)
    }

    /// The paper's two stages: subtract each antenna from the last to cancel the other user, then match the rest.
    ///
    /// It divides by the other user's channel at each antenna. Where one is zero, the lane is left to zero forcing.
    #[inline(always)]
    pub fn as_printed<S: Simd>(&mut self, simd: S, channels: &[Tile]) -> u16 {
        let (first, second) = channels.split_at(self.antennas);
        let (last, zero) = (self.antennas - 1, S::f32s::splat(simd, 0.0));
        let mut doubtful = 0;
        for lane in steps::<S>() {
            for (user, (own, other)) in [(first, second), (second, first)].into_iter().enumerate() {
                let weights = &mut self.weights[user * self.antennas..][..self.antennas];
                let last_inverse = reciprocal(Quaternion::load(simd, &other[last], lane));
                let last_ratio = last_inverse * Quaternion::load(simd, &own[last], lane);
                let (mut sum, mut response) = (Quaternion::zero(simd), zero);
                for ((weight, own), other) in weights[..last].iter_mut().zip(own).zip(other) {
                    let inverse = reciprocal(Quaternion::load(simd, other, lane));
                    let matched = (inverse * Quaternion::load(simd, own, lane) - last_ratio).conj();
                    (sum, response) = (sum - matched, response + matched.energy());
                    (matched * inverse).store(weight, lane);
                }
                (sum * last_inverse).store(&mut weights[last], lane);

                let (spent, norm) = (energy(simd, weights, lane), energy(simd, own, lane));
                let strong = (response / spent * response).simd_gt(norm * OUTAGE_SHARE);
                let trusted = strong & within::<S>(norm, TRUSTED_ENERGY) & within::<S>(response, [1e-15, 1e15]);
                doubtful |= bits::<S>(!trusted, lane);
                store::<S>(spent, &mut self.energy[user], lane);
                store::<S>(response, &mut self.response[user], lane);
            }
        }
        doubtful
    }
}

#[inline(always)]
fn energy<S: Simd>(simd: S, tiles: &[Tile], lane: usize) -> S::f32s {
    let mut sum = S::f32s::splat(simd, 0.0);
    for tile in tiles {
        sum += Quaternion::load(simd, tile, lane).energy();
    }
    sum
}

/// The sum of left* right.
#[inline(always)]
pub(crate) fn inner<S: Simd>(simd: S, left: &[Tile], right: &[Tile], lane: usize) -> Quaternion<S> {
    let mut sum = Quaternion::zero(simd);
    for (left, right) in left.iter().zip(right) {
        sum = Quaternion::load(simd, left, lane).conj().mul_add(Quaternion::load(simd, right, lane), sum);
    }
    sum
}

#[inline(always)]
fn reciprocal<S: Simd>(value: Quaternion<S>) -> Quaternion<S> {
    value.conj().scale(value.energy().recip())
}

/// `value` in the `chosen` lanes and zero in the others, whatever they held.
#[inline(always)]
fn only<S: Simd>(chosen: S::mask32s, Quaternion([w, x, y, z]): Quaternion<S>) -> Quaternion<S> {
    let zero = S::f32s::splat(w.token(), 0.0);
    Quaternion([chosen.select(w, zero), chosen.select(x, zero), chosen.select(y, zero), chosen.select(z, zero)])
}

/// False for NaN.
#[inline(always)]
fn within<S: Simd>(value: S::f32s, [low, high]: [f32; 2]) -> S::mask32s {
    value.simd_ge(low) & value.simd_le(high)
}

#[inline(always)]
fn bits<S: Simd>(mask: S::mask32s, lane: usize) -> u16 {
    (mask.to_bitmask() << lane) as u16
}
