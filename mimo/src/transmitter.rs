//! The base station's downlink: from channel matrices and symbols to each antenna's samples.

use std::sync::OnceLock;

use blindlink_modem::kernel::to_pairs;
use blindlink_modem::simd::*;
use blindlink_modem::{
    Format, LANES, MAX_ANTENNAS, MAX_FRAME_SAMPLES, Multiplexer, Signal, Symbols, Tile, Waveform, vectorized,
};

use crate::frame_weights::{FrameWeights, Spans};
use crate::precode::{Capped, encode_antenna};
use crate::theory::BerTable;
use crate::{DEFAULT_PEAK_DB, Matrices, Scheme, Weights};

/// Precodes frames so that each UE decodes with two additions: [`design`](Self::design), then [`transmit`](Self::transmit).
///
/// A user is in outage where its link is dead (or not finite), or where cancelling the others leaves less than 1e-6 of
/// its channel's energy. It is then sent nothing. `ic` and `ic-printed` leave its share of the power unused, and the
/// other schemes give it to the rest.
///
/// `tdma-da` gives the whole frame to the user with the most energy over its matrices.
pub struct Transmitter {
    format: Format,
    antennas: usize,
    scheme: Scheme,
    peak_db: f64,
    weights: FrameWeights,
    multiplexer: Multiplexer,
    /// One tile for each user served.
    symbols: Vec<Tile>,
    /// OFDM: a row for each antenna, on its way to the transform.
    slots: Symbols,
    /// With a sync word: each user's symbols in the places where they are sent.
    placed: Vec<Symbols>,
    ber: OnceLock<BerTable>,
}

impl Transmitter {
    /// A transmitter for a format that passed [`Format::check`], or why the scheme cannot serve this cell.
    pub fn new(format: &Format, antennas: usize, scheme: Scheme) -> Result<Self, String> {
        scheme.validate_precoder(antennas, format.users).map_err(|error| error.to_string())?;
        if !(1..=MAX_ANTENNAS).contains(&antennas) {
            return Err(format!("`antennas` is {antennas}, but must be from 1 to {MAX_ANTENNAS}"));
        }
        scheme.check(antennas, format.users)?;
        if antennas * format.frame > MAX_FRAME_SAMPLES {
            return Err(format!(
                "{antennas} antennas of {} samples pass the limit of {MAX_FRAME_SAMPLES} for a frame: lower `frame` or \
                 `antennas`",
                format.frame
            ));
        }
        Ok(Self::unchecked(format, antennas, scheme))
    }

    /// For a caller that has checked the cell, and the scheme unless it will only [`adopt`](Self::adopt) weights.
    #[doc(hidden)]
    pub fn unchecked(format: &Format, antennas: usize, scheme: Scheme) -> Self {
        Self {
            format: *format,
            antennas,
            scheme,
            peak_db: DEFAULT_PEAK_DB,
            weights: FrameWeights::new(antennas, format.waveform),
            multiplexer: Multiplexer::new(format.waveform),
            symbols: Vec::new(),
            slots: Symbols::default(),
            placed: Vec::new(),
            ber: OnceLock::new(),
        }
    }

    /// Lets `ic-level` raise a subcarrier's power this far over the mean, in place of 20 dB. Less than 0 counts as 0.
    #[must_use]
    pub fn with_peak_db(self, peak_db: f64) -> Self {
        Self { peak_db, ..self }
    }

    /// Designs a frame's precoders. The power is shared among the users in the bit mask `attached`.
    ///
    /// # Panics
    /// Unless `matrices` are of this cell's size and cover the frame.
    pub fn design(&mut self, frame: u64, matrices: &Matrices, attached: u32, snr_db: f64) {
        assert!(matrices.cover(&self.format, frame), "the matrices are not those of frame {frame} in this cell");
        let spans = self.spans(frame, matrices.span);
        let users = if self.scheme == Scheme::TdmaDa { strongest(matrices, spans, attached) } else { attached };
        let precoder = Capped { scheme: self.scheme, peak_db: self.peak_db };
        self.weights.design(precoder, matrices, spans, users, 10f64.powf(snr_db / 10.0) as f32);
    }

    /// In place of a design, takes `weights` for all users and for each of a frame's matrices, which have this
    /// [`span`](Matrices::span). They predict no SNR.
    #[doc(hidden)]
    pub fn adopt(&mut self, frame: u64, span: u64, weights: &mut Weights) {
        self.weights.adopt(weights, self.spans(frame, span));
    }

    fn spans(&self, frame: u64, span: u64) -> Spans {
        let columns = self.format.grid(self.format.frame).1;
        match self.format.waveform {
            Waveform::Flat => Spans::new(columns, span / 2, frame.wrapping_mul(columns as u64)),
            _ => Spans::new(columns, 1, 0),
        }
    }

    /// The users that the frame is for, as a bit mask: all who are attached, in outage or not, or `tdma-da`'s one.
    pub fn served(&self) -> u32 {
        self.weights.users().iter().map(|user| 1 << user).sum()
    }

    /// The frame's blocks in which a served user is in outage, and is sent nothing.
    pub fn outages(&self, user: usize) -> u64 {
        (self.weights.outage_columns(user).unwrap_or(0) * self.format.grid(self.format.frame).0) as u64
    }

