//! The files of `apply`.

use blindlink_iq::{INPUT_TYPES, OUTPUT_TYPES};
use blindlink_modem::MAX_USERS;

use crate::Key;

pub const IQ_IN: Key =
    Key::path("in", "FILE", "The recording: SigMF, .npy, or raw IQ such as .cf32 and .cs16").named_only();
/// A scenario's `out` is the result of a sweep, and must not be replaced by samples.
pub const IQ_OUT: Key =
    Key::path("out", "FILE", "The file to write or to replace: .sigmf-meta, .npy, .cf32 or .cs16").named_only();
pub const IN_TYPE: Key = Key::choice("in-type", || INPUT_TYPES.into(), "The type of a raw recording's I and Q")
    .default_described("what its name says")
    .named_only();
pub const OUT_TYPE: Key = Key::choice("out-type", || OUTPUT_TYPES.into(), "The type of I and Q in SigMF or raw output")
    .default_described("what its name says; float32 in SigMF")
    .named_only();
pub const USER: Key =
    Key::count("user", 0, MAX_USERS as u64 - 1, "Which UE hears it; each has a channel of its own").default("0");
