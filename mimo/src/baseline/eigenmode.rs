//! Beamforming on the strongest eigenmode, to one user or to several.

use blindlink_modem::Tile;
use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;
use num_complex::Complex32;

use super::Nulling;
use super::complex::{Complex, normaliser};

/// Where the two modes are equally strong, this share of the channel's energy tips the choice to one of them.
const TIE_BREAK: f32 = 1e-6;

/// One user's precoder, whose first row is the strongest left singular vector's conjugate and whose second is zero.
///
/// An Alamouti block through it sends s1 and then -s2* on that beam.
#[inline(always)]
pub fn strongest_eigenmode<S: Simd>(simd: S, channel: &[Tile], precoder: &mut [Tile]) {
    for lane in steps::<S>() {
        let mode = strongest_mode(simd, channel, lane);
        for (tile, column) in channel.iter().zip(&mut *precoder) {
            along(simd, tile, mode, lane).conj().pair(Complex::zero(simd)).store(column, lane);
        }
        set_power(simd, precoder, 1, lane);
    }
}

/// `eigen`'s precoders: regularised zero forcing among the users' strongest eigenmodes, with one beam for each.
///
/// Column k of E is H_k times its strongest right singular vector. The beams are the rows of (E* E + (K/P) I)^-1 E*,
/// each at 1 / K of the power. That is plain zero forcing on E with sqrt(K/P) I below it, less the K added antennas.
#[derive(Clone, Debug)]
pub struct EigenBeams {
    antennas: usize,
    users: usize,
    nulling: Nulling,
    /// Both have N + K tiles for each user.
    modes: Vec<Tile>,
    beams: Vec<Tile>,
}

impl EigenBeams {
    /// `power` is P, as a ratio to the noise.
    pub fn new(antennas: usize, users: usize, power: f32) -> Self {
        let beams = vec![Tile::default(); (antennas + users) * users];
        let mut modes = beams.clone();
        for (user, column) in modes.chunks_exact_mut(antennas + users).enumerate() {
            column[antennas + user] = Tile::splat([(users as f32 / power).sqrt().into(), Complex32::ZERO]);
        }
        Self { antennas, users, nulling: Nulling::zero_forcing(antennas + users, users), modes, beams }
    }

    /// Writes all users' weights. As with [`strongest_eigenmode`], a beam sends s1 and then -s2*.
    #[inline(always)]
    pub fn design<S: Simd>(&mut self, simd: S, channels: &[Tile], weights: &mut [Tile]) {
        let Self { antennas, users, .. } = *self;
        for (channel, column) in channels.chunks_exact(antennas).zip(self.modes.chunks_exact_mut(antennas + users)) {
            for lane in steps::<S>() {
                let mode = strongest_mode(simd, channel, lane);
                let unit = normaliser::<S>(mode[0].energy() + mode[1].energy(), S::f32s::splat(simd, 0.0));
                for (tile, entry) in channel.iter().zip(&mut *column) {
                    along(simd, tile, mode, lane).scale(unit).pair(Complex::zero(simd)).store(entry, lane);
                }
            }
        }
        self.nulling.design(simd, &self.modes, &mut self.beams);
        for (precoder, beam) in weights.chunks_exact_mut(antennas).zip(self.beams.chunks_exact(antennas + users)) {
            precoder.copy_from_slice(&beam[..antennas]);
            for lane in steps::<S>() {
                set_power(simd, precoder, users, lane);
            }
        }
    }
}

/// The channel's strongest right singular vector, at any scale.
#[inline(always)]
fn strongest_mode<S: Simd>(simd: S, channel: &[Tile], lane: usize) -> [Complex<S>; 2] {
    let zero = S::f32s::splat(simd, 0.0);
    // H* H is [[first, cross], [cross*, second]]. It is scaled to unit trace, so that its squares stay in range.
    let (mut first, mut second, mut cross) = (zero, zero, Complex::zero(simd));
    for tile in channel {
        let [a, b] = Complex::split(Quaternion::load(simd, tile, lane));
        (first, second, cross) = (first + a.energy(), second + b.energy(), a.conj().mul_add(b, cross));
    }
    let unit = (first + second + f32::MIN_POSITIVE).recip();
    let (half_gap, cross) = ((first - second).abs() * unit * 0.5, cross.scale(unit));
    let major = half_gap + half_gap.mul_add(half_gap, cross.energy()).sqrt() + TIE_BREAK;
    let leads = first.simd_ge(second);
    [
        Complex { re: leads.select(major, cross.re), im: leads.select(zero, cross.im) },
        Complex { re: leads.select(cross.re, major), im: leads.select(-cross.im, zero) },
    ]
}

/// One row of H times `mode`.
#[inline(always)]
fn along<S: Simd>(simd: S, row: &Tile, mode: [Complex<S>; 2], lane: usize) -> Complex<S> {
    let [a, b] = Complex::split(Quaternion::load(simd, row, lane));
    a.mul_add(mode[0], b.mul_add(mode[1], Complex::zero(simd)))
}

/// Scales a beam to an equal share of the power among so many `users`. One that is zero stays so.
#[inline(always)]
fn set_power<S: Simd>(simd: S, beam: &mut [Tile], users: usize, lane: usize) {
    let (zero, mut energy) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 0.0));
    for column in &*beam {
        energy += Complex::split(Quaternion::load(simd, column, lane))[0].energy();
    }
    let scale = normaliser::<S>(energy * users as f32, zero);
    for column in beam {
        Quaternion::load(simd, column, lane).scale(scale).store(column, lane);
    }
}
