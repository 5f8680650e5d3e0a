//! Measuring one point: when to stop, on which engine, and what comes out.

use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use blindlink_channel::Model;
use blindlink_mimo::Scheme;

use crate::block::BlockEngine;
use crate::counts::Basis;
use crate::frame::FrameEngine;
use crate::runner::{self, Cutoff, Engine};
use crate::tally::Tally;
use crate::{Counts, Measurement, Point, Shard};

/// With no limit given, a point ends on this many errors, which fix its rate to a few percent.
const DEFAULT_ERRORS: u64 = 2000;
/// They must be spread over this many fades, and over the whole of a trace, or they say little of the fading.
const DEFAULT_FADES: u64 = 1000;
/// A fixed channel has no fading to sample, and needs only enough frames for an interval.
const FIXED_CHANNEL_FADES: u64 = 32;
/// Or else it ends after this long.
const DEFAULT_SECONDS: f64 = 3.0;
/// How long past a given time the batches under way may take, so that even the shortest run has a result.
const GRACE_SECONDS: f64 = 2.0;

/// When a point ends: at the first of these limits that is reached.
///
/// With none, it ends on 2,000 errors once 1,000 fades (32 of a fixed channel) and the whole of a trace are played,
/// or after 3 seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Bits for each user.
    pub bits: Option<u64>,
    /// Bit errors, over all users.
    pub errors: Option<u64>,
    /// Wall time. A point that ends on it is the only kind whose counts the seed does not fix.
    pub seconds: Option<f64>,
}

impl Stop {
    /// After at least so many bits for each user.
    pub fn bits(bits: u64) -> Self {
        Self { bits: Some(bits), ..Self::default() }
    }

    /// After at least so many bit errors.
    pub fn errors(errors: u64) -> Self {
        Self { errors: Some(errors), ..Self::default() }
    }

    /// After so many seconds.
    pub fn seconds(seconds: f64) -> Self {
        Self { seconds: Some(seconds), ..Self::default() }
    }
}

/// How far a point has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Bits so far, over all users.
    pub bits: u64,
    /// Bit errors so far.
    pub bit_errors: u64,
    /// From 0 to 1: the share of the nearest limit.
    pub share: f64,
}

/// Simulates `point` on up to `threads` threads, which have no effect on the counts.
///
/// A point that cannot be simulated is refused in the command line's words.
pub fn measure(point: &Point, stop: &Stop, threads: usize) -> Result<Measurement, String> {
    measure_watched(point, stop, threads, |_| ControlFlow::Continue(()))
}

/// As [`measure`], but calls `watch` often on this thread. A break ends the point with what has been counted.
pub fn measure_watched(
    point: &Point,
    stop: &Stop,
    threads: usize,
    watch: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Measurement, String> {
    if let Some(seconds) = stop.seconds.filter(|seconds| seconds.is_nan() || *seconds <= 0.0) {
        return Err(format!("--seconds is {seconds}, but must be above 0"));
    }
    let first = engine(point)?;
    let batches = 0..stop.bits.map_or(u64::MAX, |bits| batches_for(point, first.as_ref(), bits));
    Ok(run(point, first, batches, stop, threads, watch)?.measurement())
}

/// Runs one shard's part of `bits` for each user. All shards' counts, joined, are those of [`measure`] for those bits.
///
/// It is `None` if `watch` ended it early.
pub fn measure_shard(
    point: &Point,
    bits: u64,
    shard: Shard,
    threads: usize,
    mut watch: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Option<Counts>, String> {
    let first = engine(point)?;
    let batches = shard.share_of(batches_for(point, first.as_ref(), bits));
    let mut whole = true;
    let counts = run(point, first, batches, &Stop::bits(bits), threads, |progress| {
        watch(progress).map_break(|()| whole = false)
    })?;
    Ok(whole.then_some(counts))
}

impl Point {
    /// Says why the point cannot be simulated, in the command line's words.
    pub fn check(&self) -> Result<(), String> {
        engine(self).map(drop)
    }
}

fn engine(point: &Point) -> Result<Box<dyn Engine>, String> {
    let Point { scheme, ue_antennas, format, channel, .. } = point;
    channel.check(format)?;
    scheme.check(channel.antennas, format.users)?;
    if *scheme != Scheme::DualOstbc && *ue_antennas != 2 {
        return Err(format!("--ue-antennas is {ue_antennas}, but {scheme} has 2: drop it, or use --scheme dual-ostbc"));
    }
    Ok(match point.needs_frames_for() {
        Some(flag) => Box::new(FrameEngine::new(point, flag)?),
        None => Box::new(BlockEngine::new(point)?),
    })
}

fn batches_for(point: &Point, engine: &dyn Engine, bits: u64) -> u64 {
    let batch = engine.batch();
    let wanted = u128::from(bits.max(1)) * point.format.users as u128;
    wanted.div_ceil(u128::from(batch.fades * batch.fade_bits)).try_into().unwrap_or(u64::MAX)
}

fn run(
    point: &Point,
    first: Box<dyn Engine>,
    batches: Range<u64>,
    stop: &Stop,
    threads: usize,
    mut watch: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Counts, String> {
    let (started, batch, planned) = (Instant::now(), first.batch(), batches.end - batches.start);
    let basis = Basis::new(point, &batch);
    let (errors, fades, seconds) = if *stop == Stop::default() {
        let fades = if point.channel.model == Model::Awgn { FIXED_CHANNEL_FADES } else { DEFAULT_FADES };
        (Some(DEFAULT_ERRORS), fades.max(basis.fades_to_cover_trace()), Some(DEFAULT_SECONDS))
    } else {
        (stop.errors, 1, stop.seconds)
    };
    let mut engines = vec![first];
    for _ in 1..planned.min(threads as u64) {
        engines.push(engine(point)?);
    }
    let is_enough = |total: &Tally| errors.is_some_and(|errors| total.bit_errors >= errors && total.fades >= fades);
    let allowed = stop.seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds + GRACE_SECONDS).ok());
    let cutoff = Cutoff(allowed.and_then(|allowed| started.checked_add(allowed)));
    let tally = runner::run(&mut engines, batches, cutoff, is_enough, |total| {
        let of_time = seconds.map_or(0.0, |seconds| started.elapsed().as_secs_f64() / seconds);
        let of_errors = errors.map_or(0.0, |errors| total.bit_errors as f64 / errors as f64);
        let of_bits = (total.fades / batch.fades) as f64 / planned as f64;
        let share = of_errors.min(total.fades as f64 / fades as f64).max(of_time).max(of_bits).min(1.0);
        watch(Progress { bits: total.bits, bit_errors: total.bit_errors, share }).is_continue() && of_time < 1.0
    });
    if let Some(seconds) = stop.seconds.filter(|_| tally.fades == 0) {
        return Err(format!("not one fade was over in {seconds} s: raise --seconds, or lower --coherence or --frame"));
    }
    Ok(Counts::new(basis, tally, started.elapsed().as_secs_f64()))
}
