//! The cell's recording, which may end while the cell goes on.

use blindlink_modem::{Format, Signal};
use blindlink_recording::{Ended, Recorder};
use tracing::{error, warn};

use crate::Recording;

#[derive(Default)]
pub(super) struct Tape {
    recorder: Option<Recorder>,
    pub failure: Option<String>,
}

impl Tape {
    pub fn new(recording: Option<&Recording>) -> Result<Self, String> {
        let recorder = recording.map(|wanted| Recorder::new(&wanted.folder, wanted.limit_bytes, wanted.overwrite));
        Ok(Self { recorder: recorder.transpose()?, failure: None })
    }

    pub fn is_running(&self) -> bool {
        self.recorder.is_some()
    }

    pub fn add(&mut self, frame: u64, format: &Format, sent: &Signal, attached: u32, heard: &[Signal]) {
        let Some(Err(ended)) =
            self.recorder.as_mut().map(|recorder| recorder.add(frame, format, sent, attached, heard))
        else {
            return;
        };
        self.recorder = None;
        match ended {
            Ended::Full => {
                warn!("the recording is full, and ends before frame {frame}: --record-limit-mib sets its size")
            }
            Ended::Fragmented => {
                warn!("the recording ends before frame {frame}: it has too many gaps and changes of format")
            }
            Ended::Failed(failure) => {
                error!("{failure}");
                self.failure = Some(failure);
            }
        }
    }
}
