//! `bd` and `eigen` over whole frames, with receivers that are told their effective channel for every block.
//!
//! That knowledge is a twin of the frame: known symbols for one user alone, sent through the same precoder, channel and
//! oscillator with no noise. It costs no power or time, as real pilots would.

use std::f32::consts::FRAC_1_SQRT_2;

use blindlink_channel::{Air, ChannelConfig};
use blindlink_mimo::baseline::{EigenBeams, Mmse, Nulling, receive_informed};
use blindlink_mimo::precode::encode;
use blindlink_mimo::{Forecast, Matrices, Scheme};
use blindlink_modem::simd::level;
use blindlink_modem::{
    Format, LANES, MAX_USERS, Modulation, Multiplexer, Pool, Signal, Symbols, TestStream, Tile, vectorized,
};

use super::independent::play;
use crate::engine::Cutoff;
use crate::tiles::{product, scaled, zero_lanes};
use crate::{Error, Point};

/// The highest SNR that the air takes.
const NOISELESS_DB: f64 = 100.0;

enum Design {
    BlockDiagonal(Nulling),
    Beams(EigenBeams),
}

pub(super) struct Informed {
    format: Format,
    antennas: usize,
    twin_air: Air,
    design: Design,
    multiplexer: Multiplexer,
    channels: Vec<Tile>,
    /// Sets of weights as `[user][antenna]`, and the set for each tile of a row, in each band of a forecast.
    weights: Vec<Tile>,
    set_of_tile: Vec<usize>,
    /// One row for each antenna.
    slots: Symbols,
    pilots: Symbols,
    twin_sent: Signal,
    twin_heard: Vec<Signal>,
    /// For each user, the amplitude of the frame over that of its twin.
    amplitudes: Vec<f32>,
    /// `eigen`'s receivers as `[user][row][tile]`, and the gain of each symbol that one of them last combined.
    mmse: Vec<Mmse>,
    gains: Symbols,
}

