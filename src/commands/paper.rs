//! `blindlink paper`.

use std::path::PathBuf;

use blindlink_sim::paper::Reproduction;

use crate::error::Failure;
use crate::settings::{Command, Key, Schema, Settings, keys};
use crate::{output, progress};

const OUT: Key = Key::path("out", "DIR", "The folder for the figures and their data");

pub const COMMAND: Command = Command::new(
    Schema::new("paper").keys(&[OUT, keys::SEED, keys::THREADS]),
    "Draw the paper's figures and test its statements",
    "blindlink paper --out figures",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let folder: PathBuf = settings.require(&OUT)?;
    std::fs::create_dir_all(&folder).and_then(|()| tempfile::tempfile_in(&folder)).map_err(|error| {
        Failure::input(format!("{}: cannot use {} as a folder: {error}", settings.origin(&OUT), folder.display()))
    })?;
    let bar = progress::bar(1);
    let show = |done: usize, curves: usize| {
        bar.set_length(curves as u64);
        bar.set_position(done as u64);
        bar.set_message(format!("{done} of {curves} curves"));
    };
    let paper = Reproduction::run(settings.require(&keys::SEED)?, settings.threads(), show).map_err(Failure::other)?;
    drop(bar);
    paper.save(&folder).map_err(Failure::other)?;
    tracing::info!("the figures, their data and this table are in {}", folder.display());
    output::print(paper.statements())
}
