//! What a measurement covers, when it ends, and where its result goes.

use crate::Key;

const MAX_COUNT: u64 = 1_000_000_000_000_000_000;

pub const EBN0: Key = Key::number("ebn0", -100.0, 100.0, "Eb/N0 in dB, in place of `snr`").swept("Eb/N0 (dB)");
pub const UE_ANTENNAS: Key = Key::count("ue-antennas", 2, 4, "Antennas at a UE; only dual-ostbc has 3 or 4")
    .default_described("2; 3 for dual-ostbc")
    .swept("UE antennas");
pub const CODE_RATE: Key = Key::number("code-rate", 0.05, 0.95, "The NR LDPC code's rate, such as 1/2")
    .default_described("uncoded")
    .swept("Code rate");

pub const BITS: Key = Key::count("bits", 1, MAX_COUNT, "Stop after at least this many bits for each user");
pub const ERRORS: Key = Key::count("errors", 1, MAX_COUNT, "End a point after this many bit errors")
    .default_described("2000, if no other limit is given");
pub const SECONDS: Key = Key::number("seconds", 0.001, 1e8, "Stop after this many seconds");
pub const THREADS: Key = Key::count("threads", 1, 1024, "Threads to work on").default_described("all cores");
pub const SHARD: Key =
    Key::text("shard", "I/N", "Run part I of N, from 0, into `out` for `blindlink merge`; none runs the whole")
        .default_described("the task's place in a Slurm job array, if `out` is given");

pub const JSON: Key = Key::switch("json", "Print the result as JSON");
pub const CSV: Key = Key::switch("csv", "Print the result as CSV");
pub const PLOT: Key = Key::path("plot", "FILE", "Draw the curves into this .svg or .png file");
pub const OUT: Key =
    Key::path("out", "FILE", "Save the result: as CSV if the name ends in .csv, and otherwise as JSON");
