//! The base station's uplink receiver: the interference cancellation of which the downlink is the dual.

use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{Format, MAX_ANTENNAS, Multiplexer, Signal, Symbols, Tile, Waveform, vectorized};

use crate::frame_weights::{FrameWeights, Spans};
use crate::precode::{design_at, separate};
use crate::{Channels, Matrices, Scheme, Weights};

/// Separates the Alamouti blocks that all UEs send at once.
pub struct UplinkSeparator {
    format: Format,
    weights: FrameWeights,
    multiplexer: Multiplexer,
    /// A row for each antenna.
    slots: Symbols,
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
        Self {
            format: *format,
            weights: FrameWeights::new(antennas, format.waveform),
            multiplexer: Multiplexer::new(format.waveform),
            slots: Symbols::default(),
            heard: vec![Tile::default(); antennas],
        }
    }

    /// Writes y = a s + CN(0, 1), with a real and positive, for each data block of each of the K users.
    ///
    /// `heard` is the whole uplink part, pilots included. The flat waveform uses the frame's first matrix. A user who
    /// is in outage, or not in the bit mask `attached`, gets zeros.
    ///
    /// # Panics
    /// Unless `heard`, `matrices` and `symbols` are of this cell's size.
    pub fn separate(&mut self, heard: &Signal, matrices: &Matrices, attached: u32, symbols: &mut [Symbols]) {
        let antennas = self.heard.len();
        assert_eq!((heard.antennas(), heard.len()), (antennas, self.format.uplink_samples()), "the uplink part");
        let start = self.format.pilot_samples();
        let (rows, columns) = self.format.grid(heard.len() - start);
        let width = if self.format.waveform == Waveform::Flat { columns } else { 1 };
        // A `tdma-da` cell may have more users than antennas. That is an outage here, and no error.
        let filters = |channels: &Channels, power: f32, weights: &mut Weights| {
            design_at(level(), Scheme::Ic, channels, power, weights);
            Ok(())
        };
        self.weights.design(filters, matrices, Spans::new(columns, width as u64, 0), attached, 1.0);
        for (user, symbols) in symbols.iter_mut().enumerate() {
            symbols.reshape(rows, columns);
            if !self.weights.users().contains(&user) {
                symbols.clear();
            }
        }
        if self.weights.users().is_empty() {
            return;
        }
        self.slots.reshape(antennas, columns);
        for row in 0..rows {
            for antenna in 0..antennas {
                self.multiplexer.read_row(&heard.antenna(antenna)[start..], row, self.slots.row_mut(antenna));
            }
            vectorized!(level(), simd => self.separate_row(simd, row, symbols));
        }
    }

    #[inline(always)]
    fn separate_row<S: Simd>(&mut self, simd: S, row: usize, symbols: &mut [Symbols]) {
        let (antennas, users) = (self.heard.len(), self.weights.users().len());
        let to_unit_noise = S::f32s::splat(simd, (users as f32).sqrt());
        for tile in 0..self.slots.row(0).len() {
            for (antenna, heard) in self.heard.iter_mut().enumerate() {
                *heard = self.slots.row(antenna)[tile];
            }
            for place in 0..users {
                let pairs = separate(simd, &self.weights.for_tile(tile)[place * antennas..], &self.heard);
                let to = &mut symbols[self.weights.users()[place]].row_mut(row)[tile];
                for lane in steps::<S>() {
                    Quaternion::load(simd, &pairs, lane).scale(to_unit_noise).store(to, lane);
                }
            }
        }
    }
}
