//! The base station's downlink: from channel matrices and symbols to each antenna's samples.

use std::ops::Range;
use std::sync::OnceLock;

use blindlink_modem::{Format, LANES, MAX_ANTENNAS, MAX_FRAME_SAMPLES, Pool, Signal, Symbols, Waveform};

use crate::encoder::Encoder;
use crate::frame_weights::{FrameWeights, Spans};
use crate::precode::Capped;
use crate::theory::BerTable;
use crate::{Channels, DEFAULT_PEAK_DB, Forecast, Matrices, Predictor, Scheme, Weights};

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
    pool: Pool,
    /// The matrices of a design, in tiles.
    channels: Option<Channels<'static>>,
    /// The first `part_count` are the frame's. Each is for as many of its rows, and only a forecast gives several.
    parts: Vec<FrameWeights>,
    part_count: usize,
    encoder: Encoder,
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
            pool: Pool::default(),
            channels: None,
            parts: vec![FrameWeights::new(antennas, format.waveform)],
            part_count: 1,
            encoder: Encoder::new(format),
            placed: Vec::new(),
            ber: OnceLock::new(),
        }
    }

    /// Lets `ic-level` raise a subcarrier's power this far over the mean, in place of 20 dB. Less than 0 counts as 0.
    #[must_use]
    pub fn with_peak_db(self, peak_db: f64) -> Self {
        Self { peak_db, ..self }
    }

    /// Shares the design and the encoding among these threads. No result depends on them.
    #[doc(hidden)]
    pub fn set_pool(&mut self, pool: Pool) {
        self.parts.iter_mut().for_each(|part| part.set_pool(pool.clone()));
        self.pool = pool;
    }

    /// Designs a frame's precoders. The power is shared among the users in the bit mask `attached`.
    ///
    /// # Panics
    /// Unless `matrices` are of this cell's size and cover the frame.
    pub fn design(&mut self, frame: u64, matrices: &Matrices, attached: u32, snr_db: f64) {
        assert!(matrices.cover(&self.format, frame), "the matrices are not those of frame {frame} in this cell");
        let empty = || Channels::empty(0, self.antennas, self.format.waveform);
        let mut channels = self.channels.take().unwrap_or_else(empty);
        channels.assign(&self.pool, matrices);
        self.design_for(frame, (&channels, matrices.span), None, attached, snr_db);
        self.channels = Some(channels);
    }

    /// As [`design`](Self::design), from matrices that are in tiles already and have this [`span`](Matrices::span).
    ///
    /// A `predictor` observes them, and each part of the frame is then designed for its own time.
    #[doc(hidden)]
    pub fn design_for(
        &mut self,
        frame: u64,
        (sounding, span): (&Channels, u64),
        predictor: Option<&mut Predictor>,
        attached: u32,
        snr_db: f64,
    ) {
        let spans = self.spans(frame, span);
        let users = if self.scheme == Scheme::TdmaDa { strongest(sounding, spans, attached) } else { attached };
        let forecast = predictor.and_then(|predictor| {
            predictor.observe(frame, sounding, attached);
            predictor.forecast(users)
        });
        let (bands, spans) = match forecast {
            Some(forecast) => (forecast.bands(), self.spans(0, forecast.span())),
            None => (std::slice::from_ref(sounding), spans),
        };
        let precoder = Capped { scheme: self.scheme, peak_db: self.peak_db };
        let power = 10f64.powf(snr_db / 10.0) as f32;
        for (part, band) in self.divide(bands.len()).iter_mut().zip(bands) {
            part.design(precoder, band, spans, users, power);
        }
    }

    fn divide(&mut self, count: usize) -> &mut [FrameWeights] {
        while self.parts.len() < count {
            self.parts.push(self.parts[0].clone());
        }
        self.part_count = count;
        &mut self.parts[..count]
    }

    /// Each part of the frame, with its rows.
    fn parts(&self) -> impl Iterator<Item = (&FrameWeights, Range<usize>)> {
        self.parts.iter().zip(self.part_rows())
    }

    fn part_rows(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (count, rows) = (self.part_count, self.format.grid(self.format.frame).0);
        (0..count).map(move |part| Forecast::rows_of(part, count, rows))
    }

    /// In place of a design, takes `weights` for all users and for each of a frame's matrices, which have this
    /// [`span`](Matrices::span). They predict no SNR. There is one entry, or one for each band of a [`Forecast`].
    #[doc(hidden)]
    pub fn adopt(&mut self, frame: u64, span: u64, weights: &mut [Weights]) {
        let spans = self.spans(frame, span);
        self.divide(weights.len()).iter_mut().zip(weights).for_each(|(part, weights)| part.adopt(weights, spans));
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
        self.parts[0].users().iter().map(|user| 1 << user).sum()
    }

    /// The frame's blocks in which a served user is in outage, and is sent nothing.
    pub fn outages(&self, user: usize) -> u64 {
        self.parts().map(|(part, rows)| (part.outage_columns(user).unwrap_or(0) * rows.len()) as u64).sum()
    }

    /// A user's linear symbol SNR on each matrix, if that matrix is true. It is 0 where the user is sent nothing.
    pub fn predicted_snr(&self, user: usize, snr: &mut Vec<f32>) {
        snr.clear();
        self.parts().filter_map(|(part, _)| part.snr(user)).for_each(|part| snr.extend(part));
        snr.resize(self.part_count * self.parts[0].spans().count(), 0.0);
    }

    /// The bit error rate of `format.modulation` over the frame's blocks, if the matrices are true and QAM's gain known.
    ///
    /// An outage counts as one half. The result is `None` for a user who is not served, and where `ic-mmse` leaves
    /// interference, which is not Gaussian.
    pub fn expected_ber(&self, user: usize) -> Option<f64> {
        if self.scheme.leaves_interference(self.parts[0].users().len()) {
            return None;
        }
        let (table, spans) = (self.ber.get_or_init(|| BerTable::new(self.format.modulation)), self.parts[0].spans());
        let errors = |(matrix, snr)| spans.columns(matrix).len() as f64 * table.ber(snr);
        let in_part = |(part, rows): (&FrameWeights, Range<usize>)| {
            Some(part.snr(user)?.enumerate().map(errors).sum::<f64>() * rows.len() as f64)
        };
        Some(self.parts().map(in_part).sum::<Option<f64>>()? / self.format.blocks() as f64)
    }

    /// Writes the downlink part, at unit power over all antennas. `symbols` has an entry for each of the K users.
    ///
    /// # Panics
    /// Unless each served user's symbols are on the frame's grid. The others' are not read.
    pub fn transmit(&mut self, symbols: &[Symbols], sent: &mut Signal) {
        let grid = self.format.grid(self.format.frame);
        sent.reshape(self.antennas, self.format.frame);
        for &user in self.parts[0].users() {
            assert_eq!((symbols[user].rows(), symbols[user].columns()), grid, "the frame's grid");
        }
        let mut symbols = symbols;
        if self.format.sync_blocks > 0 {
            self.placed.resize_with(self.format.users, Symbols::default);
            for &user in self.parts[0].users() {
                self.placed[user].assign(&symbols[user]);
                self.format.trade_places(&mut self.placed[user]);
            }
            symbols = &self.placed;
        }
        for (part, rows) in self.parts.iter().zip(self.part_rows()) {
            self.encoder.encode(&self.pool, part, symbols, rows, sent);
        }
    }
}

/// The attached user with the most energy over the frame, as a bit mask. The first of equals wins.
fn strongest(channels: &Channels, spans: Spans, attached: u32) -> u32 {
    let energy = |user: usize| {
        let on_group = |group: usize| {
            let tiles = &channels.group(group)[channels.antennas() * user..][..channels.antennas()];
            let add = |sums: [f64; LANES], plane: &[f32; LANES]| {
                std::array::from_fn(|lane| sums[lane] + f64::from(plane[lane] * plane[lane]))
            };
            tiles.iter().flat_map(|tile| &tile.0).fold([0.0; LANES], add)
        };
        let matrices = (0..spans.count()).zip((0..).flat_map(on_group));
        let weighted = matrices.map(|(matrix, energy)| spans.columns(matrix).len() as f64 * energy);
        weighted.filter(|energy| energy.is_finite()).sum::<f64>()
    };
    let candidates = (0..channels.users()).rev().filter(|user| attached >> user & 1 == 1);
    candidates.map(|user| (user, energy(user))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(user, _)| 1 << user)
}
