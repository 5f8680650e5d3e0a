//! The UE's receiver. It is given samples, its own number and the cell's format, and nothing else.

use num_complex::Complex32;

use crate::combiner::Combiner;
use crate::gain::ColumnGains;
use crate::kernel::{self, Labels, SECOND};
use crate::simd::level;
use crate::symbols::locate;
use crate::tracker::{PhaseRamp, TimingTracker, Tracker};
use crate::{Format, LANES, Multiplexer, Pool, SampleSource, Signal, Symbols, Waveform, vectorized};

/// The labels that a [`Receiver`] decided on, for each block of a frame.
#[derive(Clone, Debug, Default)]
pub struct Decisions {
    columns: usize,
    labels: Vec<Labels>,
}

impl Decisions {
    /// The labels of one block's two symbols, as [`Modulation::point`](crate::Modulation::point) takes them.
    pub fn get(&self, block: usize) -> [u32; 2] {
        let (tile, lane) = locate(self.columns, block);
        let word = self.labels[tile][lane];
        [word % (1 << SECOND), word >> SECOND]
    }

    fn swap(&mut self, first: usize, second: usize) {
        let [first, second] = [first, second].map(|block| locate(self.columns, block)).map(|at| at.0 * LANES + at.1);
        self.labels.as_flattened_mut().swap(first, second);
    }

    pub(crate) fn row(&self, row: usize) -> &[Labels] {
        let width = self.columns.div_ceil(LANES);
        &self.labels[row * width..][..width]
    }
}

/// The blind receiver. With r_tj the sample of slot t on antenna j, each block gives
///
/// ```text
/// y1 = (r11 + conj r22) / sqrt 2        y2 = (r12 - conj r21) / sqrt 2
/// ```
///
/// which are the two symbols times a positive gain, in noise of the antennas' own variance. Nothing is carried from
/// one frame to the next, so frames may come in any order.
#[derive(Clone)]
pub struct Receiver {
    format: Format,
    multiplexer: Multiplexer,
    /// Each antenna's two slots, block by block.
    slots: [Symbols; 2],
    combiner: Combiner,
    /// With a sync word: the samples of a source that does not hold them as floats.
    decoded: Signal,
    gains: ColumnGains,
    tracker: Tracker,
    /// Takes the place of `tracker` where the format asks for it.
    timing: Option<TimingTracker>,
    /// With a sync word: the samples without the oscillator's turn, and the symbols in the places where they were sent.
    derotated: Signal,
    placed: Symbols,
}

impl Receiver {
    /// The receiver of `user`, counted from 0, for a format that passed [`Format::check`].
    pub fn new(format: &Format, user: usize) -> Self {
        Self {
            format: *format,
            multiplexer: Multiplexer::new(format.waveform),
            slots: Default::default(),
            combiner: Combiner::new(format),
            decoded: Signal::default(),
            gains: ColumnGains::default(),
            tracker: Tracker::new(format, user),
            timing: TimingTracker::new(format, user),
            derotated: Signal::default(),
            placed: Symbols::default(),
        }
    }

    /// Turns a downlink part into (y1, y2) for each block. With a sync word, the oscillator's phase and frequency come
    /// off first, and with `format.track_timing` the clock's timing too.
    ///
    /// # Panics
    /// Unless `heard` has two antennas of `format.frame` samples.
    pub fn combine(&mut self, heard: &Signal, symbols: &mut Symbols) {
        assert_eq!((heard.antennas(), heard.len()), (2, self.format.frame), "a UE hears a frame on two antennas");
        if self.format.sync_blocks == 0 {
            return self.combine_derotated(heard, symbols);
        }
        let PhaseRamp { phase, step } = if self.format.waveform == Waveform::Flat {
            self.tracker.estimate(|antenna, place| heard.antenna(antenna).as_chunks().0[place])
        } else {
            self.read_slots(heard);
            match &mut self.timing {
                Some(timing) => timing.acquire(&self.slots),
                None => self.tracker.estimate(|antenna, place| self.slots[antenna].get(place)),
            }
        };
        // Turning the samples, and not the subcarriers, also mends what a frequency offset leaks between those.
        let mut derotated = std::mem::take(&mut self.derotated);
        derotated.reshape(2, heard.len());
        derotated.samples_mut().copy_from_slice(heard.samples());
        derotated.turn(-phase, -step);
        if let Some(mut timing) = self.timing.take() {
            self.read_slots(&derotated);
            timing.combine(&mut self.slots, symbols);
            self.timing = Some(timing);
        } else {
            self.combine_derotated(&derotated, symbols);
        }
        self.derotated = derotated;
        self.format.trade_places(symbols);
    }

