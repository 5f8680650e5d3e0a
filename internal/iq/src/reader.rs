//! Reading a file block by block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use blindlink_modem::{LANES, Signal};
use blindlink_recording::Files;
use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex32;

use crate::datatype::{Datatype, sigmf_name};
use crate::layout::Layout;
use crate::name::Format;
use crate::sigmf::Metadata;
use crate::{Error, Problem};

/// A larger value is most likely bytes of another type, and would overflow on its way.
const LARGEST_PART: f32 = 1e15;
/// Values that are decoded at once. They stay in the cache while they are dealt out to the antennas.
const STRETCH: usize = 1 << 13;

/// The samples of a file, from the first to the last.
pub struct Reader {
    /// The file that holds the samples, and then any that describes them.
    paths: Vec<PathBuf>,
    file: File,
    layout: Layout,
    position: u64,
    sample_rate_hz: Option<f64>,
    pub(crate) format: Format,
    pub(crate) metadata: Metadata,
    bytes: Vec<u8>,
    parts: [Vec<f32>; 2],
}

impl Reader {
    /// A SigMF recording goes by either of its files, or by the name that they share.
    ///
    /// Raw samples have `antennas`, or else one, and a `raw_type` if their name does not tell it.
    pub fn open(path: &Path, raw_type: Option<&str>, antennas: Option<usize>) -> Result<Self, Error> {
        let files = Files::new(path);
        let is_shared_name = !path.is_file() && files.meta.is_file();
        let format = if is_shared_name { Ok(Format::Sigmf) } else { Format::of(path, "in-type", raw_type) };
        // A file that is not there is a better reason than its name.
        let format = format.map_err(|problem| open(path).err().unwrap_or_else(|| problem.of(path)))?;
        if raw_type.is_some() && !matches!(format, Format::Raw(_)) {
            return Err(Problem::TypeIsKnown("in-type").of(path));
        }
        let in_metadata = |problem: Problem| problem.of(&files.meta);
        let (metadata, paths) = if format == Format::Sigmf {
            let metadata = open(&files.meta).and_then(|_| Metadata::read(&files.meta).map_err(in_metadata))?;
            let data = metadata.data_path(&files).map_err(in_metadata)?;
            (metadata, vec![data, files.meta.clone()])
        } else {
            (Metadata::default(), vec![path.to_owned()])
        };
        let (file, file_bytes) = open(&paths[0])?;
        let layout = match format {
            Format::Sigmf => metadata.layout().map_err(in_metadata)?(file_bytes),
            Format::Numpy => Layout::of_numpy(&file, file_bytes),
            Format::Raw(raw_type) => {
                let datatype = Datatype::from_sigmf(sigmf_name(raw_type)).expect("every raw type is one of SigMF's");
                Layout::interleaved(datatype, antennas.unwrap_or(1), 0..file_bytes)
            }
        };
        let checked = layout.and_then(|layout| match antennas {
            _ if layout.samples == 0 => Err(Problem::Empty),
            Some(antennas) if antennas != layout.antennas => Err(Problem::OtherAntennas(layout.antennas, antennas)),
            _ => Ok(layout),
        });
        let layout = checked.map_err(|problem| problem.of(&paths[0]))?;
        let sample_rate_hz = metadata.sample_rate_hz().map_err(in_metadata)?;
        let (bytes, parts) = Default::default();
        Ok(Self { paths, file, layout, position: 0, sample_rate_hz, format, metadata, bytes, parts })
    }

    /// The files that are read.
    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The number of antennas.
    pub fn antennas(&self) -> usize {
        self.layout.antennas
    }

    /// The samples on each antenna.
    pub fn samples(&self) -> u64 {
        self.layout.samples
    }

    /// Whether the file holds real numbers, which get a Q of zero.
    pub fn is_real(&self) -> bool {
        !self.layout.datatype.element.is_complex()
    }

    /// The rate, if the file states one.
    pub fn sample_rate_hz(&self) -> Option<f64> {
        self.sample_rate_hz
    }

    /// Reads up to `most` samples, and none at the end. Gives their energy over all antennas.
    pub fn read(&mut self, most: usize, signal: &mut Signal) -> Result<f64, Error> {
        signal.reshape(self.layout.antennas, (self.layout.samples - self.position).min(most as u64) as usize);
        let energy = self.fill(signal).map_err(Problem::from).and_then(|()| self.check(signal));
        self.position += signal.len() as u64;
        energy.map_err(|problem| problem.of(&self.paths[0]))
    }

    fn fill(&mut self, signal: &mut Signal) -> io::Result<()> {
        let Layout { datatype: Datatype { element, zero, scale }, antennas, samples, start, is_planar } = self.layout;
        // The antennas that take turns in one run of the file.
        let (width, len) = (if is_planar { 1 } else { antennas }, signal.len());
        for first in (0..antennas).step_by(width) {
            let values_before = first as u64 * samples + self.position * width as u64;
            self.file.seek(SeekFrom::Start(start + values_before * element.bytes as u64))?;
            if width == 1 && element.is_native() {
                self.file.read_exact(cast_slice_mut(signal.antenna_mut(first)))?;
                continue;
            }
            for row in (0..len).step_by(STRETCH / width) {
                let rows = (len - row).min(STRETCH / width);
                self.bytes.resize(rows * width * element.bytes, 0);
                self.file.read_exact(&mut self.bytes)?;
                element.decode(&self.bytes, &mut self.parts);
                // A real signal has no Q.
                self.parts[1].resize(rows * width, 0.0);
                for column in 0..width {
                    let values = self.parts[0].chunks_exact(width).zip(self.parts[1].chunks_exact(width));
                    for (sample, (re, im)) in signal.antenna_mut(first + column)[row..].iter_mut().zip(values) {
                        *sample = Complex32::new(re[column] - zero, im[column] - zero) * scale;
                    }
                }
            }
        }
        Ok(())
    }

    fn check(&self, signal: &Signal) -> Result<f64, Problem> {
        let energy = energy(cast_slice(signal.samples()));
        if energy <= f64::from(LARGEST_PART).powi(2) {
            return Ok(energy);
        }
        let is_sample = |value: Complex32| value.re.abs() <= LARGEST_PART && value.im.abs() <= LARGEST_PART;
        let mut places = (0..signal.len()).flat_map(|at| (0..signal.antennas()).map(move |antenna| (at, antenna)));
        match places.find(|&(at, antenna)| !is_sample(signal.antenna(antenna)[at])) {
            Some((at, antenna)) => Err(Problem::NotASample {
                sample: self.position + at as u64,
                antenna,
                value: signal.antenna(antenna)[at],
            }),
            None => Ok(energy),
        }
    }
}

/// The sum of the squares, in lanes so that it is vectorised.
pub(crate) fn energy(parts: &[f32]) -> f64 {
    let ((vectors, rest), mut sums) = (parts.as_chunks::<LANES>(), [0.0; LANES]);
    for vector in vectors {
        sums.iter_mut().zip(vector).for_each(|(sum, part)| *sum += part * part);
    }
    sums.into_iter().chain(rest.iter().map(|part| part * part)).map(f64::from).sum()
}

/// The file and its size. Opening a pipe could wait for ever, so that is refused first.
fn open(path: &Path) -> Result<(File, u64), Error> {
    let opened = path.metadata().map_err(Problem::from).and_then(|about| match about.is_file() {
        true => Ok((File::open(path)?, about.len())),
        false => Err(Problem::NotAFile),
    });
    opened.map_err(|problem| problem.of(path))
}
