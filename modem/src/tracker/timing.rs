//! Follows a UE's sample clock, along with its oscillator, through one OFDM frame, from the sync word alone.
//!
//! A clock that is late by t turns subcarrier f by 2 pi f t. So with u the time in frames from the frame's middle, and
//! v the frequency in bands from the carrier, both antennas are turned by
//!
//! ```text
//! phase + frequency u + (timing + drift u) v
//! ```
//!
//! The tracker takes the four numbers at which the sync word comes out cleanest, as [`Tracker`](super::Tracker) takes
//! the first two. A search on a grid finds the peak, and Newton's method climbs it.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::sync_word::{Clock, SyncWord};
use super::{PhaseRamp, frequencies};
use crate::simd::level;
use crate::{Fft, Format, LANES, Ofdm, Symbols, Tile, Waveform, kernel, vectorized};

/// Timings that are tried for each turn across the band, at least. The best leaves at most 30 degrees at its edges.
const TIMINGS_PER_TURN: usize = 3;

#[derive(Clone)]
pub(crate) struct TimingTracker {
    format: Format,
    ofdm: Ofdm,
    word: SyncWord,
    /// What [`acquire`](Self::acquire) last found.
    clock: Clock,
    transform: Fft,
    /// For each of the two [harmonics](SyncWord::harmonics): its value on each subcarrier, and then at each timing.
    spectra: [Vec<Complex32>; 2],
    timings: Vec<Complex32>,
}

impl TimingTracker {
    /// `None` unless the format asks for one.
    pub fn new(format: &Format, user: usize) -> Option<Self> {
        let (Waveform::Ofdm(ofdm), true) = (format.waveform, format.track_timing) else { return None };
        let zeros = vec![Complex32::ZERO; (TIMINGS_PER_TURN * ofdm.subcarriers).next_power_of_two()];
        Some(Self {
            format: *format,
            ofdm,
            word: SyncWord::new(format, user),
            clock: Clock::default(),
            transform: Fft::forward(zeros.len()),
            spectra: [zeros.clone(), zeros.clone()],
            timings: zeros,
        })
    }

    /// Finds the clock in each antenna's `slots`, and gives the oscillator's share of it.
    pub fn acquire(&mut self, slots: &[Symbols; 2]) -> PhaseRamp {
        self.word.read(slots);
        let [first, second] = self.search().map(|start| self.word.climb(start));
        self.clock = if second.0 > first.0 { second.1 } else { first.1 };
        let [phase, frequency, ..] = self.clock;
        PhaseRamp::through(phase, frequency / TAU, self.format.frame)
    }

    /// Takes the timing off `slots`, whose samples have had the oscillator taken off, and makes the two additions.
    ///
    /// They are rid of what a frequency offset leaks between subcarriers, so the clock is fitted once more.
    pub fn combine(&mut self, slots: &mut [Symbols; 2], symbols: &mut Symbols) {
        self.word.read(slots);
        let [.., timing, drift] = self.clock;
        let [phase, frequency, timing, drift] = self.word.climb([0.0, 0.0, timing, drift]).1;
        let subcarriers = self.ofdm.subcarriers;
        for symbol in 0..2 * slots[0].rows() {
            let time = f64::from(self.format.slot_time(symbol / 2 * subcarriers, symbol % 2));
            let step = -(timing + drift * time) / subcarriers as f64;
            let lowest = -(phase + frequency * time) - step * (subcarriers / 2) as f64;
            slots.iter_mut().for_each(|slots| turn(slots.row_mut(symbol / 2), symbol % 2, lowest, step));
        }
        symbols.reshape(slots[0].rows(), subcarriers);
        vectorized!(level(), simd => for row in 0..symbols.rows() {
            for ((tile, first), second) in symbols.row_mut(row).iter_mut().zip(slots[0].row(row)).zip(slots[1].row(row)) {
                *tile = kernel::combine(simd, first, second);
            }
        });
    }

    /// The best clock on the grid by each harmonic. The first shows the sync word itself, and holds in the most noise.
    /// The second shows where the other users cancel, and holds where they are far stronger than this one.
    fn search(&mut self) -> [Clock; 2] {
        let Ofdm { fft_size, subcarriers, prefix } = self.ofdm;
        let size = self.timings.len() as isize;
        let mut best = [(0.0, Clock::default()); 2];
        for turns in frequencies(&self.format) {
            self.spectra.iter_mut().for_each(|spectrum| spectrum.fill(Complex32::ZERO));
            for (subcarrier, values) in self.word.harmonics(TAU * turns) {
                for (spectrum, value) in self.spectra.iter_mut().zip(values) {
                    spectrum[subcarrier.rem_euclid(size) as usize] += value;
                }
            }
            for ((order, spectrum), (most, clock)) in (1..).zip(&self.spectra).zip(&mut best) {
                self.transform.apply(spectrum, &mut self.timings);
                // A clock is within half a prefix, and sounding doubles that.
                let reach = (order * prefix * size as usize).div_ceil(fft_size).min(size as usize / 2) as isize;
                for bin in -reach..=reach {
                    let sum = self.timings[(bin & (size - 1)) as usize];
                    if sum.norm_sqr() > *most {
                        let timing = TAU * (bin * subcarriers as isize) as f64 / size as f64;
                        *most = sum.norm_sqr();
                        *clock = [f64::from(sum.arg()) / order as f64, TAU * turns, timing / order as f64, 0.0];
                    }
                }
            }
        }
        best.map(|(_, clock)| clock)
    }
}

/// Turns one slot of a row's block n by `phase` + n × `step` radians.
fn turn(row: &mut [Tile], slot: usize, phase: f64, step: f64) {
    let single = |Complex64 { re, im }| Complex32::new(re as f32, im as f32);
    let within: [_; LANES] = std::array::from_fn(|lane| single(Complex64::cis(step * lane as f64)));
    let (mut start, stride) = (Complex64::cis(phase), Complex64::cis(step * LANES as f64));
    vectorized!(level(), _simd => for Tile(planes) in row {
        let [re, im] = &mut planes.as_chunks_mut().0[slot];
        for lane in 0..LANES {
            let turned = Complex32::new(re[lane], im[lane]) * (single(start) * within[lane]);
            (re[lane], im[lane]) = (turned.re, turned.im);
        }
        start *= stride;
    });
}
