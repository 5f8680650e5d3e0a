//! Block diagonalisation over whole frames, with a receiver that is told its effective channel for every block.
//!
//! That knowledge is a twin of the frame: known symbols for one user alone, sent through the same precoder, channel and
//! oscillator with no noise. It costs no power or time, as real pilots would.

use std::f32::consts::FRAC_1_SQRT_2;

use blindlink_channel::{Air, ChannelConfig};
use blindlink_mimo::Matrices;
use blindlink_mimo::baseline::{Nulling, receive_informed};
use blindlink_mimo::precode::encode;
use blindlink_modem::simd::level;
use blindlink_modem::{
    Format, LANES, MAX_USERS, Modulation, Multiplexer, Signal, Symbols, TestStream, Tile, vectorized,
};

use super::independent::play;
use crate::Error;
use crate::tiles::{product, scaled, zero_lanes};

/// The highest SNR that the air takes.
const NOISELESS_DB: f64 = 100.0;

pub(super) struct BlockDiagonal {
    format: Format,
    antennas: usize,
    twin_air: Air,
    nulling: Nulling,
    multiplexer: Multiplexer,
    channels: Vec<Tile>,
    /// Sets of weights as `[user][antenna]`, and the set for each tile of a row.
    weights: Vec<Tile>,
    set_of_tile: Vec<usize>,
    /// One row for each antenna.
    slots: Symbols,
    pilots: Symbols,
    twin_sent: Signal,
    twin_heard: Vec<Signal>,
}

impl BlockDiagonal {
    pub fn new(format: &Format, channel: &ChannelConfig) -> Result<Self, Error> {
        let (mut pilot_format, mut pilots) = (*format, Symbols::default());
        pilot_format.modulation = Modulation::Qpsk;
        TestStream::new(MAX_USERS).fill(&pilot_format, 0, 0, &mut pilots);
        Ok(Self {
            format: *format,
            twin_air: Air::new(format, &noiseless(channel)).map_err(Error::cell)?,
            antennas: channel.antennas,
            nulling: Nulling::block_diagonal(channel.antennas, format.users),
            multiplexer: Multiplexer::new(format.waveform),
            channels: vec![Tile::default(); channel.antennas * format.users],
            weights: Vec::new(),
            set_of_tile: Vec::new(),
            slots: Symbols::default(),
            pilots,
            twin_sent: Signal::default(),
            twin_heard: vec![Signal::new(2, format.frame); format.users],
        })
    }

    /// Gives the twin the channel that will carry the frame.
    pub fn follow(&mut self, channel: &ChannelConfig) {
        self.twin_air.reconfigure(0, &self.format, &noiseless(channel)).expect("the frame's own air took it");
    }

    /// The columns in which the last design sends a user nothing, over all users.
    pub fn outage_columns(&self) -> u64 {
        let size = self.channels.len();
        let in_tile = |(tile, set): (usize, &usize)| {
            let lanes = self.pilots.columns() - tile * LANES;
            let users = zero_lanes(&self.weights[set * size..][..size], self.antennas);
            users.flat_map(move |zero| zero.into_iter().take(lanes))
        };
        self.set_of_tile.iter().enumerate().flat_map(in_tile).map(u64::from).sum()
    }

    /// Designs the frame's precoders.
    pub fn design(&mut self, frame: u64, matrices: &Matrices) {
        let (columns, span) = (self.pilots.columns(), (matrices.span / 2).max(1));
        let begun = frame.wrapping_mul(columns as u64) % span;
        let matrix_of = |column: usize| (((begun + column as u64) / span) as usize).min(matrices.count() - 1);
        self.weights.clear();
        self.set_of_tile.clear();
        for first in (0..columns).step_by(LANES) {
            if first == 0 || matrix_of(first - LANES) != matrix_of(first + LANES - 1) {
                for lane in 0..LANES {
                    let pairs = matrices.matrix(matrix_of(first + lane)).as_chunks::<2>().0;
                    self.channels.iter_mut().zip(pairs).for_each(|(tile, &pair)| tile.set(lane, pair));
                }
                let start = self.weights.len();
                self.weights.resize(start + self.channels.len(), Tile::default());
                vectorized!(level(), simd => self.nulling.design(simd, &self.channels, &mut self.weights[start..]));
            }
            self.set_of_tile.push(self.weights.len() / self.channels.len() - 1);
        }
    }

    pub fn transmit(&mut self, symbols: &[Symbols], sent: &mut Signal) {
        self.transmit_from(0, symbols, sent);
    }

    /// Sends `symbols` to as many users, from `first_user` on.
    fn transmit_from(&mut self, first_user: usize, symbols: &[Symbols], sent: &mut Signal) {
        let antennas = self.antennas;
        let (mut pairs, mut block) = (vec![Tile::default(); symbols.len()], vec![Tile::default(); antennas]);
        sent.reshape(antennas, self.format.frame);
        self.slots.reshape(antennas, symbols[0].columns());
        for row in 0..symbols[0].rows() {
            vectorized!(level(), simd => {
                for (tile, set) in self.set_of_tile.iter().enumerate() {
                    pairs.iter_mut().zip(symbols).for_each(|(pair, grid)| *pair = grid.row(row)[tile]);
                    encode(simd, &self.weights[set * self.channels.len() + first_user * antennas..], &pairs, &mut block);
                    for (antenna, slots) in block.iter().enumerate() {
                        self.slots.row_mut(antenna)[tile] = *slots;
                    }
                }
            });
            for antenna in 0..antennas {
                self.multiplexer.write_row(self.slots.row(antenna), row, sent.antenna_mut(antenna));
            }
        }
    }

    /// Combines what `user` has `heard` at the maximum ratio.
    pub fn receive(&mut self, frame: u64, user: usize, heard: &Signal, combined: &mut Symbols) {
        let (pilots, mut twin) = ([std::mem::take(&mut self.pilots)], std::mem::take(&mut self.twin_sent));
        self.transmit_from(user, &pilots, &mut twin);
        play(&mut self.twin_air, frame, &twin, 1 << user, &mut self.twin_heard);
        ([self.pilots], self.twin_sent) = (pilots, twin);

        let twin = &self.twin_heard[user];
        self.slots.reshape(4, combined.columns());
        for row in 0..combined.rows() {
            for (index, samples) in
                [heard.antenna(0), heard.antenna(1), twin.antenna(0), twin.antenna(1)].iter().enumerate()
            {
                self.multiplexer.read_row(samples, row, self.slots.row_mut(index));
            }
            vectorized!(level(), simd => {
                for (tile, (symbols, pilot)) in combined.row_mut(row).iter_mut().zip(self.pilots.row(row)).enumerate() {
                    let [data, told] = [0, 2].map(|first| [self.slots.row(first)[tile], self.slots.row(first + 1)[tile]]);
                    // The twin's block is A(pilot) times the channel, so matching to it leaves that factor to take off.
                    *symbols = product(simd, &receive_informed(simd, &data, &told).0, &scaled(simd, pilot, FRAC_1_SQRT_2));
                }
            });
        }
    }
}

fn noiseless(channel: &ChannelConfig) -> ChannelConfig {
    let mut twin = channel.clone();
    twin.snr_db = NOISELESS_DB;
    twin.path_loss_db.clear();
    twin
}
