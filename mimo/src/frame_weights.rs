//! The weights for all of a frame's matrices, and which of them each block takes.

use std::ops::Range;

use blindlink_modem::{LANES, Pool, Tile, Waveform};

use crate::{Channels, Precoder, Weights};

/// Which columns of a grid each matrix holds for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spans {
    columns: usize,
    /// Columns for the first matrix, which may have begun in an earlier frame, and for each later one.
    first: usize,
    width: usize,
}

impl Spans {
    /// Matrices that each hold for `width` columns, where the grid's first column has the number `start`.
    pub fn new(columns: usize, width: u64, start: u64) -> Self {
        let width = width.max(1);
        let clipped = |count: u64| count.min(columns as u64) as usize;
        Self { columns, first: clipped(width - start % width), width: clipped(width) }
    }

    /// The matrices that the grid touches.
    pub fn count(&self) -> usize {
        self.columns.checked_sub(1).map_or(0, |last| self.matrix(last) + 1)
    }

    /// The columns that one matrix holds for.
    pub fn columns(&self, matrix: usize) -> Range<usize> {
        let end = self.first + matrix * self.width;
        end.saturating_sub(self.width).min(matrix * self.columns)..end.min(self.columns)
    }

    fn matrix(&self, column: usize) -> usize {
        column.checked_sub(self.first).map_or(0, |later| 1 + later / self.width)
    }
}

/// The weights of one tile of columns, for a thread that goes through one design of a frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spread {
    tiles: Vec<Tile>,
    /// The columns over which they are all one matrix's.
    holds: Range<usize>,
}

impl Spread {
    /// Call it before the first tile of a design.
    pub fn forget(&mut self) {
        self.holds = 0..0;
    }
}

/// A precoder's results for each matrix of a frame.
#[derive(Clone, Debug)]
pub(crate) struct FrameWeights {
    /// The users designed for. Their place in this list is their place in the weights.
    users: Vec<usize>,
    spans: Spans,
    /// Their channels, where those are not all that there are.
    picked: Channels<'static>,
    weights: Weights,
}

impl FrameWeights {
    pub fn new(antennas: usize, waveform: Waveform) -> Self {
        let (picked, weights) = (Channels::empty(0, antennas, waveform), Weights::default());
        Self { users: Vec::new(), spans: Spans::default(), picked, weights }
    }

    /// The threads that share a design.
    pub fn set_pool(&mut self, pool: Pool) {
        self.weights.pool = pool;
    }

    /// Designs for the `users` in a bit mask, on the first `spans.count()` channels, with a precoder that cannot fail.
    pub fn design(&mut self, precoder: impl Precoder, all: &Channels, spans: Spans, users: u32, power: f32) {
        assert_eq!(all.antennas(), self.picked.antennas(), "the channel's antennas");
        self.begin(spans, (0..all.users()).filter(|user| users >> user & 1 == 1));
        if self.users.is_empty() {
            return;
        }
        let channels = if (self.users.len(), spans.count()) == (all.users(), all.count()) {
            all
        } else {
            self.picked.pick(all, spans.count(), &self.users);
            &self.picked
        };
        precoder.design(channels, power, &mut self.weights).expect("it can serve any of the cell's users");
    }

    /// Takes `weights` for all users, and leaves others in their place.
    pub fn adopt(&mut self, weights: &mut Weights, spans: Spans) {
        assert_eq!(weights.shape()[0], spans.count(), "weights for each matrix");
        self.begin(spans, 0..weights.shape()[1]);
        std::mem::swap(&mut self.weights, weights);
    }

    fn begin(&mut self, spans: Spans, users: impl Iterator<Item = usize>) {
        self.users.clear();
        self.users.extend(users);
        self.spans = spans;
    }

    pub fn users(&self) -> &[usize] {
        &self.users
    }

    pub fn spans(&self) -> Spans {
        self.spans
    }

    /// A user's symbol SNR on each matrix, if it was designed for.
    pub fn snr(&self, user: usize) -> Option<impl Iterator<Item = f32>> {
        Some(self.snr_tiles(user)?.flatten().copied().take(self.spans.count()))
    }

    /// The columns in which a user is in outage, if it was designed for.
    pub fn outage_columns(&self, user: usize) -> Option<usize> {
        let tiles = self.snr_tiles(user)?.enumerate().filter(|(_, snr)| snr.contains(&0.0));
        let matrices = tiles.flat_map(|(tile, snr)| (tile * LANES..self.spans.count()).zip(snr));
        Some(matrices.filter(|(_, snr)| **snr == 0.0).map(|(matrix, _)| self.spans.columns(matrix).len()).sum())
    }

    fn snr_tiles(&self, user: usize) -> Option<impl Iterator<Item = &[f32; LANES]>> {
        let place = self.users.iter().position(|&designed| designed == user)?;
        Some(self.weights.snr().iter().skip(place).step_by(self.users.len()))
    }

    /// The `[user][antenna]` weights for one tile of a row, a column in each lane.
    #[inline(always)]
    pub fn for_tile<'a>(&'a self, tile: usize, spread: &'a mut Spread) -> &'a [Tile] {
        let size = self.users.len() * self.picked.antennas();
        if self.spans.width == 1 {
            return &self.weights.tiles()[tile * size..][..size];
        }
        let columns = tile * LANES..self.spans.columns.min((tile + 1) * LANES);
        if columns.start < spread.holds.start || columns.end > spread.holds.end {
            self.spread_over(columns, size, spread);
        }
        &spread.tiles
    }

    fn spread_over(&self, columns: Range<usize>, size: usize, spread: &mut Spread) {
        let matrices = self.spans.matrix(columns.start)..=self.spans.matrix(columns.end - 1);
        spread.holds = if matrices.start() == matrices.end() { self.spans.columns(*matrices.start()) } else { 0..0 };
        spread.tiles.resize(size, Tile::default());
        for matrix in matrices {
            let first_lane = self.spans.columns(matrix).start.saturating_sub(columns.start);
            for (to, from) in spread.tiles.iter_mut().zip(&self.weights.tiles()[matrix / LANES * size..]) {
                for (to, from) in to.0.iter_mut().zip(&from.0) {
                    // Later matrices overwrite the lanes that are theirs.
                    *to = std::array::from_fn(|lane| if lane >= first_lane { from[matrix % LANES] } else { to[lane] });
                }
            }
        }
    }
}
