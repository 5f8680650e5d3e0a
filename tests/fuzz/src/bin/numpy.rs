//! NumPy's `.npy` and `.npz`. An array must be the same by itself and in an archive.
//!
//! A mutated archive seldom survives its checksums, so an input that holds several arrays is also made into one.

#![no_main]

use std::io::{Cursor, Write};

use blindlink_fuzz::{Sample, assert_same};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const MAGIC: &[u8] = b"\x93NUMPY";
/// What two, three or four arrays are called: as Sionna's paths, as the parts of a response, and as converted paths.
const NAMES: [&[&str]; 3] =
    [&["a", "tau"], &["h_re", "h_im", "other"], &["blindlink_paths_version", "gains", "delays_s", "first_arrival_s"]];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let starts = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(MAGIC));
    let ends: Vec<usize> = starts.chain([bytes.len()]).collect();
    let arrays: Vec<&[u8]> = ends.array_windows().map(|&[start, end]| &bytes[start..end]).collect();
    if let Some(names) = NAMES.iter().find(|names| names.len() == arrays.len()) {
        Sample::open(&archived(names, &arrays), &["npz"]).map(|archive| archive.traces());
    }

    let Some(sample) = Sample::open(bytes, &["npy", "npz"]) else { return };
    let Some((mut options, trace)) = sample.traces().pop() else { return };
    // NumPy too passes over what follows an array in its own file. In an archive it is a sign of damage.
    if bytes.starts_with(MAGIC) && Sample::open(&bytes[..bytes.len() - 1], &["npy"]).is_none() {
        options.variable = Some("H".into());
        let archive = Sample::open(&archived(&["H"], &[bytes]), &["npz"]).expect("the archive opens");
        assert_same(&trace, archive.load(&options));
    }
});

fn archived(names: &[&str], arrays: &[&[u8]]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, array) in names.iter().zip(arrays) {
        archive.start_file(format!("{name}.npy"), stored).unwrap();
        archive.write_all(array).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
