//! Reading a UE's recording back, as the messages that the emulator once sent it.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use blindlink_modem::Signal;
use blindlink_proto::v1::{self, SampleType, ToUe, to_ue};
use blindlink_proto::{Cutter, FRAMES_IN_FLIGHT};
use num_complex::Complex32;

use crate::metadata::Metadata;
use crate::{Error, Files, MetadataError, SAMPLE_BYTES};

/// A sample of both antennas.
const ROW_BYTES: usize = 2 * SAMPLE_BYTES;

/// A capture's frames that are still to be played.
struct Segment {
    format: v1::Format,
    start: u64,
    frames: Range<u64>,
}

/// Gives a UE its recording: formats, grants and samples, in the emulator's order.
pub struct Player {
    id: u32,
    data: File,
    segments: VecDeque<Segment>,
    leftover_bytes: u64,
    next_grant: u64,
    messages: VecDeque<ToUe>,
    bytes: Vec<u8>,
    signal: Signal,
    cutter: Cutter,
}

impl Player {
    /// Opens a UE's recording by either of its files, or by the name that they share.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path.is_dir() {
            return Err(Error::IsFolder(path.into()));
        }
        let files = Files::new(path);
        let unfit = |problem| Error::Metadata(files.meta.clone(), problem);
        let metadata = Metadata::read(&files.meta).map_err(unfit)?;
        let id = metadata.global.ue.filter(|_| metadata.global.antennas == 2);
        let id = id.ok_or_else(|| unfit(MetadataError::NotOfUe))?;
        let unreadable = |error| Error::Data(files.data.clone(), error);
        let data = File::open(&files.data).map_err(unreadable)?;
        let length = data.metadata().map_err(unreadable)?.len();
        let segments = segments(&metadata, length / ROW_BYTES as u64).map_err(unfit)?;
        let played =
            |segment: &Segment| (segment.frames.end - segment.frames.start) * u64::from(segment.format.frame_samples);
        let leftover_bytes = length - ROW_BYTES as u64 * segments.iter().map(played).sum::<u64>();
        if leftover_bytes == length {
            return Err(unfit(MetadataError::NoFrame));
        }
        let (messages, bytes, signal, cutter) = Default::default();
        Ok(Self { id, data, segments, leftover_bytes, next_grant: 0, messages, bytes, signal, cutter })
    }

    /// The UE that heard it.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// Bytes of the data that are part of no whole frame, as after a recorder was killed. They are not played.
    pub fn leftover_bytes(&self) -> u64 {
        self.leftover_bytes
    }

    /// The next message, or `None` at the end.
    pub fn message(&mut self) -> Result<Option<ToUe>, Error> {
        while self.messages.is_empty()
            && let Some(segment) = self.segments.front_mut()
        {
            let Some(frame) = segment.frames.next() else {
                self.segments.pop_front();
                continue;
            };
            let Segment { format, start, .. } = *segment;
            if frame == format.first_frame {
                self.messages.push_back(to_ue::Kind::Format(format).into());
            }
            // A UE on the coded link takes part in a handshake, so it is asked for its uplink as it was then.
            let grants = self.next_grant.max(frame)..frame + FRAMES_IN_FLIGHT as u64;
            self.next_grant = grants.end;
            self.messages.extend(grants.map(|frame| ToUe::from(to_ue::Kind::Grant(v1::Grant { frame }))));
            let samples = format.frame_samples as usize;
            self.read(start + (frame - format.first_frame) * samples as u64, samples)
                .map_err(|error| Error::Frame(frame, error))?;
            let emit = |block| self.messages.push_back(to_ue::Kind::Samples(block).into());
            self.cutter.cut(frame, &self.signal, SampleType::Float32, emit);
        }
        Ok(self.messages.pop_front())
    }

    fn read(&mut self, start: u64, samples: usize) -> std::io::Result<()> {
        self.bytes.resize(samples * ROW_BYTES, 0);
        self.data.seek(SeekFrom::Start(start * ROW_BYTES as u64))?;
        self.data.read_exact(&mut self.bytes)?;
        self.signal.reshape(2, samples);
        for antenna in 0..2 {
            let rows = self.bytes.as_chunks::<4>().0.as_chunks::<4>().0;
            for (sample, row) in self.signal.antenna_mut(antenna).iter_mut().zip(rows) {
                *sample =
                    Complex32::new(f32::from_le_bytes(row[2 * antenna]), f32::from_le_bytes(row[2 * antenna + 1]));
            }
        }
        Ok(())
    }
}

/// The whole frames of each capture, in a recording of `samples`.
fn segments(metadata: &Metadata, samples: u64) -> Result<VecDeque<Segment>, MetadataError> {
    let ends = metadata.captures.iter().skip(1).map(|capture| capture.start).chain([u64::MAX]);
    let segment = |(capture, end): (&crate::metadata::Capture, u64)| {
        let frame_samples = u64::from(capture.format.frame_samples).max(1);
        if end < capture.start || capture.index % frame_samples != 0 || capture.index >= 1 << 62 {
            return Err(MetadataError::Capture(capture.start));
        }
        let first = capture.index / frame_samples;
        let frames = first..first + end.min(samples).saturating_sub(capture.start) / frame_samples;
        Ok(Segment { format: capture.format.to_wire(first)?, start: capture.start, frames })
    };
    metadata.captures.iter().zip(ends).map(segment).collect()
}
