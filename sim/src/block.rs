//! The fast engine: flat block fading, with one fade in each SIMD lane.
//!
//! A *group* is sixteen fades, and a *step* is one block in each of them. A few groups at a time go through the stages
//! (draw, map, carry, decide), so that all that they touch stays in the first-level cache.

mod downlink;
mod link;
mod ostbc;
mod uplink;

use blindlink_channel::{Csit, FlatFading, Gaussian, Model};
use blindlink_mimo::Scheme;
use blindlink_mimo::theory::BerTable;
use blindlink_modem::kernel::{self, Labels, Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Modulation, Tile, vectorized};
use num_complex::Complex32;

use crate::Point;
use crate::order::Shuffle;
use crate::runner::{Batch, Cutoff, Engine};
use crate::tally::Tally;
use link::{Link, Passage, Shape};

/// A batch holds sixteen whole fades, so longer ones would leave Ctrl-C and `--seconds` waiting.
const MAX_COHERENCE: u64 = 1 << 22;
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
    fading: FlatFading,
    /// The order of a trace's matrices.
    order: Shuffle,
    modulation: Modulation,
    seed: u64,
    /// The RMS error of a least-squares estimate from the pilots; 0 without sounding.
    sounding_error: f32,
    oscillator: Complex32,
    surveys: bool,
    played_theory: Option<BerTable>,
    fade_steps: u64,
    /// A long fade is carried in this many passes, of near-equal length.
    passes: u64,
    /// Groups in a pass.
    groups: usize,
    /// Sets of that many groups in a batch.
    rounds: u64,
    truth: Vec<Tile>,
    known: Vec<Tile>,
    passage: Passage,
    labels: Vec<Labels>,
    one_stream: Vec<Tile>,
    errors: Vec<[u32; LANES]>,
}

impl BlockEngine {
    pub fn new(point: &Point) -> Result<Self, String> {
        let Point { format, channel, .. } = point;
        if point.coherence() > MAX_COHERENCE {
            return Err(format!(
                "a fade of {} slots is past the simulator's limit of {MAX_COHERENCE}: lower --coherence or --frame",
                point.coherence()
            ));
        }
        let link = link::new(point)?;
        let (shape, mut channel) = (link.shape(), channel.clone());
        if point.scheme == Scheme::UplinkIc {
            // The uplink is received through the very chains that sounded it.
            (channel.mismatch_gain_db, channel.mismatch_phase_deg) = (0.0, 0.0);
        }
        let fading = FlatFading::new(&channel, format.users, point.ue_antennas)?;
        let fade_steps = point.coherence().div_ceil(shape.slots);
        let longest_pass = if format.modulation.needs_gain() && !shape.informed {
            if format.gain_span as u64 > point.coherence() && channel.model != Model::Awgn {
                let (span, coherence) = (format.gain_span, point.coherence());
                return Err(format!(
                    "--gain-span is {span}, but the gain changes every {coherence} slots: lower it, or raise --coherence"
                ));
            }
            (format.gain_span as u64).div_ceil(shape.slots).min(QAM_STEPS)
        } else {
            PSK_STEPS
        };
        let passes = fade_steps.div_ceil(longest_pass);
        let pass_tiles = fading.tiles() + fade_steps.div_ceil(passes) as usize * (2 * shape.symbols + shape.noise);
        let groups = (CACHED_TILES / pass_tiles).max(1);
        let round_tiles = groups as u64 * (fading.tiles() as u64 + fade_steps * shape.noise as u64);
        // Each UE antenna's pilots have the energy P / K / 2 in each of K times `pilot_slots` slots.
        let pilot_energy = point.power() * format.pilot_slots as f32 / 2.0;
        let matrices = channel.trace_coverage(format, 0).map_or(1, |trace| trace.matrices);
        Ok(Self {
            order: Shuffle::new(matrices, channel.seed),
            surveys: point.wants_survey(),
            modulation: format.modulation,
            seed: point.seed(),
            sounding_error: if channel.csit == Csit::Sounded { pilot_energy.sqrt().recip() } else { 0.0 },
            oscillator: Complex32::cis(if shape.informed { 0.0 } else { channel.phase_offset_deg.to_radians() as f32 }),
            played_theory: point.wants_played_theory().then(|| BerTable::new(format.modulation)),
            rounds: (BATCH_TILES / round_tiles).max(1),
            truth: vec![Tile::default(); groups * fading.tiles()],
            known: Vec::new(),
            passage: Passage::default(),
            labels: Vec::new(),
            one_stream: Vec::new(),
            errors: vec![[0; LANES]; groups],
            link,
            shape,
            fading,
            fade_steps,
            passes,
            groups,
        })
    }

