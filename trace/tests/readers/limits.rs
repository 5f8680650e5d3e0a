//! Headers that claim too much.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};

use super::*;

/// A big-endian MAT element.
fn element(data_type: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&data_type.to_be_bytes(), &(data.len() as u32).to_be_bytes(), data].concat();
    if data_type != 15 {
        bytes.resize(bytes.len().next_multiple_of(8), 0);
    }
    bytes
}

fn matrix(flags: u32, lengths: &[u32], body: &[u8]) -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>();
    let head = [element(6, &words(&[flags, 0])), element(5, &words(lengths)), element(1, b"H")].concat();
    element(14, &[&head, body].concat())
}

fn mat_file(variable: &[u8]) -> Vec<u8> {
    [&[b' '; 124][..], b"\x01\x00MI", variable].concat()
}

const CELL: u32 = 1;
const COMPLEX_DOUBLE: u32 = 0x806;

#[test]
fn a_big_endian_mat_file_with_narrow_storage_loads() {
    let parts = [element(2, &[1, 200]), element(3, &[0xFF, 0xFD, 1, 0])].concat();
    let trace = load_bytes(mat_file(&matrix(COMPLEX_DOUBLE, &[1, 2], &parts)), &options("", "bs,ue,time")).unwrap();
    assert_eq!(trace.coefficients(), [Complex32::new(1.0, -3.0), Complex32::new(200.0, 256.0)]);
}

#[test]
fn a_header_that_claims_a_terabyte_is_refused() {
    let files = [
        npy_with("<c8", false, &[1 << 30, 64, 1, 1, 2], &[0; 64]),
        npy_with("<c8", false, &[usize::MAX, usize::MAX, 1, 1, 2], &[0; 64]),
        mat_file(&matrix(COMPLEX_DOUBLE, &[1 << 30, 64], &[0; 64])),
        mat_file(&matrix(CELL, &[1 << 30, 1 << 30], &[0; 64])),
    ];
    for file in files {
        assert_refused(load_bytes(file, &options("", "")), "a header claims");
    }
}

#[test]
fn every_format_keeps_to_the_size_limit() {
    let records = [("table.csv", "", ""), ("intel.dat", "", ""), ("atheros_big.dat", "", "")];
    for (file, variable, axes) in arrays::WAYS.iter().chain(&records) {
        let options = limited(72 * 8 - 1, options(variable, axes));
        assert_refused(load_bytes(sample(file), &options), "`max-trace-gib`");
    }
    let (file, just_enough) = (sample("native.npy"), limited(72 * 8, options("", "")));
    assert!(load_bytes(&file, &just_enough).is_ok());
    assert_refused(load_all(&[&file, &file, &file], &just_enough), "`max-trace-gib`");
}

#[test]
fn compressed_cells_are_not_inflated_past_the_limit() {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&matrix(CELL, &[1 << 14, 1], &element(14, &[]).repeat(1 << 14))).unwrap();
    let file = mat_file(&element(15, &encoder.finish().unwrap()));
    assert_refused(load_bytes(file, &limited(1 << 16, options("", ""))), "`max-trace-gib`");
}

#[test]
fn nesting_is_limited() {
    let array = matrix(COMPLEX_DOUBLE, &[1, 2], &element(2, &[1, 2]).repeat(2));
    let nested = |depth| mat_file(&(0..depth).fold(array.clone(), |inner, _| matrix(CELL, &[1, 1], &inner)));
    assert!(load_bytes(nested(32), &options("", "ue")).is_ok());
    assert_refused(load_bytes(nested(33), &options("", "ue")), "more than 32 deep");
}
