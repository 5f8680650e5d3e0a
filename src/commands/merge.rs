//! `blindlink merge`.

use std::path::PathBuf;

use blindlink_scenario::ber::{ShardFile, merge};

use super::ber::destination::Destination;
use crate::error::Failure;
use crate::settings::{Command, Key, Schema, Settings, keys};

const FILES: Key = Key::path("files", "FILE", "The shards, in any order").many().positional();

pub const COMMAND: Command = Command::new(
    Schema::new("merge")
        .keys(&[FILES, keys::JSON, keys::CSV, keys::PLOT, keys::OUT])
        .rivals(&[&[keys::JSON, keys::CSV]]),
    "Join the shards of a sweep",
    "blindlink merge shard-*.json --plot ber.png",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let paths = settings.all::<PathBuf>(&FILES);
    let mut destination = Destination::new(settings, &paths)?;
    let report = merge(paths.iter().map(|path| Ok((path.display().to_string(), ShardFile::read(path)?))))?;
    destination.begin(&report.about, report.points.iter().map(|row| &row.label))?;
    report.points.iter().try_for_each(|row| destination.add(row))?;
    destination.finish(&report)
}
