//! `blindlink trace convert`.

use std::path::PathBuf;

use super::FILES;
use crate::error::Failure;
use crate::settings::{Command, Key, Schema, Settings, keys};
use crate::{interrupt, output};

const OUT: Key = Key::path("out", "FILE", "The .npy file to write, or to replace");

pub const COMMAND: Command = Command::new(
    Schema::new("convert").groups(&[&[keys::TRACE_FILE]]).keys(&[FILES, OUT, keys::NORMALIZE]),
    "Write a channel file as a five-axis .npy, with every antenna and user",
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
    trace.write_npy(&out).map_err(Failure::other)?;
    output::print(format!("wrote {}: {:?} as [time, subcarrier, user, bs, ue]", out.display(), trace.shape().lengths()))
}
