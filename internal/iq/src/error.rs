//! What can go wrong with an IQ file.
#![allow(missing_docs, reason = "the messages say it")]

use std::io;
use std::path::PathBuf;

use blindlink_modem::MAX_ANTENNAS;
use blindlink_recording::MetadataError;

/// Why there is no output.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Bad input: a file, or the name of one.
    #[error("{}: {problem}", path.display())]
    Unfit { path: PathBuf, problem: Problem },
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: io::Error },
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("cannot read it: {0}")]
    Unreadable(#[from] io::Error),
    #[error("it is a folder, a pipe or a device: name a file")]
    NotAFile,
    #[error("it is a SigMF archive: name a .sigmf-meta file, which `tar xf` takes out of one")]
    Archive,
    #[error(
        "its name does not tell its format: end it in .sigmf-meta, .npy, .cf32 or .cs16, or for raw samples give \
         `{0}=float32` or int16"
    )]
    UnknownFormat(&'static str),
    #[error("its format tells the type of its samples: remove `{0}`")]
    TypeIsKnown(&'static str),
    #[error("its name says {named} samples, but `{setting}` is {given}: change one")]
    OtherType { setting: &'static str, named: &'static str, given: String },
    #[error("{0} samples are only read: end the name in .cf32 or .cs16")]
    OnlyRead(&'static str),
    #[error("it holds no samples")]
    Empty,
    #[error("it has {0} antennas, but `antennas` is {1}: remove that")]
    OtherAntennas(usize, usize),
    #[error("it has {0} channels, but there must be 1 to {MAX_ANTENNAS}")]
    Channels(u64),
    #[error(
        "it ends {extra} bytes into a sample of {row_bytes}: check the type of its samples and the number of antennas, \
         or if it was cut off, keep what is whole with `head -c {whole}`"
    )]
    PartialSample { extra: u64, row_bytes: u64, whole: u64 },
    #[error(
        "sample {sample} of antenna {antenna} is {value:e}, which no signal is: check the type of its samples, or mend it"
    )]
    NotASample { sample: u64, antenna: usize, value: num_complex::Complex32 },
    #[error(transparent)]
    Numpy(#[from] blindlink_trace::Error),
    #[error("it is {0}: save complex64 or complex128 samples with numpy.save")]
    NotNumbers(&'static str),
    #[error("its shape is {0:?}: save it as [sample], or as [sample, antenna] with 1 to {MAX_ANTENNAS} antennas")]
    Shape(Vec<usize>),
    #[error("its columns are real, and could be antennas or I and Q: save it as complex")]
    RealColumns,
    #[error("it is cut off, with {0} of its {1} bytes of samples: copy or save it again")]
    CutOff(u64, u64),
    #[error(transparent)]
    Metadata(#[from] MetadataError),
    #[error("its {0} is missing or wrong: mend it as SigMF 1.2 says")]
    Field(&'static str),
    #[error(
        "its samples are {0:?}, which is not one of SigMF's complex types, such as cf32_le or ci16_le: convert them"
    )]
    Datatype(String),
    #[error("it has headers between its captures: save the samples alone")]
    HeadersWithin,
}

impl Problem {
    pub(crate) fn of(self, path: impl Into<PathBuf>) -> Error {
        Error::Unfit { path: path.into(), problem: self }
    }
}
