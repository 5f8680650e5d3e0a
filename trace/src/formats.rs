//! The file formats, and how they are told apart by content.

mod foreign;
mod hdf5;
mod mat4;
mod mat5;
pub(crate) mod npy;
pub(crate) mod npz;
mod table;
mod wifi;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::array::Node;
use crate::error::{Result, refuse};
use crate::options::LoadOptions;
use crate::trace::Trace;

/// How much of a file decides its format. A Wi-Fi log can open with many records that hold no channel.
const HEAD_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Npy,
    Npz,
    Mat4,
    Mat5,
    Mat73,
    Hdf5,
    Intel,
    Atheros,
    Table,
}

/// An opened file.
pub(crate) enum Content {
    /// Arrays, to be chosen from and explained by options.
    Arrays(Node),
    /// Records that explain themselves, and the function that reads them.
    Records(fn(&Path, &LoadOptions) -> Result<Trace>),
}

pub(crate) fn detect(path: &Path) -> Result<Format> {
    // Checked before opening, since opening a pipe can wait for ever.
    if !path.metadata()?.is_file() {
        refuse!("it is a folder, a pipe or a device; name a regular file");
    }
    let mut head = Vec::new();
    File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(match &head[..] {
        [] => refuse!("the file is empty"),
        head if head.starts_with(npy::MAGIC) => Format::Npy,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Format::Npz,
        head if mat5::is_big_endian(head).is_some() => Format::Mat5,
        head if hdf5::recognises(head) && head.starts_with(b"MATLAB") => Format::Mat73,
        head if hdf5::recognises(head) => Format::Hdf5,
        head if wifi::atheros::recognises(head) => Format::Atheros,
        head if wifi::intel::recognises(head) => Format::Intel,
        head if mat4::recognises(head) => Format::Mat4,
        head => match foreign::binary(head).or_else(|| table::foreign_text(head)) {
            Some(advice) => refuse!("{advice}"),
            None if table::could_be_text(head) => Format::Table,
            None => refuse!(
                "it is in none of the known formats: NumPy .npy and .npz, MATLAB v4 to v7.3, HDF5, CSV, and Intel \
                 5300 and Atheros CSI logs. If it should be, it is cut off or damaged; if not, save its array with \
                 numpy.save"
            ),
        },
    })
}

impl Format {
    pub(crate) fn id(self) -> &'static str {
        match self {
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Mat4 => "mat4",
            Self::Mat5 => "mat5",
            Self::Mat73 => "mat73",
            Self::Hdf5 => "hdf5",
            Self::Intel => "intel5300",
            Self::Atheros => "atheros",
            Self::Table => "table",
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Npy => "NumPy array",
            Self::Npz => "NumPy archive",
            Self::Mat4 => "MATLAB v4 file",
            Self::Mat5 => "MATLAB v5/v7 file",
            Self::Mat73 => "MATLAB v7.3 file",
            Self::Hdf5 => "HDF5 file",
            Self::Intel => "Intel 5300 CSI log",
            Self::Atheros => "Atheros CSI log",
            Self::Table => "text table",
        }
    }

    pub(crate) fn open(self, path: &Path, max_bytes: u64) -> Result<Content> {
        Ok(match self {
            Self::Npy => Content::Arrays(npy::index(File::open(path)?)?),
            Self::Npz => Content::Arrays(npz::index(File::open(path)?)?),
            Self::Mat4 => Content::Arrays(mat4::index(File::open(path)?)?),
            Self::Mat5 => Content::Arrays(mat5::index(File::open(path)?, max_bytes)?),
            Self::Mat73 => Content::Arrays(hdf5::index(File::open(path)?, true)?),
            Self::Hdf5 => Content::Arrays(hdf5::index(File::open(path)?, false)?),
            Self::Intel => Content::Records(|path, options| wifi::intel::read(path, options.max_bytes)),
            Self::Atheros => Content::Records(|path, options| wifi::atheros::read(path, options.max_bytes)),
            Self::Table => Content::Records(table::read),
        })
    }
}
