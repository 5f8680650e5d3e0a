//! The parts of a frame, and the channel that is predicted for each.

use std::ops::Range;

use blindlink_modem::{Format, LANES, Tile, Waveform};
use num_complex::Complex64;

use super::MOST_PARTS;
use super::history::Tap;
use super::learner::Learner;
use crate::Channels;

/// A frame's predicted channels.
///
/// OFDM has a band of subcarriers for each part, and a part is one row of blocks, or a few in a long frame. The flat
/// waveform has one band, in which each channel is a part.
#[derive(Debug)]
pub struct Forecast {
    bands: Vec<Channels<'static>>,
    span: u64,
    /// The middle of each part, in frames from the frame's start.
    times: Vec<f64>,
    /// The variance of the error in each of a user's coefficients, for each part.
    pub(super) errors: Vec<Vec<f32>>,
}

impl Forecast {
    pub(super) fn new(format: &Format, antennas: usize) -> Self {
        let (frame, (rows, columns)) = (format.frame, format.grid(format.frame));
        let (span, parts): (_, Vec<_>) = if let Waveform::Ofdm(ofdm) = format.waveform {
            let parts = rows.min(MOST_PARTS);
            let samples = |part| {
                let Range { start, end } = Self::rows_of(part, parts, rows);
                ofdm.window(frame, 2 * start)..ofdm.window(frame, 2 * end - 1) + ofdm.fft_size
            };
            (0, (0..parts).map(samples).collect())
        } else {
            // Whole tiles, so that each has one precoder.
            let span = 2 * columns.div_ceil(MOST_PARTS).next_multiple_of(LANES);
            (span as u64, (0..frame).step_by(span).map(|start| start..frame.min(start + span)).collect())
        };
        Self {
            bands: vec![
                Channels::empty(format.users, antennas, format.waveform);
                if span == 0 { parts.len() } else { 1 }
            ],
            span,
            times: parts.iter().map(|part| (part.start + part.end - 1) as f64 / (2 * frame) as f64).collect(),
            errors: vec![Vec::new(); format.users],
        }
    }

    /// The rows of a grid that one of so many `bands` is for.
    pub fn rows_of(band: usize, bands: usize, rows: usize) -> Range<usize> {
        band * rows / bands..(band + 1) * rows / bands
    }

    /// The channels, in the order of time.
    pub fn bands(&self) -> &[Channels<'static>] {
        &self.bands
    }

    /// Flat: the slots in a part, counted from the frame's start. OFDM: 0.
    pub fn span(&self) -> u64 {
        self.span
    }

    /// Each band's tiles, to be filled.
    pub(super) fn tiles(&mut self) -> impl Iterator<Item = &mut [Tile]> {
        let in_band = self.times.len() / self.bands.len();
        self.bands.iter_mut().map(move |band| band.reshape(in_band * band.band()))
    }

    /// Writes a user's filters as `[band][sounding]`, and notes their errors.
    pub(super) fn design_filters(&mut self, user: usize, learner: &Learner, taps: &mut Vec<Tap>) {
        taps.clear();
        let Some(model) = learner.model() else {
            return taps.resize(self.bands.len(), Tap::new(|_| Complex64::ONE));
        };
        let (filters, errors): (Vec<_>, _) = model.filters(&self.times, learner.soundings()).unzip();
        self.errors[user] = errors;
        for filters in filters.chunks(filters.len() / self.bands.len()) {
            // Spare lanes repeat the last, as in any batch of channels.
            let tap = |age: usize| Tap::new(|lane| filters[lane.min(filters.len() - 1)][age]);
            taps.extend((0..learner.soundings()).map(tap));
        }
    }
}
