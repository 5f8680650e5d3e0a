//! Writing a file block by block, whole or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use blindlink_disk::Draft;
use blindlink_modem::Signal;
use blindlink_recording::{Files, interleave};
use blindlink_trace::stored::write_npy_header;
use bytemuck::cast_slice;

use crate::datatype::sigmf_name;
use crate::name::Format;
use crate::{Error, OUTPUT_TYPES, Problem, Reader};

const INT16_FULL_SCALE: f32 = 32768.0;
/// The disk is set to work after each stretch of this size.
const WRITE_BEHIND_BYTES: usize = 8 << 20;

/// A file that is to hold as many samples as a [`Reader`] gives. Until it is kept, there are only drafts beside it.
pub struct Output {
    /// The file of samples, and then any that describes them, each with what it starts with.
    files: Vec<(PathBuf, Vec<u8>)>,
    drafts: Vec<Draft>,
    is_int16: bool,
}

impl Output {
    /// Plans the file, and writes nothing. Where neither its name nor `raw_type` tells, it is raw like the input.
    pub fn new(
        path: &Path,
        raw_type: Option<&str>,
        input: &Reader,
        antennas: usize,
        sample_rate_hz: f64,
    ) -> Result<Self, Error> {
        let format = match (Format::of(path, "out-type", raw_type), input.format) {
            (Err(Problem::UnknownFormat(_)), Format::Raw(same)) if OUTPUT_TYPES.contains(&same) => input.format,
            (format, _) => format.map_err(|problem| problem.of(path))?,
        };
        let sample_type = if let Format::Raw(named) = format { named } else { raw_type.unwrap_or(OUTPUT_TYPES[0]) };
        let files = match format {
            Format::Raw(named) if !OUTPUT_TYPES.contains(&named) => return Err(Problem::OnlyRead(named).of(path)),
            Format::Raw(_) => vec![(path.to_owned(), Vec::new())],
            Format::Numpy if sample_type != OUTPUT_TYPES[0] => return Err(Problem::TypeIsKnown("out-type").of(path)),
            Format::Numpy => {
                let (shape, mut header) = ([input.samples() as usize, antennas], Vec::new());
                write_npy_header(&mut header, "<c8", &shape[..antennas.min(2)]).expect("memory takes any write");
                vec![(path.to_owned(), header)]
            }
            Format::Sigmf => {
                let Files { meta, data } = Files::new(path);
                let metadata = input.metadata.of_output(sigmf_name(sample_type), antennas, sample_rate_hz);
                vec![(data, Vec::new()), (meta, metadata)]
            }
        };
        Ok(Self { files, drafts: Vec::new(), is_int16: sample_type == "int16" })
    }

    /// The files that are written: that of the samples first.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(path, _)| path.as_path())
    }

    /// Makes the drafts, and gives what takes the samples.
    pub fn start(&mut self) -> Result<Encoder, Error> {
        for (path, start) in &self.files {
            let draft = Draft::new(path).and_then(|draft| draft.file().write_all(start).map(|()| draft));
            self.drafts.push(draft.map_err(unwritable(path))?);
        }
        let path = self.files[0].0.clone();
        let file = self.drafts[0].file().try_clone().map_err(unwritable(&path))?;
        Ok(Encoder { path, file, is_int16: self.is_int16, bytes: Vec::new(), peaks: None, cached_bytes: 0 })
    }

    /// Gives the drafts their names, once all of them are on the disk.
    pub fn keep(self) -> Result<(), Error> {
        for (draft, (path, _)) in self.drafts.iter().zip(&self.files) {
            draft.file().sync_all().map_err(unwritable(path))?;
        }
        self.drafts
            .into_iter()
            .zip(&self.files)
            .try_for_each(|(draft, (path, _))| draft.keep().map_err(unwritable(path)))
    }
}

fn unwritable(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |cause| Error::Unwritable { path: path.into(), cause }
}

/// How the samples so far fit into int16.
#[derive(Clone, Copy, Debug, Default)]
pub struct Peaks {
    /// The largest I or Q, in steps of the integer.
    pub steps: f32,
    /// The samples whose I or Q was past full scale, over all antennas.
    pub clipped: u64,
}

impl Peaks {
    /// The largest I or Q over full scale, in dB.
    pub fn db(self) -> f32 {
        20.0 * (self.steps / INT16_FULL_SCALE).log10()
    }
}

/// Appends samples to the draft of an [`Output`].
pub struct Encoder {
    path: PathBuf,
    file: File,
    is_int16: bool,
    bytes: Vec<u8>,
    peaks: Option<Peaks>,
    /// What has been written since the disk was last set to work.
    cached_bytes: usize,
}

impl Encoder {
    /// Writes all but the first `skipped` samples. If they are integers, it tells how all so far have fitted.
    pub fn write(&mut self, signal: &Signal, skipped: usize) -> Result<Option<Peaks>, Error> {
        if !crate::reader::energy(cast_slice(signal.samples())).is_finite() {
            let cause = io::Error::other("the samples overflow: lower the channel's gain, or the noise");
            return Err(unwritable(&self.path)(cause));
        }
        let bytes = if self.is_int16 {
            self.round(signal, skipped);
            &self.bytes[skipped * signal.antennas() * 4..]
        } else if signal.antennas() == 1 && cfg!(target_endian = "little") {
            cast_slice(&signal.samples()[skipped..])
        } else {
            interleave(signal, &mut self.bytes, blindlink_recording::cf32_le);
            &self.bytes[skipped * signal.antennas() * 8..]
        };
        self.file.write_all(bytes).map_err(unwritable(&self.path))?;
        self.cached_bytes += bytes.len();
        if self.cached_bytes >= WRITE_BEHIND_BYTES {
            self.cached_bytes = 0;
            // Otherwise a long recording fills the page cache, and the disk starts on it only at the end. It is a hint.
            #[cfg(target_os = "linux")]
            let _ = rustix::fs::fadvise(&self.file, 0, None, rustix::fs::Advice::DontNeed);
        }
        Ok(self.peaks)
    }

    fn round(&mut self, signal: &Signal, skipped: usize) {
        let peaks = self.peaks.get_or_insert_default();
        for sample in (0..signal.antennas()).flat_map(|antenna| &signal.antenna(antenna)[skipped..]) {
            let (re, im) = (sample.re * INT16_FULL_SCALE, sample.im * INT16_FULL_SCALE);
            peaks.steps = peaks.steps.max(re.abs().max(im.abs()));
            peaks.clipped += u64::from(re.max(im) >= INT16_FULL_SCALE - 0.5 || re.min(im) < -INT16_FULL_SCALE - 0.5);
        }
        interleave(signal, &mut self.bytes, |sample| {
            let [re, im] = [sample.re, sample.im].map(|part| nearest(part * INT16_FULL_SCALE).to_le_bytes());
            [re[0], re[1], im[0], im[1]]
        });
    }
}

/// `f32::round` would be a call for each value, on processors of the baseline. The cast clips.
fn nearest(value: f32) -> i16 {
    (value + 0.5f32.copysign(value)) as i16
}
