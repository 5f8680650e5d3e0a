//! From impulse responses to the channel on each subcarrier.

use blindlink_modem::{LANES, MAX_COEFFICIENTS, Multiplexer, Ofdm, Tile, Waveform};
use num_complex::Complex32;

use crate::Channels;

/// Pairs of links whose tiles are put in their places together, so that each visit to memory writes a long run.
const RUN: usize = 8;

/// Transforms the responses to a UE's two antennas as the two symbols of a row, which leaves them in tiles.
pub struct Responses {
    ofdm: Ofdm,
    multiplexer: Multiplexer,
    symbols: Vec<Complex32>,
    rows: Vec<Tile>,
}

impl Responses {
    /// For the subcarriers of these symbols.
    pub fn new(ofdm: Ofdm) -> Self {
        let ofdm = Ofdm { prefix: 0, ..ofdm };
        let rows = vec![Tile::default(); RUN * ofdm.subcarriers.div_ceil(LANES)];
        Self { ofdm, multiplexer: Multiplexer::new(Waveform::Ofdm(ofdm)), symbols: Vec::new(), rows }
    }

    /// Sets `channels` from `[user][antenna][UE antenna]` responses of `len` samples, unless those do not fit it.
    pub fn transform(&mut self, responses: &[Complex32], len: usize, channels: &mut Channels) -> Option<()> {
        let (Ofdm { fft_size, subcarriers, .. }, pairs) = (self.ofdm, channels.users() * channels.antennas());
        let fits = (1..=fft_size).contains(&len) && responses.len() == 2 * pairs * len;
        (fits && 2 * pairs * subcarriers <= MAX_COEFFICIENTS).then_some(())?;
        let (tiles, groups) = (channels.reshape(subcarriers), subcarriers.div_ceil(LANES));
        // The multiplexer's transform is unitary.
        let scale = (fft_size as f32).sqrt();
        self.symbols.clear();
        self.symbols.resize(2 * fft_size, Complex32::ZERO);
        for (run, responses) in responses.chunks(RUN * 2 * len).enumerate() {
            for (pair, row) in responses.chunks_exact(2 * len).zip(self.rows.chunks_exact_mut(groups)) {
                for (response, symbol) in pair.chunks_exact(len).zip(self.symbols.chunks_exact_mut(fft_size)) {
                    symbol.iter_mut().zip(response).for_each(|(to, from)| *to = from * scale);
                }
                self.multiplexer.read_row(&self.symbols, 0, row);
                repeat_last_lane(row, subcarriers);
            }
            for (group, tiles) in tiles.chunks_exact_mut(pairs).enumerate() {
                let rows = self.rows.chunks_exact(groups);
                tiles[run * RUN..].iter_mut().zip(rows).for_each(|(tile, row)| *tile = row[group]);
            }
        }
        Some(())
    }
}

/// Fills a row's spare lanes: zeros would look like outages, and take the slow path.
pub(crate) fn repeat_last_lane(row: &mut [Tile], subcarriers: usize) {
    let (last, used) = (&mut row[(subcarriers - 1) / LANES], (subcarriers - 1) % LANES + 1);
    (used..LANES).for_each(|lane| last.set(lane, last.get(used - 1)));
}
