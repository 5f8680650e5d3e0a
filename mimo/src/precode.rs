//! Precoders for sixteen independent channels at once, one in each lane of a [`Tile`].
//!
//! Write h_ki = A(h_i1, h_i2) for base-station antenna i's channel to user k's two antennas, and w_ki for the weight
//! that antenna i gives user k. Both are quaternions. Antenna i sends the first column of the sum over k of
//! A(s1, s2) w_ki, and user k's two additions give A(s1, s2) (sum over i of w_ki h_ki) / sqrt 2. A precoder makes that
//! sum real and positive for the user's own weights, and zero (or small, for `ic-mmse`) for the others'.
//!
//! ```
//! use blindlink_mimo::Scheme;
//! use blindlink_mimo::precode::Precoder;
//! use blindlink_modem::{Tile, simd};
//! use num_complex::Complex32;
//!
//! // Two users, each of whom hears one of two antennas, at P = 10.
//! let (heard, unheard) = (Tile::splat([Complex32::ONE, Complex32::I]), Tile::default());
//! let mut precoder = Precoder::new(Scheme::Ic, 2)?;
//! precoder.design(simd::level(), &[heard, unheard, unheard, heard], 10.0);
//! assert!((precoder.snr(0)[0] - 5.0).abs() < 1e-5);
//! # Ok::<(), String>(())
//! ```

mod directions;
mod precise;

use blindlink_modem::kernel::{Quaternion, load, steps, store};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, MAX_ANTENNAS, Tile, vectorized};

use crate::Scheme;
use directions::Directions;
use precise::Precise;

/// A user whose gain g is under this share of its channel's energy is in outage.
const OUTAGE_SHARE: f32 = 1e-6;

/// Designs the weights of one scheme. Together, all users' weights have at most unit power.
///
/// A user's weights are zero where it is in outage, which [`Transmitter`](crate::Transmitter) defines.
#[derive(Clone, Debug)]
pub struct Precoder {
    scheme: Scheme,
    directions: Directions,
    precise: Precise,
    snr: Vec<[f32; LANES]>,
    served: Vec<u16>,
}

impl Precoder {
    /// A precoder for a scheme that [has the dual Alamouti receiver](Scheme::has_dual_alamouti_receiver).
    pub fn new(scheme: Scheme, antennas: usize) -> Result<Self, String> {
        if !scheme.has_dual_alamouti_receiver() {
            return Err(format!("{scheme} needs another receiver than a UE's two additions: use --scheme ic"));
        }
        if !(1..=MAX_ANTENNAS).contains(&antennas) {
            return Err(format!("--antennas is {antennas}, but must be from 1 to {MAX_ANTENNAS}"));
        }
        let directions = Directions::new(antennas);
        Ok(Self { scheme, directions, precise: Precise::default(), snr: Vec::new(), served: Vec::new() })
    }

    /// Designs for `channels`, which are `[user][antenna]` tiles of (h_i1, h_i2), and the linear SNR `power`.
    ///
    /// The number of tiles says how many users there are. With one, every scheme is dual Alamouti. `tdma-da` picks a
    /// user in each lane.
    ///
    /// # Panics
    /// Unless there is a tile for each antenna of each user.
    pub fn design(&mut self, level: Level, channels: &[Tile], power: f32) {
        let antennas = self.directions.antennas;
        let users = channels.len() / antennas;
        assert_eq!(channels.len(), users * antennas, "a tile for each antenna of each user");
        self.directions.resize(users);
        self.snr.resize(users, [0.0; LANES]);
        self.served.resize(users, 0);
        let power = power.clamp(1e-12, 1e12);
        let loading = if self.scheme == Scheme::IcMmse && users > 1 { 2.0 * users as f32 / power } else { 0.0 };
        let alone = users == 1 || self.scheme == Scheme::TdmaDa;
        let directions = &mut self.directions;
        let doubtful = match (self.scheme, users) {
            _ if alone => vectorized!(level, simd => directions.strongest(simd, channels)),
            (Scheme::IcPrinted | Scheme::IcPrintedPa, 2) => {
                vectorized!(level, simd => directions.as_printed(simd, channels))
            }
            (_, 2) => vectorized!(level, simd => directions.projected(simd, channels, loading)),
            _ => vectorized!(level, simd => directions.inverted(simd, channels, loading)),
        };
        if doubtful != 0 {
            for lane in (0..LANES).filter(|lane| doubtful >> lane & 1 == 1) {
                self.precise.redo(channels, lane, loading.into(), directions);
            }
        }
        vectorized!(level, simd => self.allocate(simd, power, loading));
    }

