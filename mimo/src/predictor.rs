//! The channel over a frame, predicted from the soundings at its start and at the starts of those before it.
//!
//! All of a user's coefficients, on every antenna and subcarrier, are taken to share one Doppler spectrum. So each user
//! has one [`Learner`], and one short filter over its past soundings for each part of the frame.

mod autoregression;
mod forecast;
mod history;
mod learner;

use blindlink_modem::simd::level;
use blindlink_modem::{Format, LANES, Pool, Waveform, vectorized};

use crate::Channels;
pub use forecast::Forecast;
use history::alignment::Aligner;
use history::{History, Tap};
use learner::Learner;

/// The past soundings that predict the next. On Jakes fading, 8 leave a tenth more error, and 16 a twentieth less.
const ORDER: usize = 12;
/// The soundings that are kept.
const HISTORY: usize = ORDER + 1;
/// The most parts in a frame. Holding a precoder for a sixteenth of 1 ms errs by -36 dB at 200 Hz.
const MOST_PARTS: usize = LANES;
/// The most coefficients in a sounding. History, forecast and weights take up to 45 times their 64 MiB.
const MOST_COEFFICIENTS: usize = 1 << 23;
/// Tiles of each sounding in one job, which is some 30 microseconds of work.
const TILES_IN_JOB: usize = 256;

/// A cell whose soundings are too large to keep.
#[derive(Debug, thiserror::Error)]
#[error(
    "`predict` keeps past soundings of up to {MOST_COEFFICIENTS} coefficients, and this cell's have {0}: lower \
     `antennas`, `users` or `subcarriers`"
)]
pub struct TooLargeToPredict(usize);

/// Learns how each user's channel moves, and predicts it: [`observe`](Self::observe), then [`forecast`](Self::forecast).
///
/// It is told neither the Doppler shift nor the noise.
pub struct Predictor {
    history: History,
    aligner: Option<Aligner>,
    next_frame: u64,
    learners: Vec<Learner>,
    /// Each user's filters, as `[band of the forecast][sounding]`.
    taps: Vec<Vec<Tap>>,
    forecast: Forecast,
    pool: Pool,
}

impl Predictor {
    /// The frames that it takes to learn a channel.
    pub const LEARNING_FRAMES: u64 = learner::WINDOW_FRAMES as u64;
    /// The frames that it takes to refill its filters after the channel has jumped.
    pub const RECOVERY_FRAMES: u64 = ORDER as u64;

    /// Fails as [`new`](Self::new) would.
    pub fn check(format: &Format, antennas: usize) -> Result<(), TooLargeToPredict> {
        let coefficients = 2 * antennas * format.users * band(format);
        if coefficients <= MOST_COEFFICIENTS { Ok(()) } else { Err(TooLargeToPredict(coefficients)) }
    }

    /// A predictor for a format that passed [`Format::check`].
    ///
    /// Where the receivers `follow_phase`, the turn that all of a user's coefficients share is left to them. Much of it
    /// may be their own oscillator's, which soundings a frame apart show only as an alias.
    pub fn new(format: &Format, antennas: usize, follow_phase: bool, pool: Pool) -> Result<Self, TooLargeToPredict> {
        Self::check(format, antennas)?;
        Ok(Self {
            history: History::new(band(format), format.users, antennas),
            aligner: Aligner::new(format),
            next_frame: 0,
            learners: vec![Learner::new(follow_phase); format.users],
            taps: vec![Vec::new(); format.users],
            forecast: Forecast::new(format, antennas),
            pool,
        })
    }

    /// Starts again, as if it were new.
    pub fn forget(&mut self) {
        self.learners.iter_mut().for_each(Learner::forget);
    }

    /// Takes a frame's sounding of all K users. One who is not in the bit mask `attached` is forgotten, since another
    /// may take its place.
    ///
    /// A genie that tells of several fades in the frame leaves nothing to predict.
    pub fn observe(&mut self, frame: u64, sounding: &Channels, attached: u32) {
        if sounding.count() != self.history.count {
            return self.forget();
        }
        self.history.push(&self.pool, sounding);
        let follows_last = std::mem::replace(&mut self.next_frame, frame.wrapping_add(1)) == frame;
        for (user, learner) in self.learners.iter_mut().enumerate() {
            if attached >> user & 1 == 0 {
                learner.forget();
                continue;
            }
            if !follows_last {
                learner.interrupt();
            }
            self.aligner.iter_mut().for_each(|aligner| aligner.align(&mut self.history, user, learner.soundings()));
            let products = vectorized!(level(), simd => self.history.correlate(simd, user, learner.soundings() + 1));
            if learner.learn(products) {
                self.taps[user].clear();
            }
        }
    }

    /// The channels over the frame that was last observed. Only those of the `users` in a bit mask are written.
    ///
    /// It is `None` where none of them moves in a way that can be predicted. The sounding is then the best guess.
    pub fn forecast(&mut self, users: u32) -> Option<&Forecast> {
        let Self { history, learners, taps, forecast, pool, .. } = self;
        let picked = || (0..learners.len()).filter(|user| users >> user & 1 == 1);
        if picked().all(|user| learners[user].model().is_none()) {
            return None;
        }
        for user in picked() {
            if taps[user].is_empty() {
                forecast.design_filters(user, &learners[user], &mut taps[user]);
            }
        }
        let (antennas, groups) = (history.antennas, history.groups());
        let (size, bands) = (learners.len() * antennas, forecast.bands().len());
        let in_job = TILES_IN_JOB.div_ceil(size);
        let mut pieces: Vec<_> = forecast.tiles().map(|tiles| tiles.chunks_mut(in_job * size)).collect();
        // A job takes the same subcarriers in every band, so that it reads their history once.
        let jobs = (0..groups).step_by(in_job).map(|first| {
            (first, std::array::from_fn::<_, MOST_PARTS, _>(|band| pieces.get_mut(band).and_then(Iterator::next)))
        });
        pool.for_each(jobs, |(first, mut pieces)| {
            for group in first..groups.min(first + in_job) {
                for (user, antenna) in picked().flat_map(|user| (0..antennas).map(move |antenna| (user, antenna))) {
                    let at = (group - first) * size + user * antennas + antenna;
                    let filters = taps[user].chunks(taps[user].len() / bands);
                    vectorized!(level(), simd => {
                        for (piece, taps) in pieces.iter_mut().map_while(Option::as_mut).zip(filters) {
                            history.filter(simd, [group, user, antenna], taps, &mut piece[at]);
                        }
                    });
                }
            }
        });
        Some(forecast)
    }

    /// Lowers a user's `snr` on each channel of the last forecast by what the forecast's error lets in at `snr_db`.
    pub fn count_error(&self, user: usize, snr_db: f64, snr: &mut [f32]) {
        if self.learners[user].model().is_none() {
            return;
        }
        let (errors, power) = (&self.forecast.errors[user], 10f64.powf(snr_db / 10.0) as f32);
        // An error of variance e in each coefficient passes on e P of all that is sent, whoever it is for.
        for (snr, error) in snr.chunks_mut((snr.len() / errors.len().max(1)).max(1)).zip(errors) {
            snr.iter_mut().for_each(|snr| *snr /= 1.0 + power * error);
        }
    }
}

/// The channels in a sounding.
fn band(format: &Format) -> usize {
    if let Waveform::Ofdm(ofdm) = format.waveform { ofdm.subcarriers } else { 1 }
}
