//! Writing a cell's recordings. The metadata always goes first, so it describes every sample that is there.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use blindlink_modem::{Format, MAX_USERS, Signal};
use num_complex::Complex32;

use crate::metadata::{self, Capture, Metadata};
use crate::{Ended, Error, Files, SAMPLE_BYTES};

/// Each new capture rewrites the metadata, so their number is bounded.
const MAX_CAPTURES: usize = 5000;

/// What the base station sent in one frame, and what each UE, by its id, heard.
pub(crate) struct Frame {
    pub number: u64,
    pub format: Format,
    pub signals: Vec<(Option<u32>, Signal)>,
}

/// The base station's place, and then each UE's.
pub(crate) fn all_files(folder: &Path) -> impl Iterator<Item = Files> {
    let names = ["bs".into()].into_iter().chain((0..MAX_USERS).map(|id| format!("ue{id}")));
    names.map(|name: String| Files::new(&folder.join(name)))
}

/// One node's recording, which exists on disk only while it holds a frame.
struct Recording {
    files: Files,
    metadata: Metadata,
    data: Option<File>,
    samples: u64,
}

impl Recording {
    fn append(&mut self, frame: u64, format: &Format, signal: &Signal, buffer: &mut Vec<u8>) -> io::Result<()> {
        let capture =
            Capture { start: self.samples, index: frame * format.frame as u64, format: metadata::Format::new(format) };
        let follows = |last: &Capture| {
            last.index + (capture.start - last.start) == capture.index && last.format == capture.format
        };
        if !self.metadata.captures.last().is_some_and(follows) {
            self.metadata.captures.push(capture);
            self.metadata.write(&self.files.meta)?;
        }
        interleave(signal, buffer, cf32_le);
        let data = match &mut self.data {
            Some(data) => data,
            None => self.data.insert(File::create(&self.files.data)?),
        };
        data.write_all(buffer)?;
        self.samples += signal.len() as u64;
        Ok(())
    }
}

/// Refills `bytes` with a signal as files hold it: sample after sample, with the antennas taking turns.
pub fn interleave<const N: usize>(signal: &Signal, bytes: &mut Vec<u8>, encode: impl Fn(Complex32) -> [u8; N]) {
    bytes.resize(signal.samples().len() * N, 0);
    for antenna in 0..signal.antennas() {
        let rows = bytes.as_chunks_mut().0.chunks_exact_mut(signal.antennas());
        rows.zip(signal.antenna(antenna)).for_each(|(row, &sample)| row[antenna] = encode(sample));
    }
}

/// A sample as the SigMF type of this name.
#[inline]
pub fn cf32_le(sample: Complex32) -> [u8; SAMPLE_BYTES] {
    (u64::from(sample.im.to_bits()) << 32 | u64::from(sample.re.to_bits())).to_le_bytes()
}

/// Cuts a recording to the frames before `end`. One that is left with none is removed, since readers refuse it.
fn cut(files: &Files, end: u64) -> io::Result<()> {
    let mut metadata = Metadata::read(&files.meta).map_err(io::Error::other)?;
    let width = (metadata.global.antennas * SAMPLE_BYTES) as u64;
    let mut samples = fs::metadata(&files.data).map_or(0, |data| data.len() / width.max(1));
    let captures = metadata.captures.len();
    while let Some(last) = metadata.captures.last() {
        let wanted = (end * u64::from(last.format.frame_samples)).saturating_sub(last.index);
        samples = samples.min(last.start + wanted);
        if samples > last.start {
            break;
        }
        metadata.captures.pop();
    }
    if samples == 0 {
        let _ = fs::remove_file(&files.data);
        return fs::remove_file(&files.meta);
    }
    File::options().write(true).open(&files.data)?.set_len(samples * width)?;
    if metadata.captures.len() < captures { metadata.write(&files.meta) } else { Ok(()) }
}

/// Cuts all the recordings in `folder` to the frames before `end`.
pub fn trim(folder: &Path, end: u64) -> Result<(), Error> {
    let mut outcome = Ok(());
    for files in all_files(folder).filter(|files| files.meta.exists()) {
        outcome = outcome.and(cut(&files, end).map_err(|error| Error::Cut(files.data, error)));
    }
    outcome
}

/// The recordings in one folder.
pub(crate) struct Collection {
    folder: PathBuf,
    /// In the order of [`all_files`].
    recordings: Vec<Option<Recording>>,
    buffer: Vec<u8>,
}

impl Collection {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), recordings: all_files(folder).map(|_| None).collect(), buffer: Vec::new() }
    }

    /// Adds a frame to every recording, or to none.
    pub fn add(&mut self, &Frame { number: frame, ref format, ref signals }: &Frame) -> Result<(), Ended> {
        if self.recordings.iter().flatten().any(|recording| recording.metadata.captures.len() >= MAX_CAPTURES) {
            return Err(Ended::Fragmented(frame));
        }
        for &(ue, ref signal) in signals {
            let place = ue.map_or(0, |id: u32| id as usize + 1);
            let recording = self.recordings[place].get_or_insert_with(|| Recording {
                files: all_files(&self.folder).nth(place).expect("there is a place for each UE"),
                metadata: Metadata::new(ue, signal.antennas(), format),
                data: None,
                samples: 0,
            });
            if let Err(cause) = recording.append(frame, format, signal, &mut self.buffer) {
                let uncut = trim(&self.folder, frame).err().map(Box::new);
                return Err(Ended::Failed { frame, path: recording.files.data.clone(), cause, uncut });
            }
        }
        Ok(())
    }
}
