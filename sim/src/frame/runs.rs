//! Where the runs of successive frames lie that a predicting base station is measured on.

use blindlink_mimo::Predictor;

use super::independent::cycle;
use crate::Point;
use crate::order::Shuffle;

/// The frames before each run, which are sounded and not counted.
pub(super) const WARM_UP_FRAMES: u64 = Predictor::LEARNING_FRAMES;
/// The frames in a run. Fewer would spend most of the time warming up, and more would leave the interval few runs.
const RUN_FRAMES: u64 = 32;

pub(crate) struct Runs {
    /// The frames that each run counts.
    pub frames: u64,
    /// Runs tile laps: those of a trace that has a rate, or else laps of one run.
    lap_frames: u64,
    runs_in_lap: u64,
    /// The frames after a lap's start that are warm-up too, since the trace has just jumped.
    skipped: u64,
    /// The runs that it takes to meet every kind of frame.
    pub to_cover: u64,
    order: Shuffle,
}

impl Runs {
    pub fn new(point: &Point) -> Self {
        let lap = point.channel.lap_frames(&point.format);
        let (lap_frames, skipped) = lap.map_or((RUN_FRAMES, 0), |lap| (lap, Predictor::RECOVERY_FRAMES.min(lap / 2)));
        let runs_in_lap = (lap_frames - skipped).div_ceil(RUN_FRAMES);
        let to_cover = cycle(point).div_ceil(lap_frames) * runs_in_lap;
        let frames = (lap_frames - skipped).div_ceil(runs_in_lap);
        Self { frames, lap_frames, runs_in_lap, skipped, to_cover, order: Shuffle::new(to_cover, point.channel.seed) }
    }

    /// The first frame that a batch counts. There is room for its warm-up before it.
    pub(super) fn first_frame(&self, batch: u64) -> u64 {
        let Self { frames, lap_frames, runs_in_lap, skipped, .. } = *self;
        let run = self.order.place(batch);
        let lap = run / runs_in_lap + WARM_UP_FRAMES.div_ceil(lap_frames);
        // Where whole runs do not fill a lap, neighbours share a frame.
        let last_start = u128::from(lap_frames - skipped - frames);
        let start = last_start * u128::from(run % runs_in_lap) / u128::from(runs_in_lap - 1).max(1);
        lap * lap_frames + skipped + start as u64
    }
}
