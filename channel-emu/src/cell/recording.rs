//! The cell's recording, which may end while the cell goes on, and holds the cell while the disk is behind.

use std::time::Duration;

use blindlink_modem::{Format, Signal};
use blindlink_recording::{Ended, Recorder};
use tracing::{error, warn};

use crate::Recording;

/// A cell is often faster than a disk. Only a wait of this length is worth a warning.
const LONG_WAIT: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct RecordingSink {
    recorder: Option<Recorder>,
    waited: Duration,
    failure: Option<Ended>,
}

impl RecordingSink {
    pub fn new(recording: Option<&Recording>) -> Result<Self, blindlink_recording::Error> {
        let recorder = recording.map(|wanted| Recorder::new(&wanted.folder, wanted.limit_bytes, wanted.overwrite));
        Ok(Self { recorder: recorder.transpose()?, ..Self::default() })
    }

    pub fn is_running(&self) -> bool {
        self.recorder.as_ref().is_some_and(Recorder::is_open)
    }

    pub fn holds_the_cell(&self) -> bool {
        self.recorder.as_ref().is_some_and(Recorder::is_behind)
    }

    pub fn add(&mut self, frame: u64, format: &Format, sent: &Signal, attached: u32, heard: &[Signal]) {
        let added = self.recorder.as_mut().map(|recorder| recorder.add(frame, format, sent, attached, heard));
        self.note(added);
    }

    /// Passes time, and returns whether the cell was waiting for the disk and need wait no longer.
    pub fn tick(&mut self, elapsed: Duration) -> bool {
        let held = self.holds_the_cell();
        self.follow(Duration::ZERO);
        let before = self.waited;
        self.waited = if self.holds_the_cell() { before + elapsed } else { Duration::ZERO };
        if before < LONG_WAIT && self.waited >= LONG_WAIT {
            warn!("the cell is waiting for the disk to take its recording");
        }
        held && !self.holds_the_cell()
    }

    /// Waits until every frame is written. An error says why the recording ended early.
    pub fn finish(&mut self) -> Result<(), Ended> {
        self.follow(Duration::MAX);
        self.failure.take().map_or(Ok(()), Err)
    }

    fn follow(&mut self, patience: Duration) {
        let written = self.recorder.as_mut().map(|recorder| recorder.follow(patience));
        self.note(written);
    }

    fn note(&mut self, outcome: Option<Result<(), Ended>>) {
        match outcome {
            None | Some(Ok(())) => {}
            Some(Err(ended @ (Ended::Full(_) | Ended::Fragmented(_)))) => warn!("{ended}"),
            Some(Err(failure @ Ended::Failed { .. })) => {
                error!("{failure}");
                self.failure = Some(failure);
            }
        }
    }
}
