//! Our own blind precoders, and the kernels that apply weights, on sixteen channels at once.
//!
//! Write h_ki = A(h_i1, h_i2) for base-station antenna i's channel to user k's two antennas, and w_ki for the weight
//! that antenna i gives user k. Both are quaternions. Antenna i sends the first column of the sum over k of
//! A(s1, s2) w_ki, and user k's two additions give A(s1, s2) (sum over i of w_ki h_ki) / sqrt 2. A precoder makes that
//! sum real and positive for the user's own weights, and zero (or small, for `ic-mmse`) for the others'.

use blindlink_modem::kernel::{Quaternion, load, steps, store};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile, vectorized};

use crate::directions::{Directions, Separation, Workspace};
use crate::levelling::{DEFAULT_PEAK_DB, level_bands};
use crate::{Channels, Precoder, PrecoderError, Scheme, Weights};

/// The schemes that [have the dual Alamouti receiver](Scheme::has_dual_alamouti_receiver). The others are refused.
///
/// With one user, each is dual Alamouti. `tdma-da` picks a user for each channel. A user's weights are zero where it is
/// in outage, which [`Transmitter`](crate::Transmitter) defines. `ic-level` levels each [band](Channels::band), with a
/// peak of 20 dB.
impl Precoder for Scheme {
    fn design(&self, channels: &Channels, power: f32, weights: &mut Weights) -> Result<(), PrecoderError> {
        Capped { scheme: *self, peak_db: DEFAULT_PEAK_DB }.design(channels, power, weights)
    }
}

/// A scheme, and how far over the mean it may raise a subcarrier's power. Only `ic-level` raises any.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Capped {
    pub scheme: Scheme,
    pub peak_db: f64,
}

impl Precoder for Capped {
    fn design(&self, channels: &Channels, power: f32, weights: &mut Weights) -> Result<(), PrecoderError> {
        self.scheme.validate_precoder(channels.antennas(), channels.users())?;
        design_at(level(), self.scheme, channels, power, weights);
        if self.scheme == Scheme::IcLevel && channels.band() > 1 {
            level_bands(weights, channels.band(), self.peak_db);
        }
        Ok(())
    }
}

/// Designs each channel on its own, on any instruction set, for a scheme that can serve the cell. Any `weights` will do.
pub fn design_at(level: Level, scheme: Scheme, channels: &Channels, power: f32, weights: &mut Weights) {
    let (users, size, power) = (channels.users(), channels.users() * channels.antennas(), power.clamp(1e-12, 1e12));
    let loading = if scheme == Scheme::IcMmse && users > 1 { 2.0 * users as f32 / power } else { 0.0 };
    let separation = match scheme {
        _ if users == 1 => Separation::Strongest,
        Scheme::TdmaDa => Separation::Strongest,
        Scheme::IcPrinted | Scheme::IcPrintedPa => Separation::AsPrinted,
        _ => Separation::Inverse { loading },
    };
    weights.reshape([channels.count(), users, channels.antennas()]);
    let design = |workspace: &mut Workspace, (group, (tiles, snr)): (_, (&mut [Tile], &mut [_]))| {
        let directions = workspace.directions(level, separation, users, channels.group(group));
        vectorized!(level, simd => allocate(simd, scheme, directions, (power, loading), tiles, snr));
    };
    match &mut weights.workspaces[..] {
        // The block engine asks for one group at a time, and so often that even a queue of jobs would show.
        [workspace, ..] if weights.snr.len() == users => design(workspace, (0, (&mut weights.tiles, &mut weights.snr))),
        _ => {
            let groups = weights.tiles.chunks_exact_mut(size).zip(weights.snr.chunks_exact_mut(users)).enumerate();
            weights.pool.for_each_with(&mut weights.workspaces, Workspace::default, groups, design);
        }
    }
}

