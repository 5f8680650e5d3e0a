//! Arithmetic on whole tiles, for use inside `vectorized!`.

use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile};

#[inline(always)]
pub(crate) fn scaled<S: Simd>(simd: S, tile: &Tile, factor: f32) -> Tile {
    let mut result = Tile::default();
    for lane in steps::<S>() {
        Quaternion::load(simd, tile, lane).scale(S::f32s::splat(simd, factor)).store(&mut result, lane);
    }
    result
}

/// For each run of `length` tiles, whether each lane is zero in all of them.
pub(crate) fn zero_lanes(tiles: &[Tile], length: usize) -> impl Iterator<Item = [bool; LANES]> {
    let planes = |zero: [bool; LANES], plane: &[f32; LANES]| std::array::from_fn(|at| zero[at] & (plane[at] == 0.0));
    tiles.chunks_exact(length).map(move |run| run.iter().flat_map(|tile| &tile.0).fold([true; LANES], planes))
}

/// The product of two Alamouti matrices.
#[inline(always)]
pub(crate) fn product<S: Simd>(simd: S, left: &Tile, right: &Tile) -> Tile {
    let mut result = Tile::default();
    for lane in steps::<S>() {
        (Quaternion::load(simd, left, lane) * Quaternion::load(simd, right, lane)).store(&mut result, lane);
    }
    result
}

/// Each symbol over its own real gain, or 0 where it has none.
#[inline(always)]
pub(crate) fn equalised(Tile(symbols): &Tile, Tile(gains): &Tile) -> Tile {
    let over = |y: f32, gain: f32| if gain > 0.0 { y / gain } else { 0.0 };
    Tile(std::array::from_fn(|plane| std::array::from_fn(|lane| over(symbols[plane][lane], gains[plane & 2][lane]))))
}
