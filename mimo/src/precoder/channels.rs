//! A batch of channels.

use std::borrow::Cow;

use blindlink_modem::kernel::{from_pairs, to_pairs};
use blindlink_modem::simd::level;
use blindlink_modem::{LANES, MAX_ANTENNAS, MAX_USERS, Pool, Tile, Waveform, vectorized};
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
        channels.extend(&Pool::default(), coefficients);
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
        let mut coefficients = Vec::new();
        self.write(&Pool::default(), &mut coefficients);
        coefficients
    }

    /// The same, in the caller's memory.
    #[doc(hidden)]
    pub fn write(&self, pool: &Pool, coefficients: &mut Vec<Complex32>) {
        let size = self.users * self.antennas;
        coefficients.resize(2 * self.count * size, Complex32::ZERO);
        pool.for_each(coefficients.as_chunks_mut::<2>().0.chunks_mut(LANES * size).enumerate(), |(group, pairs)| {
            vectorized!(level(), simd => {
                for (at, tile) in self.group(group).iter().enumerate() {
                    let mut lanes = [[Complex32::ZERO; 2]; LANES];
                    to_pairs(simd, tile, lanes.as_flattened_mut());
                    pairs[at..].iter_mut().step_by(size).zip(lanes).for_each(|(to, pair)| *to = pair);
                }
            });
        });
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

    /// Appends matrices, in the order that [`new`](Self::new) takes.
    #[doc(hidden)]
    pub fn extend(&mut self, pool: &Pool, coefficients: &[Complex32]) {
        let (pairs, size, first) = (coefficients.as_chunks::<2>().0, self.users * self.antennas, self.count);
        let count = first + pairs.len() / size;
        let groups = self.reshape(count).chunks_exact_mut(size).enumerate().skip(first / LANES);
        pool.for_each(groups, |(group, tiles)| {
            // Spare lanes repeat the last matrix: zeros would look like outages and take the slow path.
            let matrix =
                |lane: usize| &pairs[(group * LANES + lane).min(count - 1).saturating_sub(first) * size..][..size];
            let (matrices, filled): ([_; LANES], _) =
                (std::array::from_fn(matrix), first.saturating_sub(group * LANES));
            vectorized!(level(), simd => {
                for (at, tile) in (0..size).zip(tiles) {
                    let mut lanes = [[Complex32::ZERO; 2]; LANES];
                    lanes.iter_mut().zip(&matrices).for_each(|(pair, matrix)| *pair = matrix[at]);
                    match filled {
                        0 => *tile = from_pairs(simd, lanes.as_flattened()),
                        _ => (filled..LANES).for_each(|lane| tile.set(lane, lanes[lane])),
                    }
                }
            });
        });
    }

    /// Becomes a frame's `matrices`, and keeps its memory.
    #[doc(hidden)]
    pub fn assign(&mut self, pool: &Pool, matrices: &crate::Matrices) {
        assert_eq!(matrices.antennas, self.antennas, "the channel's antennas");
        self.clear(matrices.users);
        self.extend(pool, &matrices.coefficients);
    }

    /// Becomes the first `count` channels of `all`, for some of their `users`.
    pub(crate) fn pick(&mut self, all: &Channels, count: usize, users: &[usize]) {
        let antennas = self.antennas;
        self.users = users.len();
        for (index, tiles) in self.reshape(count).chunks_exact_mut(antennas).enumerate() {
            tiles.copy_from_slice(&all.group(index / users.len())[users[index % users.len()] * antennas..][..antennas]);
        }
    }

    /// Makes it a batch of `count` channels, and gives all its tiles. Those that it had are kept.
    pub(crate) fn reshape(&mut self, count: usize) -> &mut [Tile] {
        self.count = count;
        let tiles = self.tiles.to_mut();
        tiles.resize(count.div_ceil(LANES) * self.users * self.antennas, Tile::default());
        tiles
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