/// Scales each user's direction to its fraction of the power, and gives the symbol SNRs that follow.
#[inline(always)]
fn allocate<S: Simd>(
    simd: S,
    scheme: Scheme,
    directions: &Directions,
    (power, loading): (f32, f32),
    weights: &mut [Tile],
    snrs: &mut [[f32; LANES]],
) {
    let Directions { antennas, response, energy, .. } = directions;
    let zero = S::f32s::splat(simd, 0.0);
    for lane in steps::<S>() {
        let mut claims = zero;
        for (response, energy) in response.iter().zip(energy) {
            claims += claim::<S>(scheme, load(simd, response, lane), load(simd, energy, lane));
        }
        for (user, snrs) in snrs.iter_mut().enumerate() {
            let (response, energy) = (load(simd, &response[user], lane), load(simd, &energy[user], lane));
            let fraction = claim::<S>(scheme, response, energy) / claims;
            let boost = energy.simd_gt(f32::MIN_POSITIVE).select(fraction / energy, zero);
            let (amplitude, own) = (boost.sqrt(), user * antennas..(user + 1) * antennas);
            for (weight, direction) in weights[own.clone()].iter_mut().zip(&directions.weights[own]) {
                Quaternion::load(simd, direction, lane).scale(amplitude).store(weight, lane);
            }
            let mut snr = boost * response * response * (0.5 * power);
            if loading > 0.0 {
                // What the others leak, by an identity of the regularised inverse.
                let leak = (response - response * response - energy * loading).max(0.0);
                snr /= boost * leak * (0.5 * power) + 1.0;
            }
            store::<S>(snr.min(f32::MAX), snrs, lane);
        }
    }
}

/// What a user's fraction of the power is in proportion to.
#[inline(always)]
fn claim<S: Simd>(scheme: Scheme, response: S::f32s, energy: S::f32s) -> S::f32s {
    match scheme {
        Scheme::IcPa | Scheme::IcLevel | Scheme::IcPrintedPa => energy / (response * response).max(f32::MIN_POSITIVE),
        Scheme::IcMmse | Scheme::TdmaDa => energy,
        _ => S::f32s::splat(energy.token(), 1.0),
    }
}

/// Precodes one tile of `symbols` for each user into the two slots that each antenna has `sent`.
#[inline(always)]
pub fn encode<S: Simd>(simd: S, weights: &[Tile], symbols: &[Tile], sent: &mut [Tile]) {
    let antennas = sent.len();
    for (antenna, slots) in sent.iter_mut().enumerate() {
        [*slots] = encode_antennas(simd, &weights[antenna..], antennas, symbols.iter());
    }
}

/// The two slots of the `COUNT` antennas whose `weights` come first, where a user has weights for all `antennas`.
#[inline(always)]
pub(crate) fn encode_antennas<'a, S: Simd, const COUNT: usize>(
    simd: S,
    weights: &[Tile],
    antennas: usize,
    symbols: impl Iterator<Item = &'a Tile>,
) -> [Tile; COUNT] {
    let mut all = [Tile::default(); COUNT];
    // With the lanes inside, the processor has several chains of multiplications to work on at once.
    for (user, pair) in symbols.enumerate() {
        for (slots, weights) in all.iter_mut().zip(&weights[user * antennas..][..COUNT]) {
            for lane in steps::<S>() {
                let (weight, sum) = (Quaternion::load(simd, weights, lane), Quaternion::load(simd, slots, lane));
                Quaternion::load(simd, pair, lane).mul_add(weight, sum).store(slots, lane);
            }
        }
    }
    for slots in &mut all {
        for lane in steps::<S>() {
            Quaternion::load(simd, slots, lane).transpose().store(slots, lane);
        }
    }
    all
}

/// The uplink's dual of [`encode`]: one user's symbols, from its `weights` and the two slots that each antenna `heard`.
///
/// With the weights of `ic` for K users, the noise comes out with 1 / K of its variance.
#[inline(always)]
pub fn separate<S: Simd>(simd: S, weights: &[Tile], heard: &[Tile]) -> Tile {
    let mut symbols = Tile::default();
    for lane in steps::<S>() {
        let mut sum = Quaternion::zero(simd);
        for (weight, slots) in weights.iter().zip(heard) {
            sum = Quaternion::load(simd, weight, lane).mul_add(Quaternion::load(simd, slots, lane), sum);
        }
        sum.transpose().store(&mut symbols, lane);
    }
    symbols
}