impl Informed {
    pub fn new(point: &Point, channel: &ChannelConfig) -> Result<Self, Error> {
        let format = &point.format;
        let design = match point.scheme {
            Scheme::Eigen => Design::Beams(EigenBeams::new(channel.antennas, format.users, point.power())),
            _ => Design::BlockDiagonal(Nulling::block_diagonal(channel.antennas, format.users)),
        };
        let amplitude = |user| 10f64.powf((channel.snr_db - channel.path_loss_of(user) - NOISELESS_DB) / 20.0) as f32;
        let (mut pilot_format, mut pilots) = (*format, Symbols::default());
        pilot_format.modulation = Modulation::Qpsk;
        TestStream::new(MAX_USERS).fill(&pilot_format, 0, 0, &mut pilots);
        Ok(Self {
            format: *format,
            twin_air: Air::new(format, &noiseless(channel)).map_err(Error::cell)?,
            antennas: channel.antennas,
            design,
            multiplexer: Multiplexer::new(format.waveform),
            channels: vec![Tile::default(); channel.antennas * format.users],
            weights: Vec::new(),
            set_of_tile: Vec::new(),
            slots: Symbols::default(),
            pilots,
            twin_sent: Signal::default(),
            twin_heard: vec![Signal::new(2, format.frame); format.users],
            amplitudes: (0..format.users).map(amplitude).collect(),
            mmse: Vec::new(),
            gains: Symbols::default(),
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
        self.weights.clear();
        self.set_of_tile.clear();
        self.add_band(frame, matrices);
    }

    /// Designs each part of the frame for its own time.
    pub fn design_ahead(&mut self, forecast: &Forecast) {
        self.weights.clear();
        self.set_of_tile.clear();
        let (users, antennas, span) = (self.format.users, self.antennas, forecast.span());
        let mut matrices = Matrices { users, antennas, span, coefficients: Vec::new() };
        for band in forecast.bands() {
            band.write(&Pool::default(), &mut matrices.coefficients);
            self.add_band(0, &matrices);
        }
    }

    fn add_band(&mut self, frame: u64, matrices: &Matrices) {
        let (columns, span) = (self.pilots.columns(), (matrices.span / 2).max(1));
        let begun = frame.wrapping_mul(columns as u64) % span;
        let matrix_of = |column: usize| (((begun + column as u64) / span) as usize).min(matrices.count() - 1);
        for first in (0..columns).step_by(LANES) {
            if first == 0 || matrix_of(first - LANES) != matrix_of(first + LANES - 1) {
                for lane in 0..LANES {
                    let pairs = matrices.matrix(matrix_of(first + lane)).as_chunks::<2>().0;
                    self.channels.iter_mut().zip(pairs).for_each(|(tile, &pair)| tile.set(lane, pair));
                }
                let start = self.weights.len();
                self.weights.resize(start + self.channels.len(), Tile::default());
                let (channels, weights) = (&self.channels, &mut self.weights[start..]);
                match &mut self.design {
                    Design::BlockDiagonal(nulling) => {
                        vectorized!(level(), simd => nulling.design(simd, channels, weights))
                    }
                    Design::Beams(beams) => vectorized!(level(), simd => beams.design(simd, channels, weights)),
                }
            }
            self.set_of_tile.push(self.weights.len() / self.channels.len() - 1);
        }
    }

    /// `bd` finds QAM's gain as a UE does, which looks for each block where the sync word has sent it.
    fn trade_places(&self, symbols: &mut Symbols) {
        if matches!(self.design, Design::BlockDiagonal(_)) && self.format.modulation.needs_gain() {
            self.format.trade_places(symbols);
        }
    }

    pub fn transmit(&mut self, symbols: &mut [Symbols], sent: &mut Signal) {
        symbols.iter_mut().for_each(|symbols| self.trade_places(symbols));
        self.transmit_from(0, symbols, sent);
    }

    /// Sends `symbols` to as many users, from `first_user` on.
    fn transmit_from(&mut self, first_user: usize, symbols: &[Symbols], sent: &mut Signal) {
        let antennas = self.antennas;
        let (mut pairs, mut block) = (vec![Tile::default(); symbols.len()], vec![Tile::default(); antennas]);
        sent.reshape(antennas, self.format.frame);
        self.slots.reshape(antennas, symbols[0].columns());
        let (rows, bands) = (symbols[0].rows(), self.set_of_tile.chunks_exact(symbols[0].row(0).len()));
        let count = bands.len();
        let of_band = |(band, sets)| Forecast::rows_of(band, count, rows).zip(std::iter::repeat::<&[usize]>(sets));
        for (row, sets) in bands.enumerate().flat_map(of_band) {
            vectorized!(level(), simd => {
                for (tile, set) in sets.iter().enumerate() {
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

    /// Plays the twin of one user's part of the frame to the `listeners` in a bit mask.
    fn play_twin(&mut self, frame: u64, user: usize, listeners: u32) {
        let (pilots, mut twin) = ([std::mem::take(&mut self.pilots)], std::mem::take(&mut self.twin_sent));
        self.transmit_from(user, &pilots, &mut twin);
        play(&mut self.twin_air, frame, &twin, listeners, &mut self.twin_heard);
        ([self.pilots], self.twin_sent) = (pilots, twin);
    }

    /// Tells each of `eigen`'s receivers what it hears of every beam in the frame that was designed.
    pub fn tell_of_beams(&mut self, frame: u64, cutoff: Cutoff) -> Option<()> {
        let Design::Beams(_) = self.design else { return Some(()) };
        let (users, rows, tiles) = (self.format.users, self.pilots.rows(), self.pilots.row(0).len());
        self.mmse.clear();
        self.mmse.resize(users * rows * tiles, Mmse::default());
        for beam in 0..users {
            cutoff.check()?;
            self.play_twin(frame, beam, u32::MAX >> (32 - users));
            self.slots.reshape(2, self.pilots.columns());
            for (index, receivers) in self.mmse.chunks_exact_mut(tiles).enumerate() {
                let (user, row) = (index / rows, index % rows);
                read_antennas(&mut self.multiplexer, &self.twin_heard[user], row, &mut self.slots, 0);
                vectorized!(level(), simd => {
                    for (tile, (mmse, pilot)) in receivers.iter_mut().zip(self.pilots.row(row)).enumerate() {
                        let ([first, second], amplitude) = (both_antennas(&self.slots, 0, tile), self.amplitudes[user]);
                        let heard = [scaled(simd, &first, amplitude), scaled(simd, &second, amplitude)];
                        if user == beam { mmse.tell_own(simd, &heard, pilot) } else { mmse.tell_other(simd, &heard) }
                    }
                });
            }
        }
        Some(())
    }

    /// Combines what `user` has `heard`. `eigen` also gives each symbol's gain, over unit noise and interference.
    pub fn receive(&mut self, frame: u64, user: usize, heard: &Signal, combined: &mut Symbols) -> Option<&Symbols> {
        if let Design::BlockDiagonal(_) = self.design {
            self.combine_at_maximum_ratio(frame, user, heard, combined);
            self.trade_places(combined);
            return None;
        }
        let (rows, tiles) = (combined.rows(), combined.row(0).len());
        self.slots.reshape(2, combined.columns());
        self.gains.reshape(rows, combined.columns());
        for row in 0..rows {
            read_antennas(&mut self.multiplexer, heard, row, &mut self.slots, 0);
            let outputs = combined.row_mut(row).iter_mut().zip(self.gains.row_mut(row));
            vectorized!(level(), simd => {
                for (tile, ((symbols, gains), mmse)) in outputs.zip(&self.mmse[(user * rows + row) * tiles..]).enumerate() {
                    (*symbols, *gains) = mmse.receive(simd, &both_antennas(&self.slots, 0, tile));
                }
            });
        }
        Some(&self.gains)
    }

    fn combine_at_maximum_ratio(&mut self, frame: u64, user: usize, heard: &Signal, combined: &mut Symbols) {
        self.play_twin(frame, user, 1 << user);
        self.slots.reshape(4, combined.columns());
        for row in 0..combined.rows() {
            read_antennas(&mut self.multiplexer, heard, row, &mut self.slots, 0);
            read_antennas(&mut self.multiplexer, &self.twin_heard[user], row, &mut self.slots, 2);
            vectorized!(level(), simd => {
                for (tile, (symbols, pilot)) in combined.row_mut(row).iter_mut().zip(self.pilots.row(row)).enumerate() {
                    let [data, told] = [0, 2].map(|first| both_antennas(&self.slots, first, tile));
                    // The twin's block is A(pilot) times the channel, so matching to it leaves that factor to take off.
                    *symbols = product(simd, &receive_informed(simd, &data, &told).0, &scaled(simd, pilot, FRAC_1_SQRT_2));
                }
            });
        }
    }
}

/// Reads one row of a UE's two antennas into two rows of `slots`, from `first` on.
fn read_antennas(multiplexer: &mut Multiplexer, heard: &Signal, row: usize, slots: &mut Symbols, first: usize) {
    (0..2).for_each(|antenna| multiplexer.read_row(heard.antenna(antenna), row, slots.row_mut(first + antenna)));
}

#[inline(always)]
fn both_antennas(slots: &Symbols, first: usize, tile: usize) -> [Tile; 2] {
    [slots.row(first)[tile], slots.row(first + 1)[tile]]
}

fn noiseless(channel: &ChannelConfig) -> ChannelConfig {
    let mut twin = channel.clone();
    twin.snr_db = NOISELESS_DB;
    twin.path_loss_db.clear();
    twin
}
