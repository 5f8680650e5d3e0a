//! A batch of channels.

use std::borrow::Cow;

use blindlink_modem::{LANES, MAX_ANTENNAS, MAX_USERS, Tile, Waveform};
use num_complex::Complex32;

use super::error::PrecoderError;

/// A batch of channels, each for all users: `[batch, user, base-station antenna, UE antenna]`.
#[derive(Clone, Debug)]
pub struct Channels<'a> {
    count: usize,
    users: usize,
    antennas: usize,
    band: usize,
    /// `[sixteen channels][user][antenna]`, as the kernels take them.
    tiles: Cow<'a, [Tile]>,
}

impl<'a> Channels<'a> {
    /// From `coefficients` in the order of [`shape`](Self::shape), with the last axis the fastest.
    pub fn new(users: usize, antennas: usize, coefficients: &[Complex32]) -> Result<Self, PrecoderError> {
        let fits = (1..=MAX_USERS).contains(&users) && (1..=MAX_ANTENNAS).contains(&antennas);
        if !fits || !coefficients.len().is_multiple_of(2 * users * antennas) {
            return Err(PrecoderError::Channels { coefficients: coefficients.len(), users, antennas });
        }
        let mut channels = Self::empty(users, antennas, Waveform::Flat);
        channels.extend(coefficients, users, u32::MAX);
        Ok(channels)
    }

    /// The number of channels.
    pub fn count(&self) -> usize {
        self.count
    }

    /// K.
    pub fn users(&self) -> usize {
        self.users
    }

    /// N, the base station's antennas.
    pub fn antennas(&self) -> usize {
        self.antennas
    }

    /// How many successive channels are sent on at once, and so share the power: an OFDM frame's subcarriers, or 1.
    pub fn band(&self) -> usize {
        self.band
    }

    /// `[batch, user, base-station antenna, UE antenna]`.
    pub fn shape(&self) -> [usize; 4] {
        [self.count, self.users, self.antennas, 2]
    }

    /// One row of a user's H: the coefficients from a base-station `antenna` to the UE's two.
    ///
    /// # Panics
    /// If an index is out of range.
    #[inline]
    pub fn get(&self, channel: usize, user: usize, antenna: usize) -> [Complex32; 2] {
        self.tiles[tile_index([self.count, self.users, self.antennas], [channel, user, antenna])].get(channel % LANES)
    }

    /// All coefficients, as [`new`](Self::new) takes them.
    pub fn to_vec(&self) -> Vec<Complex32> {
        let mut pairs = Vec::with_capacity(self.count * self.users * self.antennas);
        for channel in 0..self.count {
            pairs.extend(self.group(channel / LANES).iter().map(|tile| tile.get(channel % LANES)));
        }
        pairs.into_flattened()
    }

    #[doc(hidden)]
    pub fn empty(users: usize, antennas: usize, waveform: Waveform) -> Self {
        let band = if let Waveform::Ofdm(ofdm) = waveform { ofdm.subcarriers } else { 1 };
        Self { count: 0, users, antennas, band, tiles: Cow::Owned(Vec::new()) }
    }

    /// Sixteen channels, one in each lane of `[user][antenna]` tiles.
    #[doc(hidden)]
    #[inline]
    pub fn of_group(users: usize, antennas: usize, tiles: &'a [Tile]) -> Self {
        assert_eq!(tiles.len(), users * antennas, "a tile for each antenna of each user");
        Self { count: LANES, users, antennas, band: 1, tiles: Cow::Borrowed(tiles) }
    }

    /// Empties the batch for so many users, and keeps its memory.
    #[doc(hidden)]
    pub fn clear(&mut self, users: usize) {
        (self.count, self.users) = (0, users);
    }

    /// Appends whole groups of sixteen channels to whole groups.
    #[doc(hidden)]
    pub fn extend_groups(&mut self, groups: &[Tile]) {
        assert!(self.count.is_multiple_of(LANES));
        let (size, tiles) = (self.users * self.antennas, self.tiles.to_mut());
        tiles.truncate(self.count / LANES * size);
        tiles.extend_from_slice(groups);
        self.count = tiles.len() / size * LANES;
    }

    /// Appends the users in the bit mask `picked`, from matrices that hold `all_users`.
    #[doc(hidden)]
    pub fn extend(&mut self, coefficients: &[Complex32], all_users: usize, picked: u32) {
        let (pairs, antennas, size) = (coefficients.as_chunks::<2>().0, self.antennas, self.users * self.antennas);
        let (first, stride) = (self.count, all_users * antennas);
        self.count += pairs.len() / stride;
        let (count, tiles) = (self.count, self.tiles.to_mut());
        tiles.resize(count.div_ceil(LANES) * size, Tile::default());
        for (group, tiles) in tiles.chunks_exact_mut(size).enumerate().skip(first / LANES) {
            // Spare lanes repeat the last matrix: zeros would look like outages and take the slow path.
            let start = |lane: usize| (group * LANES + lane).min(count - 1).saturating_sub(first) * stride;
            let (starts, filled): ([usize; LANES], _) =
                (std::array::from_fn(start), first.saturating_sub(group * LANES));
            let users = (0..all_users).filter(|user| picked >> user & 1 == 1);
            for (tiles, user) in tiles.chunks_exact_mut(antennas).zip(users) {
                for (tile, at) in tiles.iter_mut().zip(user * antennas..) {
                    let fill = |(lane, start): (usize, &usize)| tile.set(lane, pairs[start + at]);
                    // The usual case has a fixed length, and is unrolled.
                    match filled {
                        0 => starts.iter().enumerate().for_each(fill),
                        _ => starts.iter().enumerate().skip(filled).for_each(fill),
                    }
                }
            }
        }
    }

    /// The `[user][antenna]` tiles of the channels from 16 × `group` on.
    #[inline]
    pub(crate) fn group(&self, group: usize) -> &[Tile] {
        let size = self.users * self.antennas;
        &self.tiles[group * size..][..size]
    }
}

/// Where `[channel, user, antenna]` lies among the tiles of a batch with these `lengths`.
#[inline]
pub(super) fn tile_index(lengths: [usize; 3], index: [usize; 3]) -> usize {
    assert!((0..3).all(|axis| index[axis] < lengths[axis]), "[channel, user, antenna] {index:?} is not in {lengths:?}");
    (index[0] / LANES * lengths[1] + index[1]) * lengths[2] + index[2]
}