    /// The weights, as `[user][antenna]`, for [`encode`].
    pub fn weights(&self) -> &[Tile] {
        &self.directions.weights
    }

    /// A user's linear symbol SNR in each lane: 0 where it is sent nothing. For `ic-mmse`, interference counts as noise.
    pub fn snr(&self, user: usize) -> &[f32; LANES] {
        &self.snr[user]
    }

    /// The lanes in which a user is in outage, with lane 0 as the lowest bit.
    pub fn outage(&self, user: usize) -> u16 {
        self.directions.outage[user]
    }

    /// The lanes in which a user is sent something: all but its outages and those that `tdma-da` gives to another.
    pub fn served(&self, user: usize) -> u16 {
        self.served[user]
    }

    /// Scales each user's direction to its fraction of the power.
    #[inline(always)]
    fn allocate<S: Simd>(&mut self, simd: S, power: f32, loading: f32) {
        let Directions { antennas, weights, response, energy, .. } = &mut self.directions;
        let zero = S::f32s::splat(simd, 0.0);
        self.served.fill(0);
        for lane in steps::<S>() {
            let mut claims = zero;
            for (response, energy) in response.iter().zip(&*energy) {
                claims += claim::<S>(self.scheme, load(simd, response, lane), load(simd, energy, lane));
            }
            for (user, weights) in weights.chunks_exact_mut(*antennas).enumerate() {
                let (response, energy) = (load(simd, &response[user], lane), load(simd, &energy[user], lane));
                let served = energy.simd_gt(f32::MIN_POSITIVE);
                let fraction = claim::<S>(self.scheme, response, energy) / claims;
                let boost = served.select(fraction / energy, zero);
                let amplitude = boost.sqrt();
                for weight in weights {
                    Quaternion::load(simd, weight, lane).scale(amplitude).store(weight, lane);
                }
                let mut snr = boost * response * response * (0.5 * power);
                if loading > 0.0 {
                    // What the others leak, by an identity of the regularised inverse.
                    let leak = (response - response * response - energy * loading).max(0.0);
                    snr /= boost * leak * (0.5 * power) + 1.0;
                }
                store::<S>(snr.min(f32::MAX), &mut self.snr[user], lane);
                self.served[user] |= (served.to_bitmask() << lane) as u16;
            }
        }
    }
}

/// What a user's fraction of the power is in proportion to.
#[inline(always)]
fn claim<S: Simd>(scheme: Scheme, response: S::f32s, energy: S::f32s) -> S::f32s {
    match scheme {
        Scheme::IcPa | Scheme::IcPrintedPa => energy / (response * response).max(f32::MIN_POSITIVE),
        Scheme::IcMmse | Scheme::TdmaDa => energy,
        _ => S::f32s::splat(energy.token(), 1.0),
    }
}

/// Precodes one tile of `symbols` for each user into the two slots that each antenna has `sent`.
#[inline(always)]
pub fn encode<S: Simd>(simd: S, weights: &[Tile], symbols: &[Tile], sent: &mut [Tile]) {
    let antennas = sent.len();
    for (antenna, slots) in sent.iter_mut().enumerate() {
        *slots = encode_antenna(simd, weights, antennas, antenna, symbols);
    }
}

/// The two slots of one of the `antennas`.
#[inline(always)]
pub(crate) fn encode_antenna<S: Simd>(
    simd: S,
    weights: &[Tile],
    antennas: usize,
    antenna: usize,
    symbols: &[Tile],
) -> Tile {
    let mut slots = Tile::default();
    // With the lanes inside, the processor has several chains of multiplications to work on at once.
    for (user, pair) in symbols.iter().enumerate() {
        let weights = &weights[user * antennas + antenna];
        for lane in steps::<S>() {
            let (weight, sum) = (Quaternion::load(simd, weights, lane), Quaternion::load(simd, &slots, lane));
            Quaternion::load(simd, pair, lane).mul_add(weight, sum).store(&mut slots, lane);
        }
    }
    for lane in steps::<S>() {
        Quaternion::load(simd, &slots, lane).transpose().store(&mut slots, lane);
    }
    slots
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
