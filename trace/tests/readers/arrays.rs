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
        ("archive.npz", "re", "", "--variable RE,IM"),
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
fn other_kinds_of_file_are_named() {
    let cases: [(&[u8], &str); 5] = [
        (b"", "empty"),
        (b"\x1F\x8B\x08", "gzip"),
        (b"# Created by Octave 7", "save -v7"),
        (b"\x80\x04\x95", "pickle"),
        (&[1, 2, 3, 4, 5, 6], "none of the known formats"),
    ];
    for (bytes, words) in cases {
        assert_refused(load_bytes(bytes, &options("", "")), words);
    }
    assert_refused(load(&[sample_path("")], &options("", "")), "folder");
}
