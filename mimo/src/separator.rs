//! The base station's uplink receiver: the interference cancellation of which the downlink is the dual.

use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{
    Format, LANES, MAX_ANTENNAS, Multiplexer, Pool, SampleSource, Signal, Symbols, Tile, Waveform, vectorized,
};

use crate::frame_weights::{FrameWeights, Spans, Spread};
use crate::precode::{design_at, separate};
use crate::{Channels, Matrices, Scheme, Weights};

/// Separates the Alamouti blocks that all UEs send at once.
pub struct UplinkSeparator {
    format: Format,
    antennas: usize,
    pool: Pool,
    weights: FrameWeights,
    /// `[antenna][row]` rows.
    slots: Symbols,
    /// What each thread works in.
    multiplexers: Vec<Multiplexer>,
    workers: Vec<Worker>,
}

#[derive(Default)]
struct Worker {
    spread: Spread,
    /// One tile for each antenna.
    heard: Vec<Tile>,
}

impl UplinkSeparator {
    /// A separator for a format that passed [`Format::check`].
    ///
    /// # Panics
    /// On a number of antennas that [`Transmitter::new`](crate::Transmitter::new) refuses.
    pub fn new(format: &Format, antennas: usize) -> Self {
        assert!((1..=MAX_ANTENNAS).contains(&antennas), "a valid number of antennas");
        let (weights, (pool, slots, multiplexers, workers)) =
            (FrameWeights::new(antennas, format.waveform), Default::default());
        Self { format: *format, antennas, pool, weights, slots, multiplexers, workers }
    }

    /// Shares the work among these threads, by antenna and then by user. No result depends on them.
    #[doc(hidden)]
    pub fn set_pool(&mut self, pool: Pool) {
        self.weights.set_pool(pool.clone());
        self.pool = pool;
    }

    /// Writes y = a s + CN(0, 1), with a real and positive, for each data block of each of the K users.
    ///
    /// `heard` is the whole uplink part, pilots included. The flat waveform uses the frame's first matrix. A user who
    /// is in outage, or not in the bit mask `attached`, gets zeros.
    ///
    /// # Panics
    /// Unless `heard`, `matrices` and `symbols` are of this cell's size.
    pub fn separate(&mut self, heard: &Signal, matrices: &Matrices, attached: u32, symbols: &mut [Symbols]) {
        let mut channels = Channels::empty(0, self.antennas, self.format.waveform);
        channels.assign(&self.pool, matrices);
        self.separate_from(heard, &channels, attached, symbols);
    }

    /// As [`separate`](Self::separate), from samples in any form and matrices that are in tiles already.
    #[doc(hidden)]
    pub fn separate_from(
        &mut self,
        heard: &dyn SampleSource,
        channels: &Channels,
        attached: u32,
        symbols: &mut [Symbols],
    ) {
        assert_eq!(heard.shape(), (self.antennas, self.format.uplink_samples()), "the uplink part");
        let data = self.format.pilot_samples()..self.format.uplink_samples();
        let (rows, columns) = self.format.grid(data.len());
        let width = if self.format.waveform == Waveform::Flat { columns } else { 1 };
        // A `tdma-da` cell may have more users than antennas. That is an outage here, and no error.
        let filters = |channels: &Channels, power: f32, weights: &mut Weights| {
            design_at(level(), Scheme::Ic, channels, power, weights);
            Ok(())
        };
        self.weights.design(filters, channels, Spans::new(columns, width as u64, 0), attached, 1.0);
        symbols.iter_mut().for_each(|symbols| symbols.reshape(rows, columns));
        if rows * columns == 0 {
            return;
        }
        let tiles = columns.div_ceil(LANES);
        self.slots.reshape(self.antennas * rows, columns);
        let (new, jobs) = (|| Multiplexer::new(self.format.waveform), self.slots.tiles_mut().chunks_mut(tiles));
        self.pool.for_each_with(&mut self.multiplexers, new, jobs.enumerate(), |multiplexer, (job, slots)| {
            multiplexer.read_row_from(heard, job / rows, data.clone(), job % rows, slots);
        });
        let jobs = symbols.iter_mut().enumerate();
        self.pool.for_each_with(&mut self.workers, Worker::default, jobs, |worker, (user, symbols)| {
            let Some(place) = self.weights.users().iter().position(|&designed| designed == user) else {
                return symbols.clear();
            };
            vectorized!(level(), simd => worker.separate(simd, &self.weights, place, &self.slots, symbols));
        });
    }
}

impl Worker {
    /// The symbols of the user who has this `place` among the `weights`.
    #[inline(always)]
    fn separate<S: Simd>(&mut self, simd: S, weights: &FrameWeights, place: usize, slots: &Symbols, out: &mut Symbols) {
        let (rows, antennas) = (out.rows(), slots.rows() / out.rows());
        let to_unit_noise = S::f32s::splat(simd, (weights.users().len() as f32).sqrt());
        self.heard.resize(antennas, Tile::default());
        self.spread.forget();
        for tile in 0..out.columns().div_ceil(LANES) {
            let weights = &weights.for_tile(tile, &mut self.spread)[place * antennas..];
            for row in 0..rows {
                for (antenna, heard) in self.heard.iter_mut().enumerate() {
                    *heard = slots.row(antenna * rows + row)[tile];
                }
                let pairs = separate(simd, weights, &self.heard);
                for lane in steps::<S>() {
                    Quaternion::load(simd, &pairs, lane).scale(to_unit_noise).store(&mut out.row_mut(row)[tile], lane);
                }
            }
        }
    }
}
