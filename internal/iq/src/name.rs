//! What a file's name says about its format.

use std::path::Path;

use crate::{INPUT_TYPES, Problem};

/// The endings that GNU Radio, UHD, SoapySDR and their like give to each of the [`INPUT_TYPES`].
const RAW_ENDINGS: [&[&str]; INPUT_TYPES.len()] =
    [&["cf32", "fc32", "cfile", "c64"], &["cs16", "sc16", "ci16"], &["cs8", "sc8", "ci8"], &["cu8"]];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Sigmf,
    Numpy,
    /// With one of the [`INPUT_TYPES`].
    Raw(&'static str),
}

impl Format {
    /// `given` is the type of sample that `setting` holds. With it, a name that says nothing is that of raw samples.
    pub fn of(path: &Path, setting: &'static str, given: Option<&str>) -> Result<Self, Problem> {
        let ending = path.extension().unwrap_or_default().to_string_lossy();
        let lower_case = ending.to_ascii_lowercase();
        let named = RAW_ENDINGS.iter().position(|endings| endings.contains(&&*lower_case)).map(|at| INPUT_TYPES[at]);
        match (&*ending, named, given) {
            ("sigmf-meta" | "sigmf-data", ..) => Ok(Self::Sigmf),
            ("sigmf", ..) => Err(Problem::Archive),
            _ if lower_case == "npy" => Ok(Self::Numpy),
            (_, Some(named), Some(given)) if named != given => {
                Err(Problem::OtherType { setting, named, given: given.into() })
            }
            _ => {
                let raw_type = named.or(INPUT_TYPES.into_iter().find(|&known| Some(known) == given));
                raw_type.map(Self::Raw).ok_or(Problem::UnknownFormat(setting))
            }
        }
    }
}
