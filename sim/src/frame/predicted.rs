//! The engine for a base station that predicts, which needs frames that follow one another.
//!
//! A batch is a run of them on a channel of its own, after a warm-up that is only sounded. The frames of a run share
//! their luck, so the whole run counts as one fade.

use blindlink_mimo::{Channels, Precoder, PrecoderError, Predictor, Weights};
use blindlink_modem::Pool;

use super::runs::{Runs, WARM_UP_FRAMES};
use super::{Ends, FrameEngine};
use crate::engine::{Batch, Cutoff, Engine};
use crate::precoded::count_outages;
use crate::tally::Tally;
use crate::{Error, Point};

pub(crate) struct PredictingEngine<'a> {
    engine: FrameEngine,
    runs: Runs,
    predictor: Predictor,
    sounded: Channels<'static>,
    /// A caller's own. It is called for each band of each frame, since a whole run's channels would not fit in memory.
    precoder: Option<&'a dyn Precoder>,
    power: f32,
    failure: Option<PrecoderError>,
}

impl<'a> PredictingEngine<'a> {
    pub fn new(point: &Point, engine: FrameEngine, precoder: Option<&'a dyn Precoder>) -> Result<Self, Error> {
        let Point { format, channel, .. } = point;
        let follow_phase = format.sync_blocks > 0 || point.scheme.receiver_needs_channel();
        let predictor = Predictor::new(format, channel.antennas, follow_phase, Pool::default()).map_err(Error::cell)?;
        let sounded = Channels::empty(format.users, channel.antennas, format.waveform);
        Ok(Self { engine, runs: Runs::new(point), predictor, sounded, precoder, power: point.power(), failure: None })
    }

    /// Leaves a frame's sounding in `sounded`, and gives its span.
    fn sound(&mut self, frame: u64) -> u64 {
        let FrameEngine { frames, matrices, .. } = &mut self.engine;
        frames.learn(frame, matrices);
        self.sounded.assign(&Pool::default(), matrices);
        matrices.span
    }

    /// Sounds a frame and designs its precoders. The tally has its outages and its theory.
    fn design(&mut self, frame: u64) -> Result<Tally, PrecoderError> {
        let mut tally = if self.precoder.is_some() { Tally::default() } else { self.engine.begin(frame) };
        let (span, everyone) = (self.sound(frame), self.engine.everyone());
        let Self { engine, predictor, sounded, .. } = self;
        match (&mut engine.ends, self.precoder) {
            (Ends::Blind(transmitter, _), None) => {
                let snr_db = engine.frames.channel.snr_db;
                transmitter.design_for(frame, (sounded, span), Some(predictor), everyone, snr_db);
            }
            (Ends::Blind(transmitter, _), Some(precoder)) => {
                predictor.observe(frame, sounded, everyone);
                let (start, span, bands) = match predictor.forecast(everyone) {
                    Some(forecast) => (0, forecast.span(), forecast.bands()),
                    None => (frame, span, std::slice::from_ref(&*sounded)),
                };
                let mut parts: Vec<_> = bands.iter().map(Weights::zeros).collect();
                for (band, weights) in bands.iter().zip(&mut parts) {
                    precoder.design(band, self.power, weights)?;
                    weights.check(band)?;
                    tally += count_outages(weights);
                }
                transmitter.adopt(start, span, &mut parts);
            }
            (Ends::Informed(ends), _) => {
                predictor.observe(frame, sounded, everyone);
                match predictor.forecast(everyone) {
                    Some(forecast) => ends.design_ahead(forecast),
                    None => ends.design(frame, &engine.matrices),
                }
            }
        }
        Ok(tally)
    }
}

impl Engine for PredictingEngine<'_> {
    fn batch(&self) -> Batch {
        Batch { fades: 1, fade_bits: self.runs.frames * self.engine.batch().fade_bits }
    }

    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally> {
        let first = self.runs.first_frame(batch);
        self.engine.frames.draw_for(first);
        self.predictor.forget();
        for frame in first - WARM_UP_FRAMES..first {
            cutoff.check()?;
            self.sound(frame);
            self.predictor.observe(frame, &self.sounded, u32::MAX);
        }
        let mut total = Tally::default();
        for frame in first..first + self.runs.frames {
            let tally = self.design(frame).map_err(|error| self.failure = Some(error)).ok()?;
            total += self.engine.carry(frame, tally, cutoff)?;
        }
        Some(total.into_one_fade())
    }

    fn take_failure(&mut self) -> Option<PrecoderError> {
        self.failure.take()
    }
}