    /// A user's linear symbol SNR on each matrix, if that matrix is true. It is 0 where the user is sent nothing.
    pub fn predicted_snr(&self, user: usize, snr: &mut Vec<f32>) {
        snr.clear();
        snr.extend(self.weights.snr(user).into_iter().flatten());
        snr.resize(self.weights.spans().count(), 0.0);
    }

    /// The bit error rate of `format.modulation` over the frame's blocks, if the matrices are true and QAM's gain known.
    ///
    /// An outage counts as one half. The result is `None` for a user who is not served, and where `ic-mmse` leaves
    /// interference, which is not Gaussian.
    pub fn expected_ber(&self, user: usize) -> Option<f64> {
        if self.scheme.leaves_interference(self.weights.users().len()) {
            return None;
        }
        let (table, spans) = (self.ber.get_or_init(|| BerTable::new(self.format.modulation)), self.weights.spans());
        let errors = |(matrix, snr)| spans.columns(matrix).len() as f64 * table.ber(snr);
        let sum: f64 = self.weights.snr(user)?.enumerate().map(errors).sum();
        Some(sum / self.format.grid(self.format.frame).1 as f64)
    }

    /// Writes the downlink part, at unit power over all antennas. `symbols` has an entry for each of the K users.
    ///
    /// # Panics
    /// Unless each served user's symbols are on the frame's grid. The others' are not read.
    pub fn transmit(&mut self, symbols: &[Symbols], sent: &mut Signal) {
        let (rows, columns) = self.format.grid(self.format.frame);
        sent.reshape(self.antennas, self.format.frame);
        if self.weights.users().is_empty() {
            return sent.samples_mut().fill(0f32.into());
        }
        for &user in self.weights.users() {
            assert_eq!((symbols[user].rows(), symbols[user].columns()), (rows, columns), "the frame's grid");
        }
        if self.format.sync_blocks == 0 {
            return self.encode(symbols, sent);
        }
        let mut placed = std::mem::take(&mut self.placed);
        placed.resize_with(self.format.users, Symbols::default);
        for &user in self.weights.users() {
            placed[user].assign(&symbols[user]);
            self.format.trade_places(&mut placed[user]);
        }
        self.encode(&placed, sent);
        self.placed = placed;
    }

    fn encode(&mut self, symbols: &[Symbols], sent: &mut Signal) {
        let (rows, columns) = self.format.grid(self.format.frame);
        self.symbols.resize(self.weights.users().len(), Tile::default());
        if self.format.waveform == Waveform::Flat {
            return vectorized!(level(), simd => self.encode_samples(simd, symbols, sent));
        }
        self.slots.reshape(self.antennas, columns);
        for row in 0..rows {
            vectorized!(level(), simd => self.encode_row(simd, symbols, row));
            for antenna in 0..self.antennas {
                self.multiplexer.write_row(self.slots.row(antenna), row, sent.antenna_mut(antenna));
            }
        }
    }

    /// The flat waveform, in one pass over memory.
    #[inline(always)]
    fn encode_samples<S: Simd>(&mut self, simd: S, symbols: &[Symbols], sent: &mut Signal) {
        for tile in 0..self.format.frame.div_ceil(2 * LANES) {
            self.gather(symbols, 0, tile);
            let weights = self.weights.for_tile(tile);
            for antenna in 0..self.antennas {
                let slots = encode_antenna(simd, weights, self.antennas, antenna, &self.symbols);
                to_pairs(simd, &slots, &mut sent.antenna_mut(antenna)[2 * LANES * tile..]);
            }
        }
    }

    #[inline(always)]
    fn encode_row<S: Simd>(&mut self, simd: S, symbols: &[Symbols], row: usize) {
        for tile in 0..self.slots.columns().div_ceil(LANES) {
            self.gather(symbols, row, tile);
            let weights = self.weights.for_tile(tile);
            for antenna in 0..self.antennas {
                self.slots.row_mut(antenna)[tile] =
                    encode_antenna(simd, weights, self.antennas, antenna, &self.symbols);
            }
        }
    }

    #[inline(always)]
    fn gather(&mut self, symbols: &[Symbols], row: usize, tile: usize) {
        for (to, &user) in self.symbols.iter_mut().zip(self.weights.users()) {
            *to = symbols[user].row(row)[tile];
        }
    }
}

/// The attached user with the most energy over the frame, as a bit mask. The first of equals wins.
fn strongest(matrices: &Matrices, spans: Spans, attached: u32) -> u32 {
    let energy = |user: usize| {
        let on_matrix = |matrix| {
            let channel = &matrices.matrix(matrix)[2 * matrices.antennas * user..][..2 * matrices.antennas];
            spans.columns(matrix).len() as f64 * channel.iter().map(|h| f64::from(h.norm_sqr())).sum::<f64>()
        };
        (0..spans.count()).map(on_matrix).filter(|energy| energy.is_finite()).sum::<f64>()
    };
    let candidates = (0..matrices.users).rev().filter(|user| attached >> user & 1 == 1);
    candidates.map(|user| (user, energy(user))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(user, _)| 1 << user)
}
