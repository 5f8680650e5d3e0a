//! MAT-files of versions 4 and 5. Compressing a file's variables must not change what is read.

#![no_main]

use std::io::Read;

use blindlink_fuzz::{Sample, assert_same};
use flate2::Compression;
use flate2::read::ZlibEncoder;

const HEADER_BYTES: usize = 128;
const MI_MATRIX: u32 = 14;
const MI_COMPRESSED: u32 = 15;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(sample) = Sample::open(bytes, &["mat4", "mat5"]) else { return };
    let traces = sample.traces();
    let Some((options, trace)) = traces.last() else { return };
    // A mutation of compressed bytes seldom survives their checksum, so this is also how new arrays reach that path.
    if let Some(twin) = compressed(bytes) {
        assert_same(trace, Sample::open(&twin, &["mat5"]).expect("the compressed file opens").load(options));
    }
});

/// What `save -v7` makes of a little-endian file of `save -v6`.
fn compressed(bytes: &[u8]) -> Option<Vec<u8>> {
    let (header, mut rest) = bytes.split_at_checked(HEADER_BYTES)?;
    // Octave's sizes cannot be followed without parsing the arrays.
    if !header.ends_with(b"\0\x01IM") || header.windows(6).any(|word| word == b"Octave") {
        return None;
    }
    let mut twin = header.to_vec();
    while !rest.is_empty() {
        let size = u32::from_le_bytes(*rest.strip_prefix(&MI_MATRIX.to_le_bytes())?.first_chunk()?);
        let mut deflated = Vec::new();
        ZlibEncoder::new(rest.split_off(..8 + size as usize)?, Compression::none()).read_to_end(&mut deflated).unwrap();
        twin.extend([MI_COMPRESSED, deflated.len() as u32].into_iter().flat_map(u32::to_le_bytes));
        twin.extend(deflated);
    }
    Some(twin)
}
