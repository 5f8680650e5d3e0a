//! `blindlink-trace` 0.1.0.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use blindlink_modem::num_complex::Complex32;
use blindlink_trace::{Contents, Error, LoadOptions, Normalize, Shape, Trace, Variable, inspect, load};

use crate::AutoTraits;

const _: fn(&Path, &LoadOptions) -> Result<Contents, Error> = inspect;
const _: fn(&[PathBuf], &LoadOptions) -> Result<Trace, Error> = load;

fields!(Contents { format: &'static str, description: &'static str, variables: Vec<Variable> }, ..);
implements!(Contents: Clone, Debug, AutoTraits);

const _: fn(String) -> Error = Error::Input;
const _: fn(String, Vec<String>) -> Error = |message, suggestion| Error::NeedsOptions { message, suggestion };
const _: fn(PathBuf, std::io::Error) -> Error = |path, cause| Error::Write { path, cause };
const _: fn(Error) -> bool =
    |value| matches!(value, Error::Input(_) | Error::NeedsOptions { .. } | Error::Write { .. });
implements!(Error: Debug, Display, std::error::Error, Send, Sync, Unpin);

fields!(LoadOptions { variable: Option<String>, axes: Option<String>, max_bytes: u64 }, ..);
implements!(LoadOptions: Clone, Debug, Default, Eq, PartialEq, AutoTraits);

const _: fn(Normalize) -> bool = |value| matches!(value, Normalize::User | Normalize::Global | Normalize::None);
implements!(Normalize: Clone, Copy, Debug, Default, Eq, FromStr<Err = Error>, PartialEq, AutoTraits);
const _: &[Normalize] = Normalize::ALL;
const _: fn(Normalize) -> &'static str = Normalize::name;

fields!(Shape { time: usize, subcarriers: usize, users: usize, antennas: usize });
implements!(Shape: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(&Shape) -> usize = Shape::matrices;
const _: fn(&Shape) -> [usize; 5] = Shape::lengths;

implements!(Trace: Clone, Debug, PartialEq, AutoTraits);
const _: fn(&Trace, usize) -> f64 = Trace::condition_db;
const _: fn(Shape, Vec<Complex32>) -> Result<Trace, Error> = Trace::from_coefficients;
const _: fn(&Trace) -> Shape = Trace::shape;
const _: fn(&Trace) -> &[String] = Trace::notes;
const _: fn(&Trace) -> &[Complex32] = Trace::coefficients;
const _: fn(&Trace, usize, usize) -> &[Complex32] = Trace::matrix;
const _: fn(&mut Trace, usize, usize) -> Result<(), Error> = Trace::select;
const _: fn(&Trace) -> Vec<f64> = Trace::user_powers;
const _: fn(&mut Trace, Normalize) = Trace::normalize;
const _: fn(&Trace, &Path) -> Result<(), Error> = Trace::write_npy;

fields!(Variable { name: String, shape: Vec<usize>, kind: &'static str }, ..);
implements!(Variable: Clone, Debug, Display, Eq, PartialEq, AutoTraits);
