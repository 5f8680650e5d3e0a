//! NumPy, MATLAB and HDF5 files, and the options that pick from them.

use blindlink_trace::inspect;

use super::*;

/// Each way to get the sample trace: file, `--variable`, `--axes`.
pub(crate) const WAYS: &[(&str, &str, &str)] = &[
    ("native.npy", "", ""),
    ("fortran_big_endian.npy", "", "bs, Time,ue,user,subcarrier"),
    ("archive.npz", "H", ""),
    ("archive.npz", "re,im", ""),
    ("scipy_v5.mat", "log{:}.csi", ""),
    ("scipy_v5.mat", "log{1,:}.csi", "time,subcarrier,user,bs,ue"),
    ("octave_v7.mat", "packets(:).csi", ""),
    ("octave_v7.mat", "run.re, run.im", ""),
    ("octave_v7.mat", "run.cells{:}", ""),
    ("octave_v6.mat", "", ""),
    ("octave.h5", "", ""),
    ("v73.mat", "H", ""),
    ("v73.mat", "log{:}.csi", ""),
    ("v73.mat", "packets(:).csi", ""),
    ("earliest.h5", "/run.1/H", ""),
    ("earliest.h5", "parts/real,parts.imag", ""),
    ("latest.h5", "", ""),
    ("complex_latest.h5", "H", ""),
    ("complex_latest.h5", "packed", ""),
    ("complex_earliest.h5", "H", ""),
    ("complex_earliest.h5", "packed", ""),
    ("loops.h5", "", ""),
];

#[test]
fn every_layout_loads_as_the_array_that_was_written() {
    for (file, variable, axes) in WAYS {
        let trace = load_bytes(sample(file), &options(variable, axes));
        assert_is_sample(&trace.unwrap_or_else(|error| panic!("{file} {variable}: {error}")), file);
    }
}

#[test]
fn cells_count_from_one_and_odd_cells_are_reported() {
    for file in ["scipy_v5.mat", "v73.mat"] {
        let third = load_bytes(sample(file), &options("log{3}.csi", "subcarrier,user,bs,ue")).unwrap();
        assert_eq!(third.coefficients(), (24..48).map(coefficient).collect::<Vec<_>>());
        let all = load_bytes(sample(file), &options("log{:}.csi", "")).unwrap();
        assert_noted(&all, "dropped 1 of 5 cells: they are empty");
        assert_noted(&all, "dropped 1 of 5 cells: their shape");
    }
}

#[test]
fn inspect_lists_names_that_variable_takes() {
    let contents = inspect(&sample_path("octave_v7.mat"), &LoadOptions::default()).unwrap();
    let listed: Vec<String> = contents.variables.iter().map(ToString::to_string).collect();
    let expected = [
        "packets(:).label (text)",
        "packets(:).csi (complex [3, 2, 2, 3, 2])",
        "run.re (real [3, 2, 2, 3, 2])",
        "run.im (real [3, 2, 2, 3, 2])",
        "run.cells{:} (complex [3, 2, 2, 3, 2])",
    ];
    assert_eq!(listed, expected);
}

#[test]
fn what_cannot_be_known_is_asked_for_with_options_that_load() {
    for file in [sample("archive.npz"), sample("v73.mat"), npy(&[4, 1, 8, 50], coefficient)] {
        let Err(Error::NeedsOptions { suggestion, .. }) = load_bytes(&file, &options("", "")) else {
            panic!("guessed")
        };
        let after = |flag| suggestion.iter().position(|word| word == flag).map_or("", |at| &suggestion[at + 1]);
        load_bytes(&file, &options(after("--variable"), after("--axes"))).unwrap();
    }
}

#[test]
fn wrong_options_are_refused_with_their_cause() {
    let cases = [
        ("pickled.npy", "", "", "pickled"),
        ("archive.npz", "G", "", "H (complex [3, 2, 2, 3, 2])"),
        ("archive.npz", "re", "", "`variable=RE,IM`"),
        ("archive.npz", "re,H", "", "complex one"),
        ("archive.npz", "other", "", "[2, 2, 3, 2]"),
        ("archive.npz", "H", "time,bs,ue", "name all 5 axes"),
        ("archive.npz", "H", "time,time,user,bs,ue", "twice"),
        ("archive.npz", "H", "time,freq,user,bs,ue", "\"freq\""),
        ("archive.npz", "H", "time,subcarrier,user,bs,reim", "complex already"),
        ("archive.npz", "re,im", "time,subcarrier,_,bs,_", "two antennas"),
        ("scipy_v5.mat", "log", "", "{:}"),
        ("scipy_v5.mat", "log{0}.csi", "", "counted from 1"),
        ("scipy_v5.mat", "log{:}.nothing", "", "not in the file"),
        ("scipy_v5.mat", "note", "", "is text"),
        ("octave_v7.mat", "run", "", "struct"),
    ];
    for (file, variable, axes, words) in cases {
        assert_refused(load_bytes(sample(file), &options(variable, axes)), words);
    }
}

#[test]
fn version_4_matrices_load_in_either_byte_order() {
    for (file, variable) in [("v4.mat", "H"), ("v4.mat", "re,im"), ("v4_big_endian.mat", "")] {
        let trace = load_bytes(sample(file), &options(variable, "bs,ue")).unwrap();
        assert_eq!(trace.coefficients(), (0..6).map(coefficient).collect::<Vec<_>>(), "{file} {variable}");
    }
    assert_refused(load_bytes(sample("v4.mat"), &options("note", "")), "is text");
    let whole = sample("v4_big_endian.mat");
    assert_refused(load_bytes(&whole[..whole.len() - 1], &options("", "bs,ue")), "cut off");
}

#[test]
fn an_hdf5_entry_that_is_no_channel_is_called_what_it_is() {
    for (variable, words) in [
        ("notes/root", "a link back"),
        ("site/run/up", "a link back"),
        ("notes/text", "is text"),
        ("notes/long", "long doubles"),
        ("notes/flags", "truth values"),
        ("notes/ragged", "unequal length"),
    ] {
        assert_refused(load_bytes(sample("loops.h5"), &options(variable, "")), words);
    }
}
