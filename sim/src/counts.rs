//! From counts to error rates.

use blindlink_channel::{Model, TraceCoverage};
use serde::{Deserialize, Serialize};

use crate::Point;
use crate::demands::Demands;
use crate::frame::Runs;
use crate::tally::Tally;

/// A point's error rate.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// Bits compared, over all users.
    pub bits: u64,
    /// Those that were wrong.
    pub bit_errors: u64,
    /// Their ratio.
    pub ber: f64,
    /// The lower end of the 95% interval, which allows for errors that come together in one fade.
    pub ber_low: f64,
    /// Its upper end.
    pub ber_high: f64,
    /// The rate with perfect knowledge: the closed form on white Rayleigh fading, and otherwise the mean over the
    /// matrices that were played.
    pub theory: Option<f64>,
    /// The share of the users' blocks in which the true channel left the scheme no way to serve them: a dead link, or
    /// one that is the same as another user's. It is `None` only for counts that were saved without it.
    pub outage: Option<f64>,
    /// The independent fades or frames that the interval rests on.
    pub fades: u64,
    /// In a coded run, its transport blocks.
    #[serde(flatten)]
    pub coded: Option<BlockErrors>,
    /// How much of a trace was played.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<Coverage>,
    /// Wall time, summed over shards.
    pub seconds: f64,
}

/// The transport blocks of a coded run: one for each user and frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BlockErrors {
    /// Blocks sent.
    pub blocks: u64,
    /// Blocks lost.
    pub block_errors: u64,
    /// Their ratio.
    pub bler: f64,
    /// The lower end of its 95% interval, which allows for blocks that are lost together in one frame.
    pub bler_low: f64,
    /// The upper end.
    pub bler_high: f64,
}

impl BlockErrors {
    fn new(sums: &Tally) -> Self {
        let (Tally { blocks, block_errors, .. }, (bler_low, bler_high)) = (*sums, sums.block_interval());
        Self { blocks, block_errors, bler: block_errors as f64 / blocks as f64, bler_low, bler_high }
    }
}

/// How much of a trace a run played.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// Matrices played at least once.
    pub played: u64,
    /// Matrices in the trace.
    pub matrices: u64,
    /// Those that this waveform can play: OFDM skips some where it has fewer subcarriers than the trace.
    pub playable: u64,
    /// The bits for each user that play all of those.
    pub bits_to_cover: u64,
}

/// A shard's counts for one point. They can be saved, and joined with the other shards'.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Counts {
    basis: Basis,
    sums: Tally,
    seconds: f64,
}

impl Counts {
    pub(crate) fn new(basis: Basis, sums: Tally, seconds: f64) -> Self {
        Self { basis, sums, seconds }
    }

    /// Whether a run could have given these counts. Ask this of counts from a file.
    pub fn is_consistent(&self) -> bool {
        let Tally { fades, bits, bit_errors, squared_errors, blocks, block_errors, .. } = self.sums;
        let squares = u128::from(bit_errors)..=u128::from(bit_errors) * u128::from(self.basis.fade_bits);
        fades.checked_mul(self.basis.fade_bits) == Some(bits)
            && bit_errors <= bits
            && block_errors <= blocks
            && self.sums.outages <= self.sums.outage_trials
            && squares.contains(&squared_errors)
    }

    /// Adds another shard of the same point.
    pub fn join(&mut self, other: &Self) {
        self.sums += other.sums;
        self.seconds += other.seconds;
    }

    /// The error rate. With no bits it is 0, and its interval is from 0 to 1.
    pub fn measurement(&self) -> Measurement {
        let Tally { fades, bits, bit_errors, blocks, theory_sum, theory_terms, outages, outage_trials, .. } = self.sums;
        let (ber_low, ber_high) = self.sums.interval(self.basis.worst_burst);
        let played = (theory_terms > 0).then(|| theory_sum / theory_terms as f64);
        Measurement {
            bits,
            bit_errors,
            ber: bit_errors as f64 / bits.max(1) as f64,
            ber_low,
            ber_high,
            theory: self.basis.closed_form.or(played),
            outage: (outage_trials > 0).then(|| outages as f64 / outage_trials as f64),
            fades,
            coded: (blocks > 0).then(|| BlockErrors::new(&self.sums)),
            trace: self.basis.trace.map(|trace| trace.after(fades)),
            seconds: self.seconds,
        }
    }
}

/// What it takes, beside the sums, to state a point's result without its channel at hand.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Basis {
    fade_bits: u64,
    worst_burst: f64,
    closed_form: Option<f64>,
    trace: Option<TraceSize>,
}

impl Basis {
    pub fn new(point: &Point, fade_bits: u64, closed_form: Option<f64>) -> Self {
        let worst_burst = worst_burst(point, fade_bits);
        Self { fade_bits, worst_burst, closed_form, trace: TraceSize::new(point, fade_bits) }
    }

    pub fn fades_to_cover_trace(&self) -> u64 {
        self.trace.map_or(0, |trace| trace.fades_to_cover)
    }
}

/// The errors that one piece of bad luck can cause: half the bits that share it.
fn worst_burst(point: &Point, fade_bits: u64) -> f64 {
    let Demands { frames_for, random_knowledge, .. } = Demands::of(&point.channel);
    let frame_is_one_event = point.code_rate.is_some() || point.format.sync_blocks > 0 || frames_for.is_some();
    let only_noise = point.channel.model == Model::Awgn && !random_knowledge && !frame_is_one_event;
    if only_noise { 1.0 } else { fade_bits as f64 / 2.0 }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TraceSize {
    matrices: u64,
    playable: u64,
    fades_to_cover: u64,
    bits_to_cover: u64,
}

impl TraceSize {
    fn new(point: &Point, fade_bits: u64) -> Option<Self> {
        let Point { format, channel, .. } = point;
        let TraceCoverage { matrices, playable, frames_to_cover, .. } = channel.trace_coverage(format, 0)?;
        let fades_to_cover = match point.needs_frames_for() {
            Some(_) if point.predicts() => Runs::new(point).to_cover,
            Some(_) => frames_to_cover,
            None => matrices,
        };
        let bits_to_cover = fades_to_cover.saturating_mul(fade_bits).div_ceil(format.users as u64);
        Some(Self { matrices, playable, fades_to_cover, bits_to_cover })
    }

    fn after(self, fades: u64) -> Coverage {
        let Self { matrices, playable, fades_to_cover, bits_to_cover } = self;
        let played = u128::from(playable) * u128::from(fades.min(fades_to_cover)) / u128::from(fades_to_cover.max(1));
        Coverage { played: played as u64, matrices, playable, bits_to_cover }
    }
}