    /// As [`combine`](Self::combine), from samples in any form.
    #[doc(hidden)]
    pub fn combine_from(&mut self, heard: &dyn SampleSource, symbols: &mut Symbols) {
        assert_eq!(heard.shape(), (2, self.format.frame), "a UE hears a frame on two antennas");
        if self.format.sync_blocks == 0 {
            return self.combiner.combine(heard, symbols);
        }
        let mut decoded = std::mem::take(&mut self.decoded);
        decoded.reshape(2, self.format.frame);
        (0..2).for_each(|antenna| heard.read(antenna, 0, decoded.antenna_mut(antenna)));
        self.combine(&decoded, symbols);
        self.decoded = decoded;
    }

    /// Shares the transforms and the two additions among these threads.
    #[doc(hidden)]
    pub fn set_pool(&mut self, pool: Pool) {
        self.combiner.pool = pool;
    }

    fn combine_derotated(&mut self, heard: &Signal, symbols: &mut Symbols) {
        self.combiner.combine(heard, symbols);
    }

    fn read_slots(&mut self, heard: &Signal) {
        let (rows, columns) = self.format.grid(self.format.frame);
        for (antenna, slots) in self.slots.iter_mut().enumerate() {
            slots.reshape(rows, columns);
            (0..rows).for_each(|row| self.multiplexer.read_row(heard.antenna(antenna), row, slots.row_mut(row)));
        }
    }

    /// Decides on `format.modulation`'s labels for the blocks from `first_block` on.
    ///
    /// QAM's gain is estimated from those blocks: once for each `format.gain_span` that a flat frame touches, and in
    /// OFDM for each subcarrier, from a window of at most that span round it.
    pub fn decide(&mut self, frame: u64, symbols: &Symbols, first_block: usize, decisions: &mut Decisions) {
        let format = self.format;
        if format.sync_blocks == 0 || !format.modulation.needs_gain() {
            return self.decide_in_place(frame, symbols, first_block, decisions);
        }
        // A block has the gain of the place where it was sent.
        let mut placed = std::mem::take(&mut self.placed);
        placed.assign(symbols);
        (0..first_block.min(format.blocks())).for_each(|block| placed.set(block, [Complex32::ZERO; 2]));
        format.trade_places(&mut placed);
        self.decide_in_place(frame, &placed, 0, decisions);
        self.placed = placed;
        (0..format.sync_blocks).for_each(|block| decisions.swap(block, format.place(block)));
    }

    fn decide_in_place(&mut self, frame: u64, symbols: &Symbols, first_block: usize, decisions: &mut Decisions) {
        let modulation = self.format.modulation;
        let gains = self.gains.estimate(&self.format, modulation, frame, symbols, first_block);
        decisions.columns = symbols.columns();
        decisions.labels.resize(symbols.rows() * gains.len(), [0; LANES]);
        vectorized!(level(), simd => {
            for (row, labels) in decisions.labels.chunks_mut(gains.len().max(1)).enumerate() {
                for ((labels, tile), gain) in labels.iter_mut().zip(symbols.row(row)).zip(gains) {
                    *labels = kernel::decide(simd, modulation, tile, gain);
                }
            }
        });
    }
}