    /// Fills `known` and turns `truth`, unless the base station knows just what the downlink plays. Says which.
    fn impair(&mut self, source: &mut Gaussian) -> bool {
        if self.fading.is_known_exactly() && self.sounding_error == 0.0 && self.oscillator == Complex32::ONE {
            return false;
        }
        self.known.clone_from(&self.truth);
        self.fading.impair(source, &mut self.known);
        vectorized!(level(), simd => self.sound_and_turn(simd, source));
        true
    }

    #[inline(always)]
    fn sound_and_turn<S: Simd>(&mut self, simd: S, source: &mut Gaussian) {
        let turn = Tile::splat([self.oscillator, Complex32::ZERO]);
        for (truth, known) in self.truth.iter_mut().zip(&mut self.known) {
            let error = if self.sounding_error > 0.0 { source.tile(simd) } else { Tile::default() };
            for lane in steps::<S>() {
                let error = Quaternion::load(simd, &error, lane).scale(S::f32s::splat(simd, self.sounding_error));
                (Quaternion::load(simd, known, lane) + error).store(known, lane);
                (Quaternion::load(simd, &turn, lane) * Quaternion::load(simd, truth, lane)).store(truth, lane);
            }
        }
    }

    /// Adds the outages of the channels in `truth`, and their exact error rates from the gain of a noiseless symbol.
    fn survey(&mut self, tally: &mut Tally) {
        self.passage.resize(self.shape, self.groups, 1);
        self.passage.sent.fill(Tile::splat([Complex32::ONE; 2]));
        self.passage.noise.fill(Tile::default());
        self.passage.outages = Some(0);
        self.link.carry(&self.truth, &self.truth, &mut self.passage);
        tally.outages += self.passage.outages.take().unwrap_or(0);
        let Some(table) = &self.played_theory else { return };
        for Tile([amplitudes, ..]) in &self.passage.heard {
            tally.theory_sum += amplitudes.iter().map(|amplitude| table.ber(amplitude * amplitude)).sum::<f64>();
            tally.theory_terms += LANES as u64;
        }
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
        let Batch { fades, fade_bits } = self.batch();
        let outage_trials = fades * self.shape.streams as u64;
        let mut tally = Tally { fades, bits: fades * fade_bits, outage_trials, ..Tally::default() };
        // Knowledge has a stream of its own, so that the fades and the noise are the same with any impairment.
        let [mut source, mut knowledge] = [0, 1].map(|stream| Gaussian::new(self.seed, stream, batch));
        for round in 0..self.rounds {
            let first_fade = batch.wrapping_mul(fades).wrapping_add(round * (self.groups * LANES) as u64);
            self.fading.draw_picked(&mut source, self.order.looped(first_fade), &mut self.truth);
            if self.surveys {
                self.survey(&mut tally);
            }
            let impaired = self.impair(&mut knowledge);
            let mut left = self.fade_steps;
            for passes_left in (1..=self.passes).rev() {
                if passes_left % PASSES_PER_CLOCK_READ == 0 {
                    cutoff.check()?;
                }
                let length = if passes_left == 1 { left } else { left / passes_left };
                left -= length;
                self.passage.resize(self.shape, self.groups, length as usize);
                vectorized!(level(), simd => self.draw_symbols(simd, &mut source));
                source.fill_tiles(&mut self.passage.noise);
                self.link.carry(&self.truth, if impaired { &self.known } else { &self.truth }, &mut self.passage);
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
}
