//! The fast engine: flat block fading, with one fade in each SIMD lane.
//!
//! A *group* is sixteen fades, and a *step* is one block in each of them. A few groups at a time go through the stages
//! (draw, map, carry, decide), so that all that they touch stays in the first-level cache.

mod downlink;
mod fades;
mod link;
mod ostbc;
mod uplink;

use blindlink_channel::{Gaussian, Model};
use blindlink_mimo::theory::BerTable;
use blindlink_mimo::{Channels, Scheme, Weights};
use blindlink_modem::kernel::{self, Labels};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Modulation, Tile, vectorized};
use num_complex::Complex32;

use crate::engine::{Batch, Cutoff, Engine, TakesWeights};
use crate::error::MAX_COHERENCE;
use crate::tally::Tally;
use crate::{Error, Point};
use downlink::Downlink;
use fades::Fades;
use link::{Link, Passage, Shape};
use ostbc::Ostbc;
use uplink::Uplink;

/// Tiles in the stages' buffers: 20 KiB, which leaves the link's own a place in a 32 KiB cache.
const CACHED_TILES: usize = 80;
/// Tiles that a batch draws: a few hundred microseconds, against which handing it to a thread costs nothing.
const BATCH_TILES: u64 = 8192;
/// Steps for which PSK reuses a precoder before it is designed again, at little cost, in the next pass.
const PSK_STEPS: u64 = 16;
/// The most steps from which QAM's gain is estimated. More would gain under 0.02 dB.
const QAM_STEPS: u64 = 256;
/// The shortest pass takes about as long as reading the clock.
const PASSES_PER_CLOCK_READ: u64 = 32;

pub(crate) struct BlockEngine {
    link: Box<dyn Link>,
    shape: Shape,
    fades: Fades,
    modulation: Modulation,
    seed: u64,
    surveys: bool,
    played_theory: Option<BerTable>,
    fade_steps: u64,
    /// A long fade is carried in this many passes, of near-equal length.
    passes: u64,
    /// Groups in a pass.
    groups: usize,
    /// Sets of that many groups in a batch.
    rounds: u64,
    passage: Passage,
    labels: Vec<Labels>,
    one_stream: Vec<Tile>,
    errors: Vec<[u32; LANES]>,
}

impl BlockEngine {
    pub fn new(point: &Point) -> Result<Self, Error> {
        let Point { format, channel, .. } = point;
        if point.coherence() > MAX_COHERENCE {
            return Err(Error::FadeTooLong(point.coherence()));
        }
        let link: Box<dyn Link> = match point.scheme {
            Scheme::Alamouti | Scheme::UplinkIc | Scheme::Differential => Box::new(Uplink::new(point)?),
            Scheme::DualOstbc => Box::new(Ostbc::new(point)?),
            _ => Box::new(Downlink::new(point)),
        };
        let shape = link.shape();
        let fades = Fades::new(point, shape.informed)?;
        let fade_steps = point.coherence().div_ceil(shape.slots);
        let longest_pass = if format.modulation.needs_gain() && !shape.informed {
            if format.gain_span as u64 > point.coherence() && channel.model != Model::Awgn {
                return Err(Error::GainSpan { span: format.gain_span, coherence: point.coherence() });
            }
            (format.gain_span as u64).div_ceil(shape.slots).min(QAM_STEPS)
        } else {
            PSK_STEPS
        };
        let passes = fade_steps.div_ceil(longest_pass);
        let pass_tiles = fades.tiles() + fade_steps.div_ceil(passes) as usize * (2 * shape.symbols + shape.noise);
        let groups = (CACHED_TILES / pass_tiles).max(1);
        let round_tiles = groups as u64 * (fades.tiles() as u64 + fade_steps * shape.noise as u64);
        Ok(Self {
            surveys: point.wants_survey(),
            modulation: format.modulation,
            seed: point.seed(),
            played_theory: point.wants_played_theory().then(|| BerTable::new(format.modulation)),
            rounds: (BATCH_TILES / round_tiles).max(1),
            passage: Passage::default(),
            labels: Vec::new(),
            one_stream: Vec::new(),
            errors: vec![[0; LANES]; groups],
            link,
            shape,
            fades,
            fade_steps,
            passes,
            groups,
        })
    }

    /// Adds the outages of the true channels, and their exact error rates from the gain of a noiseless symbol.
    fn survey(&mut self, tally: &mut Tally) {
        self.passage.resize(self.shape, self.groups, 1);
        self.passage.sent.fill(Tile::splat([Complex32::ONE; 2]));
        self.passage.noise.fill(Tile::default());
        self.passage.outages = Some(0);
        self.link.carry(&self.fades.truth, &self.fades.truth, &[], &mut self.passage);
        tally.outages += self.passage.outages.take().unwrap_or(0);
        let Some(table) = &self.played_theory else { return };
        for Tile([amplitudes, ..]) in &self.passage.heard {
            tally.theory_sum += amplitudes.iter().map(|amplitude| table.ber(amplitude * amplitude)).sum::<f64>();
            tally.theory_terms += LANES as u64;
        }
    }

    /// Knowledge has a stream of its own, so that the fades and the noise are the same with any impairment.
    fn sources(&self, batch: u64) -> [Gaussian; 2] {
        [0, 1].map(|stream| Gaussian::new(self.seed, stream, batch))
    }

