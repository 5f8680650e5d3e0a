//! Traces as files that need no options.

use std::io::{BufWriter, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::error::{Error, Result};
use crate::formats::npy;
use crate::formats::npz::own;
use crate::paths::Paths;
use crate::trace::Trace;

impl Trace {
    /// Writes a five-axis complex64 `.npy` file, whole or not at all.
    ///
    /// # Errors
    /// [`Error::Write`], with `path` left as it was.
    pub fn write_npy(&self, path: &Path) -> Result<()> {
        blindlink_disk::write_with(path, |file| {
            npy::write(BufWriter::new(file), "c8", &self.shape.lengths(), &self.coefficients)
        })
        .map_err(|cause| Error::Write { path: path.into(), cause })
    }
}

impl Paths {
    /// Writes an `.npz` file, whole or not at all: `gains` and `delays_s` as `[time, user, bs, ue, path]`, each user's
    /// `first_arrival_s`, and `blindlink_paths_version`.
    ///
    /// # Errors
    /// [`Error::Write`], with `path` left as it was.
    pub fn write_npz(&self, path: &Path) -> Result<()> {
        blindlink_disk::write_with(path, |file| {
            let large = size_of_val(&self.gains[..]) > i32::MAX as usize;
            let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(large);
            let mut archive = ZipWriter::new(BufWriter::new(file));
            let members: [(&str, &str, &[usize], &[u8]); 4] = [
                (own::VERSION, "u1", &[1], &[own::LATEST]),
                (own::GAINS, "c8", &self.shape.lengths(), bytemuck::cast_slice(&self.gains)),
                (own::DELAYS, "f4", &self.shape.delay_lengths(self.layout), bytemuck::cast_slice(&self.delays_s)),
                (own::FIRST_ARRIVALS, "f8", &[self.shape.users], bytemuck::cast_slice(&self.first_arrivals_s)),
            ];
            for (name, code, lengths, bytes) in members {
                archive.start_file(format!("{name}.npy"), stored)?;
                npy::write(&mut archive, code, lengths, bytes)?;
            }
            archive.finish()?.flush()
        })
        .map_err(|cause| Error::Write { path: path.into(), cause })
    }
}
