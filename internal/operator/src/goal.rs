//! When a measurement is over.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::Error;
use crate::tally::{Tally, UserSums};

/// `tdma-da` never serves a user who is always the weaker. On Rayleigh fading, one of 32 goes this long without a
/// frame once in 1e13 runs.
const STARVED_FRAMES: u64 = 1000;

/// One user's file.
#[derive(Clone, Debug)]
pub struct File {
    /// Its length.
    pub bytes: u64,
    /// Where it is to arrive.
    pub destination: PathBuf,
}

/// The first limit that is reached ends the measurement. With none, only the caller does.
#[derive(Clone, Debug, Default)]
pub struct Goal {
    /// Bits for each user, all with one setting.
    pub bits: Option<u64>,
    /// The frame of the last change that is known to come. The bits are counted from there.
    pub last_change: u64,
    /// Wall time, from the nodes' start if the measurement starts them.
    pub time: Option<Duration>,
    /// The files that must all arrive, in the order of their users.
    pub files: Vec<File>,
}

/// How far a measurement has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Roughly how much is over, from 0 to 1.
    pub share: f64,
    /// Over all users since the last change. `None` without the test stream.
    pub ber: Option<f64>,
    /// What the coded link has delivered.
    pub bytes: u64,
    /// Wall time.
    pub elapsed: Duration,
}

impl Goal {
    /// Whether it has no limit.
    pub fn is_endless(&self) -> bool {
        self.bits.is_none() && self.time.is_none() && self.files.is_empty()
    }

    /// Resolves when the time is up, whether or not a frame arrives.
    pub(crate) async fn deadline(&self, started: Instant) {
        match self.time {
            Some(time) => tokio::time::sleep_until((started + time).into()).await,
            None => std::future::pending().await,
        }
    }

    fn is_delivered(&self, tally: &Tally) -> bool {
        (0..self.files.len()).all(|user| tally.deliveries.get(user).is_some_and(|delivery| delivery.is_whole))
    }

    /// How far the slowest user is towards its bits, from 0 to 1.
    fn share_of_bits(&self, tally: &Tally) -> f64 {
        let (Some(bits), Some(segment)) = (self.bits, tally.segments.last()) else { return 0.0 };
        let share = |sums: &UserSums| match sums.unserved_frames {
            ..STARVED_FRAMES => sums.errors.bits as f64 / bits as f64,
            _ => 1.0,
        };
        if tally.next_frame > self.last_change { segment.users.iter().map(share).fold(1.0, f64::min) } else { 0.0 }
    }

    pub(crate) fn is_reached(&self, tally: &Tally) -> bool {
        self.share_of_bits(tally) >= 1.0
            || self.time.is_some_and(|time| tally.started.elapsed() >= time)
            || !self.files.is_empty() && self.is_delivered(tally)
    }

    pub(crate) fn progress(&self, tally: &Tally) -> Progress {
        let elapsed = tally.started.elapsed();
        let of_time = self.time.map_or(0.0, |time| elapsed.div_duration_f64(time));
        let arrived = self.files.iter().zip(&tally.deliveries).map(|(file, delivery)| delivery.bytes.min(file.bytes));
        let bytes: u64 = arrived.sum();
        let of_files = bytes as f64 / self.files.iter().map(|file| file.bytes).sum::<u64>().max(1) as f64;
        let share = self.share_of_bits(tally).max(of_time).max(of_files).min(1.0);
        Progress { share, ber: tally.segments.last().and_then(|segment| segment.errors.ber()), bytes, elapsed }
    }

    /// A run that was cut short still has its counts, but it must have a frame, and all its files.
    pub(crate) fn confirm(&self, tally: &Tally) -> Result<(), Error> {
        let awaited = match tally.frames {
            _ if !self.is_delivered(tally) => "every file had arrived",
            0 => "the first frame",
            _ => return Ok(()),
        };
        let time = self.time.filter(|time| tally.started.elapsed() >= *time);
        Err(time.map_or(Error::Stopped(awaited), |time| Error::TimeUp { time, awaited }))
    }
}
