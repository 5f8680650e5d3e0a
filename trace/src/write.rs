//! Traces as files that need no options.

use std::io::BufWriter;
use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::npy;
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
