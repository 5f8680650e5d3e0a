//! What is suggested for a file that does not explain itself.

use std::io::{Cursor, Write};

use rand::prelude::*;

use super::*;

/// The message and the suggestion, which is empty for a plain refusal too.
fn asked(file: impl AsRef<[u8]>) -> (String, String) {
    match load_bytes(file, &options("", "")).expect_err("guessed") {
        Error::NeedsOptions { message, suggestion } => (message, suggestion.join(" ")),
        error => (error.to_string(), String::new()),
    }
}

pub(crate) fn npz(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(format!("{name}.npy"), stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn tones_and_packets_are_not_taken_for_antennas() {
    for lengths in [&[1, 513, 1, 8][..], &[300, 64], &[200, 30, 3], &[100, 4], &[56, 2], &[64], &[100, 64, 4]] {
        let (message, suggestion) = asked(npy(lengths, coefficient));
        assert!(suggestion.is_empty() && message.contains("a single antenna"), "{lengths:?}: {message} {suggestion}");
    }
}

#[test]
fn usual_layouts_are_recognised() {
    for (lengths, axes) in [
        (&[4, 2][..], "bs,ue"),
        (&[2, 3, 30], "ue,bs,subcarrier"),
        (&[100, 30, 3, 2], "time,subcarrier,bs,ue"),
        (&[2, 32, 64, 70], "ue,bs,subcarrier,time"),
        (&[1, 3, 2, 1, 4, 5, 48], "_,user,ue,_,bs,time,subcarrier"),
        (&[3, 2, 1, 4, 5, 48], "user,ue,_,bs,time,subcarrier"),
    ] {
        assert_eq!(asked(npy(lengths, coefficient)).1, format!("--axes {axes}"));
    }
}

#[test]
fn any_suggestion_loads_as_a_cell_within_the_limits() {
    let mut random = StdRng::seed_from_u64(1);
    let mut suggested = 0;
    for _ in 0..600 {
        let axes = *[1, 2, 3, 4, 6, 7].choose(&mut random).unwrap();
        let mut length = || *[1, 1, 1, 2, 2, 3, 4, 8, 30, 64, 300, 513].choose(&mut random).unwrap();
        let lengths: Vec<usize> = (0..axes).map(|_| length()).collect();
        if lengths.iter().product::<usize>() > 40_000 {
            continue;
        }
        let file = npy(&lengths, |_| Complex32::ONE);
        if let Some(axes) = asked(&file).1.strip_prefix("--axes ") {
            let trace = load_bytes(&file, &options("", axes)).unwrap();
            assert!(trace.shape().antennas <= 256, "{lengths:?} as {axes}");
            suggested += 1;
        }
    }
    assert!(suggested > 50, "{suggested}");
}

#[test]
fn axes_that_are_given_but_odd_are_remarked_on() {
    let file = npy(&[513, 8], |_| Complex32::ONE);
    assert_noted(&load_bytes(&file, &options("", "bs,ue")).unwrap(), "513 base-station antennas are more than");
    assert_noted(&load_bytes(&file, &options("", "subcarrier,ue")).unwrap(), "the base station has one antenna");
}

#[test]
fn only_names_make_two_arrays_the_parts_of_one() {
    assert_eq!(asked(sample("cases/parts_among_others.h5")).1, "--variable coeff_re,coeff_im --axes time,bs,ue");
    let real = |rows: usize| npy_with("<f4", false, &[rows, 2], &vec![0; 8 * rows]);
    for (re, im) in [("Hr", "Hi"), ("I", "Q"), ("realH", "imagH"), ("fresh_Re", "fresh_Im"), ("h_real_1", "h_imag_1")] {
        let file = npz(&[("ids", real(9)), (im, real(4)), ("flags", real(9)), (re, real(4))]);
        assert_eq!(asked(file).1, format!("--variable {re},{im} --axes bs,ue"));
    }
    for (first, second, rows) in [("a", "b", 4), ("x_re", "y_im", 4), ("amplitude", "phase", 4), ("h_re", "h_im", 3)] {
        assert_eq!(asked(npz(&[(first, real(4)), (second, real(rows))])).1, "", "{first} and {second}");
    }
}
