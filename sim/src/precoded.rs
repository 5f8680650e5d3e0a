//! Runs an engine on the weights of a caller's precoder.
//!
//! The engines design as they go, on as few channels as stay in the cache. A call to another language costs far more
//! than those, so this gathers the channels of several batches first. The fades and the noise stay those of the engine.

use std::ops::Range;

use blindlink_mimo::{Channels, Precoder, PrecoderError, Weights};

use crate::Point;
use crate::engine::{Batch, Cutoff, Engine, TakesWeights};
use crate::tally::Tally;

/// The channels in one call, over which even an interpreter's overhead is a few percent.
const CHANNELS_IN_CALL: u64 = 4096;
/// Long fades get fewer: a thread takes no more than these bits at once, which is about a second of coded frames.
const MOST_BITS_AHEAD: u64 = 1 << 24;

pub(crate) struct Precoded<'a, E> {
    engine: E,
    precoder: &'a dyn Precoder,
    power: f32,
    stride: u64,
    channels: Channels<'static>,
    weights: Weights,
    /// The first batch that is prepared, and where each one's channels start and the last one's end.
    first: u64,
    edges: Vec<usize>,
    of_batch: Weights,
}

impl<'a, E: TakesWeights> Precoded<'a, E> {
    pub fn new(engine: E, point: &Point, precoder: &'a dyn Precoder) -> Self {
        let Batch { fades, fade_bits } = engine.batch();
        let channels = Channels::empty(point.format.users, point.channel.antennas, point.format.waveform);
        let in_frame = point.needs_frames_for().map_or(1, |_| (point.format.frame as u64).div_ceil(point.coherence()));
        let wanted = CHANNELS_IN_CALL.div_ceil(fades * channels.band() as u64 * in_frame);
        Self {
            engine,
            precoder,
            power: point.power(),
            stride: wanted.min(MOST_BITS_AHEAD / (fades * fade_bits)).max(1),
            channels,
            weights: Weights::default(),
            first: 0,
            edges: Vec::new(),
            of_batch: Weights::default(),
        }
    }
}

impl<E: TakesWeights> Engine for Precoded<'_, E> {
    fn batch(&self) -> Batch {
        self.engine.batch()
    }

    fn stride(&self) -> u64 {
        self.stride
    }

    fn prepare(&mut self, batches: Range<u64>) -> Result<(), PrecoderError> {
        self.channels.clear(self.channels.users());
        (self.first, self.edges) = (batches.start, vec![0]);
        for batch in batches {
            self.engine.learn(batch, &mut self.channels);
            self.edges.push(self.channels.count());
        }
        self.weights = Weights::zeros(&self.channels);
        self.precoder.design(&self.channels, self.power, &mut self.weights)?;
        self.weights.check(&self.channels)
    }

    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally> {
        let place = (batch - self.first) as usize;
        self.of_batch.copy_range(&self.weights, self.edges[place]..self.edges[place + 1]);
        let Tally { outages, outage_trials, .. } = count_outages(&self.of_batch);
        Some(Tally { outages, outage_trials, ..self.engine.run_with(batch, &mut self.of_batch, cutoff)? })
    }
}

/// A caller's precoder leaves a user in outage on each channel where its weights are zero.
pub(crate) fn count_outages(weights: &Weights) -> Tally {
    let [channels, users, ..] = weights.shape();
    let unserved = |channel| (0..users).filter(|&user| weights.power(channel, user) == 0.0).count() as u64;
    Tally { outages: (0..channels).map(unserved).sum(), outage_trials: (channels * users) as u64, ..Tally::default() }
}
