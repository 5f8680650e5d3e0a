//! The readers, on the files that `tests/data/make.py` wrote and on files that are made here.

mod arrays;
mod damage;
mod foreign;
mod guesses;
mod limits;
mod paths;
mod rules;
mod tables;
mod wifi;

use std::fs;
use std::path::{Path, PathBuf};

use blindlink_trace::{Error, LoadOptions, Shape, Trace, load};
use num_complex::Complex32;

const SHAPE: Shape = Shape { time: 3, subcarriers: 2, users: 2, antennas: 3 };

/// Coefficient number `n` of the sample trace.
fn coefficient(n: usize) -> Complex32 {
    Complex32::new(n as f32 + 1.0, -((n % 7) as f32))
}

fn assert_is_sample(trace: &Trace, what: &str) {
    assert_eq!(trace.shape(), SHAPE, "{what}");
    assert_eq!(trace.coefficients(), (0..72).map(coefficient).collect::<Vec<_>>(), "{what}");
}

fn sample_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

fn sample(name: &str) -> Vec<u8> {
    fs::read(sample_path(name)).unwrap()
}

/// An empty string stands for an option that is not given.
fn options(variable: &str, axes: &str) -> LoadOptions {
    let given = |text: &str| (!text.is_empty()).then(|| text.to_owned());
    let mut options = LoadOptions::default();
    (options.variable, options.axes) = (given(variable), given(axes));
    options
}

fn limited(max_bytes: u64, mut options: LoadOptions) -> LoadOptions {
    options.max_bytes = max_bytes;
    options
}

/// Loads files that have no extension to go by.
fn load_all(files: &[&[u8]], options: &LoadOptions) -> Result<Trace, Error> {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> = (0..files.len()).map(|index| folder.path().join(format!("file{index}"))).collect();
    paths.iter().zip(files).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
    load(&paths, options)
}

fn load_bytes(bytes: impl AsRef<[u8]>, options: &LoadOptions) -> Result<Trace, Error> {
    load_all(&[bytes.as_ref()], options)
}

#[track_caller]
fn assert_refused(result: Result<Trace, Error>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

#[track_caller]
fn assert_noted(trace: &Trace, words: &str) {
    assert!(trace.notes().iter().any(|note| note.contains(words)), "{:?} lacks {words:?}", trace.notes());
}

/// A `.npy` file with any header.
fn npy_with(description: &str, fortran: bool, lengths: &[usize], data: &[u8]) -> Vec<u8> {
    let shape: String = lengths.iter().map(|length| format!("{length},")).collect();
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'shape': ({shape}), 'descr': '{description}', 'fortran_order': {order}}}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn little_endian(values: impl IntoIterator<Item = Complex32>) -> Vec<u8> {
    values.into_iter().flat_map(|h| [h.re, h.im]).flat_map(f32::to_le_bytes).collect()
}

/// A complex array whose value number `n`, in C order, is `value(n)`.
fn npy(lengths: &[usize], value: impl Fn(usize) -> Complex32) -> Vec<u8> {
    npy_with("<c8", false, lengths, &little_endian((0..lengths.iter().product()).map(value)))
}
