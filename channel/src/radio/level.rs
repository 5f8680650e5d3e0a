//! The power of a signal while it is on, measured from the past alone.

use std::ops::Range;

use blindlink_modem::Signal;

/// A signal is on or off for this many samples at a time, but for its edges. Windows are counted from sample 0.
const WINDOW: usize = 64;
/// What is 20 dB under the mean is off. That leaves out a noise floor, and 1% of a narrow Gaussian signal.
const GATE: f64 = 0.01;
/// So many samples give the power of white noise to 0.03 dB. They last 1.4 ms at 23.04 Msample/s.
const MEASURED_SAMPLES: usize = 1 << 15;

/// The level to which an SNR refers, in dB: the power over a sender's antennas, where a sample of 1 is 0 dB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    /// Only zeros have been sent, so there is no noise yet.
    Unknown,
    /// The estimate so far, which the noise follows.
    Measuring(f64),
    /// The measurement is over, and this value stays.
    Held(f64),
    /// It was given.
    Stated(f64),
}

impl Level {
    /// The value, once there is one.
    pub fn db(self) -> Option<f64> {
        match self {
            Self::Unknown => None,
            Self::Measuring(db) | Self::Held(db) | Self::Stated(db) => Some(db),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Energy {
    sum: f64,
    samples: usize,
}

impl Energy {
    fn power(self) -> f64 {
        self.sum / self.samples.max(1) as f64
    }

    fn plus(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, samples: self.samples + other.samples }
    }

    /// From the first sample above `gate` to the last, so that a burst is not diluted by the silence around it.
    fn between_edges(powers: &[f64], gate: f64) -> Self {
        let edges = powers.iter().position(|&power| power > gate).zip(powers.iter().rposition(|&power| power > gate));
        edges.map_or_else(Self::default, |(first, last)| Self {
            sum: powers[first..=last].iter().sum(),
            samples: last - first + 1,
        })
    }
}

/// Of several senders, it takes the strongest in each window.
pub(super) struct LevelMeter {
    stated_db: Option<f64>,
    /// For each sender, the power of each sample in the present window.
    powers: Vec<[f64; WINDOW]>,
    filled: usize,
    /// The windows in which the signal was on, and their sum.
    on: Vec<Energy>,
    total: Energy,
}

impl LevelMeter {
    pub fn new(senders: usize, stated_db: Option<f64>) -> Self {
        Self { stated_db, powers: vec![[0.0; WINDOW]; senders], filled: 0, on: Vec::new(), total: Energy::default() }
    }

    pub fn level(&self) -> Level {
        let db = 10.0 * self.total.power().log10();
        match (self.stated_db, self.total.samples) {
            (Some(db), _) => Level::Stated(db),
            (None, 0) => Level::Unknown,
            (None, ..MEASURED_SAMPLES) => Level::Measuring(db),
            (None, _) => Level::Held(db),
        }
    }

    /// Takes the next samples, and tells `each` of every stretch that has a level, with that level as a power.
    pub fn follow(&mut self, sent: &[Option<&Signal>], len: usize, mut each: impl FnMut(Range<usize>, f64)) {
        let mut start = 0;
        while start < len && self.stated_db.is_none() && self.total.samples < MEASURED_SAMPLES {
            let part = start..len.min(start + WINDOW - self.filled);
            start = part.end;
            let places = self.filled..self.filled + part.len();
            self.take(sent, part.clone());
            if !self.on.is_empty() {
                each(part, self.total.power());
            } else if sent.iter().any(Option::is_some) || self.total.samples > 0 {
                // In the first window the estimate grows sample by sample, so that no part of a signal is without noise.
                for (at, place) in part.zip(places) {
                    let sum = self.powers.iter().map(|powers| powers[place]).fold(0.0, f64::max);
                    self.total = self.total.plus(Energy { sum, samples: usize::from(sum > 0.0) });
                    if self.total.samples > 0 {
                        each(at..at + 1, self.total.power());
                    }
                }
            }
            if self.filled == WINDOW {
                self.close_window();
            }
        }
        if start < len {
            each(start..len, self.stated_db.map_or(self.total.power(), crate::power));
        }
    }

    fn take(&mut self, sent: &[Option<&Signal>], part: Range<usize>) {
        for (powers, sent) in self.powers.iter_mut().zip(sent) {
            let powers = &mut powers[self.filled..][..part.len()];
            powers.fill(0.0);
            for samples in sent.iter().flat_map(|sent| (0..sent.antennas()).map(|antenna| sent.antenna(antenna))) {
                for (power, sample) in powers.iter_mut().zip(&samples[part.clone()]) {
                    *power += f64::from(sample.re).powi(2) + f64::from(sample.im).powi(2);
                }
            }
        }
        self.filled += part.len();
    }

    fn close_window(&mut self) {
        self.filled = 0;
        let gate = GATE * self.total.power();
        let windows = self.powers.iter().map(|powers| Energy::between_edges(powers, gate));
        let Some(window) = windows.max_by(|a, b| a.sum.total_cmp(&b.sum)).filter(|it| it.power() > gate) else {
            return;
        };
        self.on.push(window);
        let sum = |on: &[Energy]| on.iter().copied().fold(Energy::default(), Energy::plus);
        // What seemed to be the signal may now turn out to have been the floor under it.
        let gate = GATE * sum(&self.on).power();
        self.on.retain(|window| window.power() > gate);
        self.total = sum(&self.on);
    }
}
