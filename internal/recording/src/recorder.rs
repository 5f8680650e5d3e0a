//! Taking a cell's frames, and handing them to a thread that writes them.

use std::fs;
use std::path::Path;
use std::time::Duration;

use blindlink_disk::Worker;
use blindlink_modem::{Format, Signal};

use crate::collection::{Collection, Frame, all_files};
use crate::{Ended, Error, SAMPLE_BYTES};

/// Several ticks' worth of a fast disk's work, and little to finish at the end on a slow one.
const BACKLOG_BYTES: usize = 32 << 20;

/// Writes `bs` and `ue<k>` recordings into a folder. Dropping it waits until they are written.
pub struct Recorder {
    /// `None` once it has ended.
    room_bytes: Option<u64>,
    writer: Worker<Frame, Result<(), Ended>>,
}

impl Recorder {
    /// Makes the folder if need be. Recordings that are there already are refused, or removed if `overwrite`.
    pub fn new(folder: &Path, limit_bytes: u64, overwrite: bool) -> Result<Self, Error> {
        let cannot = |error| Error::Folder(folder.into(), error);
        fs::create_dir_all(folder).map_err(cannot)?;
        for old in all_files(folder).flat_map(|files| [files.meta, files.data]) {
            match old.symlink_metadata() {
                Ok(_) if overwrite => fs::remove_file(old).map_err(cannot)?,
                Ok(_) => return Err(Error::Exists(old)),
                Err(_) => {}
            }
        }
        let mut recordings = Some(Collection::new(folder));
        // Frames that were queued behind the one that ended it are passed over.
        let write =
            move |frame| recordings.as_mut().map_or(Ok(()), |open| open.add(&frame)).inspect_err(|_| recordings = None);
        Ok(Self { room_bytes: Some(limit_bytes), writer: Worker::inline(write).spawn("recorder").map_err(cannot)? })
    }

    /// Whether it still takes frames.
    pub fn is_open(&self) -> bool {
        self.room_bytes.is_some()
    }

    /// Whether the disk is so far behind that no new frame should be started, which is what bounds the memory.
    pub fn is_behind(&self) -> bool {
        self.is_open() && self.writer.backlog_bytes() > BACKLOG_BYTES
    }

    /// Queues a frame for every recording: what was `sent`, and what the UEs in the mask `attached` heard.
    pub fn add(
        &mut self,
        number: u64,
        format: &Format,
        sent: &Signal,
        attached: u32,
        heard: &[Signal],
    ) -> Result<(), Ended> {
        let Some(room_bytes) = self.room_bytes else { return Ok(()) };
        let listeners = (0..).zip(heard).filter(|(id, _)| attached >> id & 1 == 1);
        let signals = [(None, sent)].into_iter().chain(listeners.map(|(id, signal)| (Some(id), signal)));
        let bytes: usize = signals.clone().map(|(_, signal)| signal.samples().len() * SAMPLE_BYTES).sum();
        self.room_bytes = room_bytes.checked_sub(bytes as u64);
        self.room_bytes.ok_or(Ended::Full(number))?;
        let signals = signals.map(|(ue, signal)| (ue, signal.clone())).collect();
        self.writer.push(Frame { number, format: *format, signals }, bytes);
        Ok(())
    }

    /// Notes the frames that have been written, and waits up to `patience` for the others.
    pub fn follow(&mut self, mut patience: Duration) -> Result<(), Ended> {
        std::iter::from_fn(|| self.writer.take(&mut patience))
            .collect::<Result<(), _>>()
            .inspect_err(|_| self.room_bytes = None)
    }
}
