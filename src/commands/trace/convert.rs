//! `blindlink trace convert`.

use std::path::PathBuf;

use blindlink_trace::Loaded;

use super::FILES;
use crate::error::Failure;
use crate::settings::{Command, Key, Schema, Settings, keys};
use crate::{interrupt, output};

const OUT: Key = Key::path("out", "FILE", "The .npy file, or for paths the .npz file, to write or to replace");

pub const COMMAND: Command = Command::new(
    Schema::new("convert").groups(&[&[keys::TRACE_FILE]]).keys(&[FILES, OUT, keys::NORMALIZE]),
    "Write a channel file as a .npy or .npz that needs no options, with every antenna and user",
    "blindlink trace convert capture.mat --axes time,subcarrier,ue,bs --out capture.npy",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let (files, out) = (settings.all::<PathBuf>(&FILES), settings.require::<PathBuf>(&OUT)?);
    output::check_file(settings, &OUT, &files)?;
    let mut trace = settings.read_trace(&files)?;
    trace.normalize(settings.normalization()?);
    // A first Ctrl-C now lets the writing finish, so that no draft is left behind.
    interrupt::flag()?;
    let (written, lengths, axes) = match &trace {
        Loaded::Response(trace) => (trace.write_npy(&out), trace.shape().lengths(), "time, subcarrier, user, bs, ue"),
        Loaded::Paths(_) if out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy")) => {
            return Err(Failure::input("paths are several arrays, and a .npy file holds one: end `out` in .npz"));
        }
        Loaded::Paths(paths) => (paths.write_npz(&out), paths.shape().lengths(), "time, user, bs, ue, path"),
    };
    written.map_err(Failure::other)?;
    output::print(format!("wrote {}: {lengths:?} as [{axes}]", out.display()))
}
