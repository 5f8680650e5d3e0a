//! A large array's channel as that of K antennas with the same inner products, which is all that an SNR depends on.
//!
//! Across the band those products change as slowly as the responses are short. So they are taken on a few bins only,
//! and interpolated exactly. The rows of their Cholesky factor are then the users' channels.

use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{Format, LANES, Multiplexer, Ofdm, Tile, Waveform, vectorized};
use num_complex::Complex32;

use crate::directions::inner;
use crate::responses::repeat_last_lane;
use crate::{Channels, Responses, Scheme};

/// A user that keeps less than this share of its mean energy apart from the others needs more than single precision.
const TRUSTED_SHARE: f32 = 1e-2;

/// Gives theory what it needs of a frame at a tenth of the cost.
pub struct Condenser {
    /// The samples of each response.
    pub len: usize,
    sizes: [Ofdm; 2],
    multiplexers: [Multiplexer; 2],
    responses: Responses,
    coarse: Channels<'static>,
    condensed: Channels<'static>,
}

impl Condenser {
    /// `None` where it would save little, or where the scheme tells one antenna from another.
    pub fn new(format: &Format, antennas: usize, scheme: Scheme, len: usize) -> Option<Self> {
        let Waveform::Ofdm(ofdm) = format.waveform else { return None };
        // Each term is one response times another's conjugate, so its lags reach `len` - 1 either way.
        let bins = len.checked_mul(2)?.checked_next_power_of_two()?.max(LANES);
        let is_symmetric = !matches!(scheme, Scheme::IcPrinted | Scheme::IcPrintedPa);
        (is_symmetric && antennas >= 4 * format.users && bins <= ofdm.subcarriers / 2).then_some(())?;
        let sizes = [Ofdm { fft_size: bins, subcarriers: bins, prefix: 0 }, Ofdm { prefix: 0, ..ofdm }];
        Some(Self {
            len,
            sizes,
            multiplexers: sizes.map(|size| Multiplexer::new(Waveform::Ofdm(size))),
            responses: Responses::new(sizes[0]),
            coarse: Channels::empty(format.users, antennas, Waveform::Flat),
            condensed: Channels::empty(format.users, format.users, format.waveform),
        })
    }

    /// From what [`Responses::transform`] takes. `None` if that does not fit, or if users are too alike.
    pub fn condense(&mut self, responses: &[Complex32]) -> Option<&Channels<'static>> {
        self.responses.transform(responses, self.len, &mut self.coarse)?;
        let ([few, all], users, antennas) = (self.sizes, self.coarse.users(), self.coarse.antennas());
        let (mut products, mut row) = (vec![Tile::default(); few.fft_size / LANES], Vec::new());
        let [mut lags, mut padded] = self.sizes.map(|size| vec![Complex32::ZERO; 2 * size.fft_size]);
        let (tiles, mut floors) = (self.condensed.reshape(all.subcarriers), Vec::new());
        row.resize(tiles.len() / (users * users), Tile::default());
        for (user, other) in (0..users).flat_map(|user| (0..=user).map(move |other| (user, other))) {
            for (group, product) in products.iter_mut().enumerate() {
                let of = |user: usize| &self.coarse.group(group)[user * antennas..][..antennas];
                vectorized!(level(), simd => inner_product(simd, of(other), of(user), product));
            }
            if user == other {
                floors.push(
                    TRUSTED_SHARE * products.iter().flat_map(|tile| tile.0[0]).sum::<f32>() / few.fft_size as f32,
                );
            }
            self.multiplexers[0].write_row(&products, 0, &mut lags);
            let (scale, half) = ((all.fft_size as f32 / few.fft_size as f32).sqrt(), few.fft_size / 2);
            for (lags, padded) in lags.chunks_exact(few.fft_size).zip(padded.chunks_exact_mut(all.fft_size)) {
                (0..half)
                    .chain(all.fft_size - half..all.fft_size)
                    .zip(lags)
                    .for_each(|(at, lag)| padded[at] = lag * scale);
            }
            self.multiplexers[1].read_row(&padded, 0, &mut row);
            repeat_last_lane(&mut row, all.subcarriers);
            tiles[user * users + other..]
                .iter_mut()
                .step_by(users * users)
                .zip(&row)
                .for_each(|(to, from)| *to = *from);
        }
        let is_trusted = |gram| vectorized!(level(), simd => factor(simd, gram, &floors));
        tiles.chunks_exact_mut(users * users).all(is_trusted).then_some(&self.condensed)
    }
}

#[inline(always)]
fn inner_product<S: Simd>(simd: S, left: &[Tile], right: &[Tile], product: &mut Tile) {
    for lane in steps::<S>() {
        inner(simd, left, right, lane).store(product, lane);
    }
}

/// Replaces a lower triangle of inner products by rows that have them. False if a pivot is not above its user's floor.
#[inline(always)]
fn factor<S: Simd>(simd: S, gram: &mut [Tile], floors: &[f32]) -> bool {
    let (users, zero) = (floors.len(), S::f32s::splat(simd, 0.0));
    for lane in steps::<S>() {
        for (user, &floor) in floors.iter().enumerate() {
            for other in 0..=user {
                let known = inner(simd, &gram[other * users..][..other], &gram[user * users..][..other], lane);
                let rest = Quaternion::load(simd, &gram[user * users + other], lane) - known;
                let entry = if other < user {
                    rest.scale(Quaternion::load(simd, &gram[other * users + other], lane).0[0].recip())
                } else if rest.0[0].simd_gt(floor).all_true() {
                    Quaternion([rest.0[0].sqrt(), zero, zero, zero])
                } else {
                    return false;
                };
                entry.store(&mut gram[user * users + other], lane);
            }
        }
    }
    true
}
