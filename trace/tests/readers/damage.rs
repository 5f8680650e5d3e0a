//! Every reader returns data or an error for its sample cut short or altered.
//!
//! `TRACE_FUZZ_ROUNDS` sets the mutations for each sample, and `TRACE_FUZZ_SEED` picks other ones.

use blindlink_trace::inspect;
use rand::prelude::*;

use super::*;

const RECORD_FILES: [(&str, &str, &str); 4] =
    [("table.csv", "", ""), ("intel.dat", "", ""), ("atheros_little.dat", "", ""), ("atheros_big.dat", "", "")];
/// Small, so that a mutated shape costs little time.
const MAX_BYTES: u64 = 1 << 22;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

/// Loads the bytes. The file is kept for study if the reader panics or returns something unplayable.
fn survive(folder: &Path, bytes: &[u8], variable: &str, axes: &str) -> Option<Trace> {
    let path = folder.join("damaged");
    // A new file each time, since some file systems flush one that is overwritten.
    fs::remove_file(&path).ok();
    fs::write(&path, bytes).unwrap();
    let listed = inspect(&path, &limited(MAX_BYTES, LoadOptions::default())).err();
    let loaded = load(&[path], &limited(MAX_BYTES, options(variable, axes)));
    let panicked = listed.iter().chain(loaded.as_ref().err()).any(|error| error.to_string().contains("reader failed"));
    let unplayable =
        loaded.as_ref().is_ok_and(|t| Trace::from_coefficients(t.shape(), t.coefficients().into()).is_err());
    if panicked || unplayable {
        let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join("damaged");
        fs::write(&kept, bytes).unwrap();
        panic!("{} with --variable {variable:?} gave {loaded:?}", kept.display());
    }
    loaded.ok()
}

fn mutate(bytes: &mut Vec<u8>, random: &mut StdRng) {
    // Most of a small HDF5 file is zero padding, so start near a byte that is in use.
    let mut places = (0..8).map(|_| random.random_range(0..bytes.len()));
    let used = places.find(|&at| bytes[at] != 0).unwrap_or(0);
    let at = (used + random.random_range(0..8) * random.random_range(0..2)).min(bytes.len() - 1);
    let length = (1 << random.random_range(0..4)).min(bytes.len() - at);
    let from = random.random_range(0..=bytes.len() - length);
    match random.random_range(0..8) {
        0 | 1 => bytes[at] ^= 1 << random.random_range(0..8),
        2 => bytes[at] = random.random(),
        3 => bytes[at..at + length].fill(*[0, 1, 0x7F, 0x80, 0xFF].choose(random).unwrap()),
        4 => bytes.copy_within(from..from + length, at),
        5 => bytes[at] = *b"09,;.\"\n+-eij()' ".choose(random).unwrap(),
        6 => bytes[at] = bytes[at].wrapping_add_signed(*[-8, -1, 1, 8].choose(random).unwrap()),
        _ => drop(bytes.splice(at..at + length, bytes[from..][..random.random_range(1..=length)].to_vec())),
    }
}

#[test]
fn a_cut_file_never_loads_as_another_array() {
    let folder = tempfile::tempdir().unwrap();
    let cuts = setting("TRACE_FUZZ_ROUNDS", 100) as usize;
    for way @ (file, variable, axes) in arrays::WAYS.iter().chain(&RECORD_FILES) {
        let bytes = sample(file);
        for length in (0..bytes.len()).step_by(bytes.len().div_ceil(cuts)) {
            let trace = survive(folder.path(), &bytes[..length], variable, axes);
            // Logs and tables have no length of their own, so a cut between rows is a shorter trace.
            if let Some(trace) = trace.filter(|_| !RECORD_FILES.contains(way)) {
                assert_is_sample(&trace, &format!("{file} cut at {length}"));
            }
        }
    }
}

#[test]
fn an_altered_file_gives_data_or_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = StdRng::seed_from_u64(setting("TRACE_FUZZ_SEED", 1));
    for (file, variable, axes) in arrays::WAYS.iter().chain(&RECORD_FILES) {
        let original = sample(file);
        for _ in 0..setting("TRACE_FUZZ_ROUNDS", 150) {
            let mut bytes = original.clone();
            for _ in 0..random.random_range(1..=4) {
                mutate(&mut bytes, &mut random);
            }
            survive(folder.path(), &bytes, variable, axes);
        }
    }
}

#[test]
fn altered_paths_give_playable_paths_or_an_error() {
    let mut random = StdRng::seed_from_u64(setting("TRACE_FUZZ_SEED", 1));
    for file in paths::FILES {
        for _ in 0..setting("TRACE_FUZZ_ROUNDS", 60) {
            let mut bytes = sample(file);
            mutate(&mut bytes, &mut random);
            match paths::load_paths(&[&bytes], &limited(MAX_BYTES, options("", ""))) {
                Ok(paths) => assert!(paths.longest_delay_s() < 1.01e-4 && paths.user_powers()[0].is_finite()),
                Err(error) => assert!(!error.to_string().contains("reader failed"), "{file}"),
            }
        }
    }
}

#[test]
fn a_checksum_catches_a_changed_value() {
    for (file, variable) in [("archive.npz", "H"), ("octave_v7.mat", "packets(:).csi")] {
        let original = sample(file);
        for at in 140..300 {
            let mut bytes = original.clone();
            bytes[at] ^= 4;
            if let Ok(trace) = load_bytes(bytes, &options(variable, "")) {
                assert_is_sample(&trace, &format!("{file} changed at {at}"));
            }
        }
    }
}
