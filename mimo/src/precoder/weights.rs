//! The weights for a batch of channels, and their checks.

use std::ops::Range;

use blindlink_modem::{LANES, Pool, Tile};
use num_complex::Complex32;

use super::channels::{Channels, tile_index};
use super::error::PrecoderError;
use crate::directions::Workspace;

/// Rounding in single precision stays well under this, and it is 0.0004 dB.
const MOST_POWER: f64 = 1.0001;

/// Each user's W, times the root of its share of the power: `[batch, user, row, base-station antenna]`.
#[derive(Clone, Debug, Default)]
pub struct Weights {
    /// Channels, users and antennas.
    lengths: [usize; 3],
    /// `[sixteen channels][user][antenna]`, each the quaternion whose first column is the antenna's column of W.
    pub(crate) tiles: Vec<Tile>,
    /// `[sixteen channels][user]`. Only our own schemes write it.
    pub(crate) snr: Vec<[f32; LANES]>,
    /// The threads among which our own schemes share a batch, and what each works in: a precoder itself has no state.
    pub(crate) pool: Pool,
    pub(crate) workspaces: Vec<Workspace>,
    pub(crate) powers: Vec<f64>,
}

impl Weights {
    /// Weights that send nothing on these channels.
    pub fn zeros(channels: &Channels) -> Self {
        let mut weights = Self::default();
        weights.reshape([channels.count(), channels.users(), channels.antennas()]);
        weights
    }

    /// `[batch, user, 2, base-station antenna]`.
    pub fn shape(&self) -> [usize; 4] {
        let [count, users, antennas] = self.lengths;
        [count, users, 2, antennas]
    }

    /// One column of a user's W.
    ///
    /// # Panics
    /// If an index is out of range.
    #[inline]
    pub fn get(&self, channel: usize, user: usize, antenna: usize) -> [Complex32; 2] {
        transposed(self.tiles[tile_index(self.lengths, [channel, user, antenna])].get(channel % LANES))
    }

    /// Sets one column of a user's W.
    ///
    /// # Panics
    /// If an index is out of range.
    #[inline]
    pub fn set(&mut self, channel: usize, user: usize, antenna: usize, column: [Complex32; 2]) {
        self.tiles[tile_index(self.lengths, [channel, user, antenna])].set(channel % LANES, transposed(column));
    }

    /// Takes all weights from an array, whose last axis is the fastest. Its `shape` must be [`Self::shape`].
    pub fn copy_from(&mut self, shape: &[usize], values: &[Complex32]) -> Result<(), PrecoderError> {
        let expected @ [_, users, _, antennas] = self.shape();
        if shape != expected || values.len() != expected.iter().product() {
            let found = if shape == expected { vec![values.len()] } else { shape.to_vec() };
            return Err(PrecoderError::Shape { expected, found });
        }
        for (index, rows) in values.chunks_exact(2 * antennas.max(1)).enumerate() {
            let (channel, user) = (index / users, index % users);
            (0..antennas).for_each(|at| self.set(channel, user, at, [rows[at], rows[antennas + at]]));
        }
        Ok(())
    }

    /// All weights, as [`copy_from`](Self::copy_from) takes them.
    pub fn to_vec(&self) -> Vec<Complex32> {
        let [count, users, _, antennas] = self.shape();
        let row =
            |at: usize| (0..antennas).map(move |antenna| self.get(at / 2 / users, at / 2 % users, antenna)[at % 2]);
        (0..count * users * 2).flat_map(row).collect()
    }

    /// Fails unless these weights can be sent on `channels`: they are of that shape, finite, and within the power.
    pub fn check(&self, channels: &Channels) -> Result<(), PrecoderError> {
        let (expected, band) = ([channels.count(), channels.users(), 2, channels.antennas()], channels.band());
        if self.shape() != expected {
            return Err(PrecoderError::Shape { expected, found: self.shape().into() });
        }
        for first in (0..channels.count()).step_by(band) {
            let mut power = 0.0;
            for (channel, user) in
                (first..first + band).flat_map(|at| (0..channels.users()).map(move |user| (at, user)))
            {
                power += self.power(channel, user) / band as f64;
                if !power.is_finite() {
                    return Err(PrecoderError::NotFinite { channel, user });
                }
            }
            if power > MOST_POWER {
                return Err(PrecoderError::TooMuchPower { channel: first, power: power as f32 });
            }
        }
        Ok(())
    }

    /// A user's share of the power on one channel.
    #[doc(hidden)]
    #[inline]
    pub fn power(&self, channel: usize, user: usize) -> f64 {
        let tiles = &self.tiles[tile_index(self.lengths, [channel, user, 0])..][..self.lengths[2]];
        tiles.iter().flat_map(|tile| &tile.0).map(|plane| f64::from(plane[channel % LANES]).powi(2)).sum()
    }

    /// Becomes the weights that `all` has for a range of its channels.
    #[doc(hidden)]
    pub fn copy_range(&mut self, all: &Self, channels: Range<usize>) {
        let [_, users, antennas] = all.lengths;
        self.reshape([channels.len(), users, antennas]);
        let size = users * antennas;
        for (to, from) in channels.enumerate() {
            let tiles = self.tiles[to / LANES * size..][..size].iter_mut().zip(&all.tiles[from / LANES * size..]);
            tiles.for_each(|(tile, source)| tile.set(to % LANES, source.get(from % LANES)));
        }
    }

    /// `[sixteen channels][user][antenna]`, for [`encode`](crate::precode::encode).
    #[doc(hidden)]
    #[inline]
    pub fn tiles(&self) -> &[Tile] {
        &self.tiles
    }

    /// From one of our own schemes, the linear symbol SNRs as `[sixteen channels][user]`: 0 where a user is sent
    /// nothing. For `ic-mmse`, interference counts as noise.
    #[doc(hidden)]
    #[inline]
    pub fn snr(&self) -> &[[f32; LANES]] {
        &self.snr
    }

    /// The values are left as they happen to be.
    #[inline]
    pub(crate) fn reshape(&mut self, lengths @ [count, users, antennas]: [usize; 3]) {
        if self.lengths != lengths {
            self.lengths = lengths;
            self.tiles.resize(count.div_ceil(LANES) * users * antennas, Tile::default());
            self.snr.resize(count.div_ceil(LANES) * users, [0.0; LANES]);
        }
    }
}

/// Between the first row and the first column of A(a, b), either way.
#[inline]
fn transposed([a, b]: [Complex32; 2]) -> [Complex32; 2] {
    [a, -b.conj()]
}
