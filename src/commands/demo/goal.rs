//! When a demo is over.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::tally::{Tally, UserSums};
use crate::error::Failure;
use crate::settings::{Settings, keys};
use crate::transfers;

const DEFAULT_BITS: u64 = 100_000_000;
/// `tdma-da` never serves a user who is always the weaker. On Rayleigh fading, one of 32 goes this long without a
/// frame once in 1e13 runs.
const STARVED_FRAMES: u64 = 1000;

/// One user's file.
pub struct File {
    pub bytes: u64,
    pub destination: PathBuf,
}

/// The first limit that is reached ends the run.
pub struct Goal {
    bits: Option<u64>,
    time: Option<Duration>,
    /// The bits are counted from the timeline's last change.
    last_change: u64,
    pub files: Vec<File>,
}

impl Goal {
    pub fn new(settings: &Settings) -> Result<Self, Failure> {
        let files = files(settings)?;
        let time = settings.get(&keys::SECONDS).map(Duration::from_secs_f64);
        let needs_limit = files.is_empty() && time.is_none() && !settings.on(&keys::DASHBOARD);
        let bits = settings.get(&keys::BITS).or(needs_limit.then_some(DEFAULT_BITS));
        if !files.is_empty() && bits.is_some() {
            let origin = settings.origin(&keys::BITS);
            return Err(Failure::input(format!("{origin} counts the test stream, which --send replaces: keep one")));
        }
        Ok(Self { bits, time, last_change: settings.timeline().last().map_or(0, |change| change.frame), files })
    }

    /// Whether only a signal ends the run.
    pub fn is_endless(&self) -> bool {
        self.bits.is_none() && self.time.is_none() && self.files.is_empty()
    }

    /// Resolves when the time is up, whether or not a frame arrives.
    pub async fn deadline(&self, started: Instant) {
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
            ..STARVED_FRAMES => sums.bits as f64 / bits as f64,
            _ => 1.0,
        };
        if tally.frames > self.last_change { segment.users.iter().map(share).fold(1.0, f64::min) } else { 0.0 }
    }

    pub fn is_reached(&self, tally: &Tally) -> bool {
        self.share_of_bits(tally) >= 1.0
            || self.time.is_some_and(|time| tally.elapsed >= time)
            || !self.files.is_empty() && self.is_delivered(tally)
    }

    /// Roughly how much of the run is over, from 0 to 1.
    pub fn share_done(&self, tally: &Tally) -> f64 {
        let of_time = self.time.map_or(0.0, |time| tally.elapsed.div_duration_f64(time));
        let arrived = self.files.iter().zip(&tally.deliveries).map(|(file, delivery)| delivery.bytes.min(file.bytes));
        let of_files =
            arrived.sum::<u64>() as f64 / self.files.iter().map(|file| file.bytes).sum::<u64>().max(1) as f64;
        self.share_of_bits(tally).max(of_time).max(of_files).min(1.0)
    }

    /// A run that was cut short still has its counts, but a file that has not arrived is a failure.
    pub fn confirm(&self, tally: &Tally) -> Result<(), Failure> {
        let awaited = match () {
            () if !self.is_delivered(tally) => "every file had arrived",
            () if tally.frames == 0 => "the first frame",
            () => return Ok(()),
        };
        Err(Failure::other(match self.time.filter(|time| tally.elapsed >= *time) {
            Some(time) => format!("the time of {time:?} was up before {awaited}: raise --seconds"),
            None => format!("stopped before {awaited}"),
        }))
    }
}

fn files(settings: &Settings) -> Result<Vec<File>, Failure> {
    let Some(transfers) = transfers::from_settings(settings) else { return Ok(Vec::new()) };
    if transfers.send.is_empty() {
        return Err(Failure::input("--receive-dir has nothing to receive: add --send FILE, once for each user"));
    }
    transfers.check().map_err(Failure::Input)?;
    let file = |(user, source): (usize, &PathBuf)| {
        let folder = transfers.folder(user).ok_or_else(|| Failure::input("--send needs --receive-dir DIR"))?;
        let destination = folder.join(source.file_name().unwrap_or_default());
        if !transfers.overwrite && destination.symlink_metadata().is_ok() {
            return Err(Failure::input(format!("{destination:?} exists: move it, or add --overwrite")));
        }
        let metadata = source.metadata().map_err(|error| Failure::input(format!("cannot send {source:?}: {error}")))?;
        Ok(File { bytes: metadata.len(), destination })
    };
    transfers.send.iter().enumerate().map(file).collect()
}
