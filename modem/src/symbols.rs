//! A frame's blocks, laid out in tiles.

use std::ops::Range;

use num_complex::Complex32;

use crate::kernel::{from_pairs, to_pairs};
use crate::simd::level;
use crate::{LANES, Tile, vectorized};

/// A pair (s1, s2) for each block of a grid, such as [`Format::grid`](crate::Format::grid) gives.
///
/// Blocks are numbered `row * columns + column`. A block outside the grid is a bug, and panics.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    rows: usize,
    columns: usize,
    /// Each row is padded to whole tiles, and the padding means nothing.
    tiles: Vec<Tile>,
}

impl Symbols {
    /// A grid of zeros.
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { rows, columns, tiles: vec![Tile::default(); rows * columns.div_ceil(LANES)] }
    }

    /// Changes the shape, keeping the allocation. If it was another, the symbols are then unspecified.
    pub fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        self.tiles.resize(rows * columns.div_ceil(LANES), Tile::default());
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Blocks in a row.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One row's tiles.
    #[doc(hidden)]
    #[inline]
    pub fn row(&self, row: usize) -> &[Tile] {
        let width = self.columns.div_ceil(LANES);
        &self.tiles[row * width..][..width]
    }

    /// One row's tiles, to write.
    #[doc(hidden)]
    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [Tile] {
        let width = self.columns.div_ceil(LANES);
        &mut self.tiles[row * width..][..width]
    }

    /// All tiles, row after row.
    #[doc(hidden)]
    #[inline]
    pub fn tiles(&self) -> &[Tile] {
        &self.tiles
    }

    /// All tiles, to write.
    #[doc(hidden)]
    #[inline]
    pub fn tiles_mut(&mut self) -> &mut [Tile] {
        &mut self.tiles
    }

    /// One block's pair.
    pub fn get(&self, block: usize) -> [Complex32; 2] {
        let (tile, lane) = locate(self.columns, block);
        self.tiles[tile].get(lane)
    }

    /// Sets one block's pair.
    pub fn set(&mut self, block: usize, pair: [Complex32; 2]) {
        let (tile, lane) = locate(self.columns, block);
        self.tiles[tile].set(lane, pair);
    }

    /// Becomes a copy of `other`, keeping the allocation.
    #[doc(hidden)]
    pub fn assign(&mut self, other: &Self) {
        (self.rows, self.columns) = (other.rows, other.columns);
        self.tiles.clone_from(&other.tiles);
    }

    /// Sets every symbol to zero.
    pub fn clear(&mut self) {
        self.tiles.fill(Tile::default());
    }

    /// Sets the blocks from `first_block` on, from two symbols each.
    pub fn copy_from(&mut self, first_block: usize, symbols: &[Complex32]) {
        vectorized!(level(), simd => {
            for (tile, lanes, at) in pieces(self.columns, first_block, symbols.len()) {
                if lanes.len() == LANES {
                    self.tiles[tile] = from_pairs(simd, &symbols[at..]);
                } else {
                    lanes.zip(symbols[at..].as_chunks().0).for_each(|(lane, pair)| self.tiles[tile].set(lane, *pair));
                }
            }
        });
    }

    /// Fills `symbols` with two for each block from `first_block` on.
    pub fn copy_to(&self, first_block: usize, symbols: &mut [Complex32]) {
        vectorized!(level(), simd => {
            for (tile, lanes, at) in pieces(self.columns, first_block, symbols.len()) {
                if lanes.len() == LANES {
                    to_pairs(simd, &self.tiles[tile], &mut symbols[at..]);
                } else {
                    let pairs = symbols[at..].as_chunks_mut().0;
                    lanes.zip(pairs).for_each(|(lane, pair)| *pair = self.tiles[tile].get(lane));
                }
            }
        });
    }
}

/// A block's tile and lane.
#[inline]
pub(crate) fn locate(columns: usize, block: usize) -> (usize, usize) {
    let (row, column) = (block / columns, block % columns);
    (row * columns.div_ceil(LANES) + column / LANES, column % LANES)
}

/// The lanes of a row's `tile` that hold blocks from `first_block` on.
#[inline(always)]
pub(crate) fn live_lanes(columns: usize, row: usize, tile: usize, first_block: usize) -> Range<usize> {
    let end = (columns - tile * LANES).min(LANES);
    first_block.saturating_sub(row * columns + tile * LANES).min(end)..end
}

/// Cuts a run of `symbols` into each tile's share: the tile, its lanes, and where in the run they start.
fn pieces(columns: usize, first_block: usize, symbols: usize) -> impl Iterator<Item = (usize, Range<usize>, usize)> {
    let (mut tile, mut column) = (locate(columns.max(1), first_block).0, first_block % columns.max(1));
    let mut done = 0;
    std::iter::from_fn(move || {
        let lane = column % LANES;
        let blocks = (LANES - lane).min(columns - column).min(symbols / 2 - done);
        let piece = (tile, lane..lane + blocks, 2 * done);
        (tile, done) = (tile + 1, done + blocks);
        column = if column + blocks == columns { 0 } else { column + blocks };
        (blocks > 0).then_some(piece)
    })
}
