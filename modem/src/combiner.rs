//! From a UE's samples to the sums of its two additions, a piece at a time, so that nothing between leaves the cache.

use crate::simd::level;
use crate::{Format, LANES, Multiplexer, Pool, SampleSource, Symbols, Tile, Waveform, kernel, vectorized};

/// Tiles in a piece of the flat waveform. In OFDM a piece is a row.
const FLAT_TILES: usize = 32;

#[derive(Clone)]
pub(crate) struct Combiner {
    format: Format,
    pub pool: Pool,
    /// For each thread, its transforms and the second antenna's slots.
    workers: Vec<(Multiplexer, Vec<Tile>)>,
}

impl Combiner {
    pub fn new(format: &Format) -> Self {
        Self { format: *format, pool: Pool::default(), workers: Vec::new() }
    }

    pub fn combine(&mut self, heard: &dyn SampleSource, symbols: &mut Symbols) {
        let (Format { waveform, frame, .. }, (rows, columns)) = (self.format, self.format.grid(self.format.frame));
        symbols.reshape(rows, columns);
        let width = if waveform == Waveform::Flat { FLAT_TILES } else { columns.div_ceil(LANES) };
        let new = || (Multiplexer::new(waveform), vec![Tile::default(); width]);
        let jobs = symbols.tiles_mut().chunks_mut(width).enumerate();
        self.pool.for_each_with(&mut self.workers, new, jobs, |(multiplexer, second), (job, tiles)| {
            let (stretch, row) = match waveform {
                Waveform::Flat => (job * width * 2 * LANES..frame.min((job + 1) * width * 2 * LANES), 0),
                Waveform::Ofdm(_) => (0..frame, job),
            };
            multiplexer.read_row_from(heard, 0, stretch.clone(), row, tiles);
            multiplexer.read_row_from(heard, 1, stretch, row, second);
            vectorized!(level(), simd => {
                for (tile, second) in tiles.iter_mut().zip(&*second) {
                    *tile = kernel::combine(simd, tile, second);
                }
            });
        });
    }
}