    fn draw_fades(&mut self, source: &mut Gaussian, batch: u64, round: u64) {
        let first = batch.wrapping_mul(self.rounds).wrapping_add(round).wrapping_mul((self.groups * LANES) as u64);
        self.fades.draw(source, first, self.groups);
    }

    /// Draws the symbols and the noise for one of the passes that are left, and takes its length off `steps_left`.
    fn draw_pass(&mut self, source: &mut Gaussian, passes_left: u64, steps_left: &mut u64) {
        let length = if passes_left == 1 { *steps_left } else { *steps_left / passes_left };
        *steps_left -= length;
        self.passage.resize(self.shape, self.groups, length as usize);
        vectorized!(level(), simd => self.draw_symbols(simd, source));
        source.fill_tiles(&mut self.passage.noise);
    }

    /// `given` is the weights for all of the batch's fades, or is empty for the link to design its own.
    fn run_batch(&mut self, batch: u64, given: &[Tile], cutoff: Cutoff) -> Option<Tally> {
        let Batch { fades, fade_bits } = self.batch();
        let outage_trials = fades * self.shape.streams as u64;
        let mut tally = Tally { fades, bits: fades * fade_bits, outage_trials, ..Tally::default() };
        let [mut source, mut knowledge] = self.sources(batch);
        let given_in_round = given.len() / self.rounds as usize;
        for round in 0..self.rounds {
            self.draw_fades(&mut source, batch, round);
            if self.surveys && given.is_empty() {
                self.survey(&mut tally);
            }
            self.fades.impair(&mut knowledge);
            let (given, mut left) = (&given[round as usize * given_in_round..][..given_in_round], self.fade_steps);
            for passes_left in (1..=self.passes).rev() {
                if passes_left % PASSES_PER_CLOCK_READ == 0 {
                    cutoff.check()?;
                }
                self.draw_pass(&mut source, passes_left, &mut left);
                self.link.carry(&self.fades.truth, self.fades.known(), given, &mut self.passage);
                vectorized!(level(), simd => self.count_errors(simd));
            }
            let errors = self.errors.as_flattened().iter().copied().map(u64::from);
            let add = |(sum, squares), errors: u64| (sum + errors, squares + errors * errors);
            let (sum, squares): (u64, u64) = vectorized!(level(), _simd => errors.fold((0, 0), add));
            tally.bit_errors += sum;
            tally.squared_errors += u128::from(squares);
            self.errors.fill([0; LANES]);
        }
        Some(tally)
    }

    #[inline(always)]
    fn draw_symbols<S: Simd>(&mut self, simd: S, source: &mut Gaussian) {
        self.labels.resize(self.passage.sent.len(), [0; LANES]);
        let mut local = source.clone();
        for (labels, symbols) in self.labels.iter_mut().zip(&mut self.passage.sent) {
            *labels = local.bits(simd).to_array();
            *symbols = kernel::map(simd, self.modulation, labels);
        }
        *source = local;
    }

    #[inline(always)]
    fn count_errors<S: Simd>(&mut self, simd: S) {
        let (modulation, streams, length) = (self.modulation, self.shape.streams, self.labels.len() / self.groups);
        let Passage { heard, gains, .. } = &self.passage;
        // Indices, because `chunks_exact` divides, and a division costs as much as deciding a tile.
        for (group, errors) in self.errors.iter_mut().enumerate() {
            let (heard, labels) = (&heard[group * length..][..length], &self.labels[group * length..][..length]);
            let mut sum = *errors;
            for (stream, mut gain) in gains[group * streams..][..streams].iter().copied().enumerate() {
                if modulation.needs_gain() && !self.shape.informed {
                    self.one_stream.clear();
                    self.one_stream.extend(heard[stream..].iter().step_by(streams));
                    gain = kernel::blind_gain(simd, modulation, &self.one_stream);
                }
                let mut at = stream;
                while at < length {
                    let decided = kernel::decide(simd, modulation, &heard[at], &gain);
                    let wrong = kernel::bit_errors(simd, modulation, &labels[at], &decided);
                    for lane in 0..LANES {
                        sum[lane] += wrong[lane];
                    }
                    at += streams;
                }
            }
            *errors = sum;
        }
    }
}

impl Engine for BlockEngine {
    fn batch(&self) -> Batch {
        let fade_bits = self.fade_steps * (2 * self.shape.symbols * self.modulation.bits()) as u64;
        Batch { fades: self.rounds * (self.groups * LANES) as u64, fade_bits }
    }

    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally> {
        self.run_batch(batch, &[], cutoff)
    }
}

impl TakesWeights for BlockEngine {
    fn learn(&mut self, batch: u64, known: &mut Channels) {
        let [mut source, mut knowledge] = self.sources(batch);
        for round in 0..self.rounds {
            self.draw_fades(&mut source, batch, round);
            self.fades.impair(&mut knowledge);
            known.extend_groups(self.fades.known());
            // The next round's fades come from the stream after this one's symbols and noise.
            if round + 1 < self.rounds {
                let mut left = self.fade_steps;
                (1..=self.passes).rev().for_each(|passes_left| self.draw_pass(&mut source, passes_left, &mut left));
            }
        }
    }

    fn run_with(&mut self, batch: u64, weights: &mut Weights, cutoff: Cutoff) -> Option<Tally> {
        self.run_batch(batch, weights.tiles(), cutoff)
    }
}
