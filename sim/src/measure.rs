//! Measuring one point: on which engine, and what comes out.

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use blindlink_channel::Model;
use blindlink_mimo::{Precoder, Scheme};

use crate::block::BlockEngine;
use crate::counts::Basis;
use crate::engine::{Batch, Cutoff, Engine, TakesWeights};
use crate::frame::{FrameEngine, PredictingEngine};
use crate::precoded::Precoded;
use crate::stop::Limits;
use crate::tally::Tally;
use crate::{Counts, Error, Measurement, Point, Progress, Shard, Stop, runner};

/// How long past a given time the batches under way may take, so that even the shortest run has a result.
const GRACE_SECONDS: f64 = 2.0;

/// A point to measure, with its own scheme or with a caller's precoder.
#[derive(Clone, Copy)]
pub struct Simulation<'a> {
    point: &'a Point,
    precoder: Option<&'a dyn Precoder>,
    threads: usize,
}

impl<'a> Simulation<'a> {
    /// On one thread, with the point's scheme.
    pub fn new(point: &'a Point) -> Self {
        Self { point, precoder: None, threads: 1 }
    }

    /// Sends the weights of `precoder` in place of those of the point's scheme, which is `dual-alamouti` or one of `ic`'s.
    ///
    /// It meets the very fades and noise that the scheme would. It is given thousands of channels in a call, unless fades
    /// are thousands of slots long, and its weights are [checked](blindlink_mimo::Weights::check). The result has no
    /// theory, and its outage is the share of channels on which a user's weights were zero.
    ///
    /// With [`Point::predict`] its channels are the predicted ones: in each call, the parts of one flat frame, or the
    /// subcarriers of one part of an OFDM frame.
    pub fn precoder(self, precoder: &'a dyn Precoder) -> Self {
        Self { precoder: Some(precoder), ..self }
    }

    /// Runs on up to so many threads, which have no effect on the counts.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Says why the point cannot be simulated, without running it.
    pub fn check(&self) -> Result<(), Error> {
        self.engine().map(drop)
    }

    /// Simulates until `stop`.
    pub fn measure(&self, stop: &Stop) -> Result<Measurement, Error> {
        self.measure_watched(stop, |_| ControlFlow::Continue(()))
    }

    /// As [`measure`](Self::measure), but calls `watch` often on this thread. A break ends the point with what has been
    /// counted.
    pub fn measure_watched(
        &self,
        stop: &Stop,
        watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Measurement, Error> {
        if let Some(seconds) = stop.seconds.filter(|seconds| seconds.is_nan() || *seconds <= 0.0) {
            return Err(Error::Seconds(seconds));
        }
        let first = self.engine()?;
        let batches = 0..stop.bits.map_or(u64::MAX, |bits| self.batches_for(first.batch(), bits));
        Ok(self.run(first, batches, stop, watch)?.measurement())
    }

    /// Runs one shard's part of `bits` for each user. All shards' counts, joined, are those of one run of those bits.
    ///
    /// It is `None` if `watch` ended it early.
    #[doc(hidden)]
    pub fn measure_shard(
        &self,
        bits: u64,
        shard: Shard,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Option<Counts>, Error> {
        let (first, mut whole) = (self.engine()?, true);
        let batches = shard.share_of(self.batches_for(first.batch(), bits));
        let watch = |progress| watch(progress).map_break(|()| whole = false);
        let counts = self.run(first, batches, &Stop::bits(bits), watch)?;
        Ok(whole.then_some(counts))
    }

    fn engine(&self) -> Result<Box<dyn Engine + 'a>, Error> {
        let (point @ &Point { scheme, ue_antennas, ref format, ref channel, .. }, own) =
            (self.point, self.precoder.is_some());
        channel.validate(format)?;
        if !own {
            scheme.validate(channel.antennas, format.users)?;
        } else if !scheme.has_dual_alamouti_receiver() || scheme == Scheme::TdmaDa {
            return Err(Error::NoPlaceForPrecoder(scheme));
        }
        if scheme != Scheme::DualOstbc && ue_antennas != 2 {
            return Err(Error::UeAntennas { scheme, ue_antennas });
        }
        if point.predict {
            channel.check_prediction(format)?;
        }
        Ok(match point.needs_frames_for() {
            Some(setting) if point.predicts() => {
                Box::new(PredictingEngine::new(point, FrameEngine::new(point, setting)?, self.precoder)?)
            }
            Some(setting) => self.with_precoder(FrameEngine::new(point, setting)?),
            None => self.with_precoder(BlockEngine::new(point)?),
        })
    }

    fn with_precoder(&self, engine: impl TakesWeights + 'a) -> Box<dyn Engine + 'a> {
        match self.precoder {
            Some(precoder) => Box::new(Precoded::new(engine, self.point, precoder)),
            None => Box::new(engine),
        }
    }

    fn batches_for(&self, batch: Batch, bits: u64) -> u64 {
        let wanted = u128::from(bits.max(1)) * self.point.format.users as u128;
        wanted.div_ceil(u128::from(batch.fades * batch.fade_bits)).try_into().unwrap_or(u64::MAX)
    }

    fn run(
        &self,
        first: Box<dyn Engine + 'a>,
        batches: Range<u64>,
        stop: &Stop,
        mut watch: impl FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Counts, Error> {
        let (started, batch, planned) = (Instant::now(), first.batch(), batches.end - batches.start);
        let closed_form = self.point.closed_form().filter(|_| self.precoder.is_none());
        let basis = Basis::new(self.point, batch.fade_bits, closed_form);
        let limits = Limits::new(stop, self.point.channel.model == Model::Awgn, basis.fades_to_cover_trace());
        let others = (1..planned.div_ceil(first.stride()).min(self.threads as u64)).map(|_| self.engine());
        let mut engines = [Ok(first)].into_iter().chain(others).collect::<Result<Vec<_>, _>>()?;
        let allowed = stop.seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds + GRACE_SECONDS).ok());
        let cutoff = Cutoff(allowed.and_then(|allowed| started.checked_add(allowed)));
        let go_on = |total: &Tally| {
            let of_time = limits.share_of_time(started.elapsed().as_secs_f64());
            let of_bits = (total.fades / batch.fades) as f64 / planned as f64;
            let share = limits.share_of_errors(total).max(of_time).max(of_bits).min(1.0);
            watch(Progress { bits: total.bits, bit_errors: total.bit_errors, share }).is_continue() && of_time < 1.0
        };
        let tally = runner::run(&mut engines, batches, cutoff, |total| limits.has_errors_enough(total), go_on)?;
        match stop.seconds {
            Some(seconds) if tally.fades == 0 => Err(Error::NoFadeInTime(seconds)),
            _ => Ok(Counts::new(basis, tally, started.elapsed().as_secs_f64())),
        }
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("point", self.point).field("threads", &self.threads).finish_non_exhaustive()
    }
}

/// [`Simulation::measure`] on up to `threads` threads, with the error as text.
pub fn measure(point: &Point, stop: &Stop, threads: usize) -> Result<Measurement, String> {
    measure_watched(point, stop, threads, |_| ControlFlow::Continue(()))
}

/// [`Simulation::measure_watched`] on up to `threads` threads, with the error as text.
pub fn measure_watched(
    point: &Point,
    stop: &Stop,
    threads: usize,
    watch: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Measurement, String> {
    Simulation::new(point).threads(threads).measure_watched(stop, watch).map_err(|error| error.to_string())
}

impl Point {
    /// [`Simulation::check`], with the error as text.
    pub fn check(&self) -> Result<(), String> {
        Simulation::new(self).check().map_err(|error| error.to_string())
    }
}
