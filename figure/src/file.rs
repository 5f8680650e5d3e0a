//! Choosing a file's format, and saving it.

use std::io;
use std::path::{Path, PathBuf};

use crate::scene::Scene;
use crate::{png, svg};

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The name has no extension that is known.
    #[error("cannot tell the format of {}: end the name in .svg or .png", .0.display())]
    UnknownFormat(PathBuf),
    /// The file system refused.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file that was asked for.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// The data cannot be drawn.
    #[error("cannot draw the figure: {0}")]
    Data(String),
}

/// Says whether a figure could be saved as `path`, so that a long run can be refused before it starts.
pub fn check_path(path: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    encoder(path)?;
    blindlink_disk::check_writable(path).map_err(cannot_write(path))
}

pub(crate) fn save(scene: &Scene, path: &Path) -> Result<(), Error> {
    encoder(path)?(scene).and_then(|bytes| blindlink_disk::write(path, &bytes)).map_err(cannot_write(path))
}

type Encoder = fn(&Scene) -> io::Result<Vec<u8>>;

fn encoder(path: &Path) -> Result<Encoder, Error> {
    match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(svg::encode),
        Some(extension) if extension.eq_ignore_ascii_case("png") => Ok(png::encode),
        _ => Err(Error::UnknownFormat(path.into())),
    }
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Write { path: path.into(), cause }
}
