//! NumPy's `.npy` and `.npz`. An array must be the same by itself and in an archive.

#![no_main]

use std::io::{Cursor, Write};

use blindlink_fuzz::{Sample, assert_same};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(sample) = Sample::open(bytes, &["npy", "npz"]) else { return };
    let Some((mut options, trace)) = sample.traces().pop() else { return };
    if bytes.starts_with(b"\x93NUMPY") {
        options.variable = Some("H".into());
        match Sample::open(&archived(bytes), &["npz"]).expect("the archive opens").load(&options) {
            // NumPy too passes over what follows an array in its own file. In an archive it is a sign of damage.
            Err(error) if error.to_string().contains("longer than its header says") => {}
            twin => assert_same(&trace, twin),
        }
    }
});

fn archived(array: &[u8]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("H.npy", SimpleFileOptions::default().compression_method(CompressionMethod::Stored)).unwrap();
    archive.write_all(array).unwrap();
    archive.finish().unwrap().into_inner()
}
