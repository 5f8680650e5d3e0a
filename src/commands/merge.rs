//! `blindlink merge`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::ber::report::{Destination, Report, Row};
use super::ber::shard::ShardFile;
use crate::error::Failure;
use crate::settings::{Command, Key, Schema, Settings, keys};

/// The most missing shards that a message lists.
const LISTED: usize = 20;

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
    let ShardFile { sweep, points, .. } = join(&paths).map_err(Failure::Input)?;
    let rows: Vec<_> =
        points.into_iter().map(|part| Row { found: part.counts.measurement(), label: part.point }).collect();
    destination.begin(&sweep, rows.iter().map(|row| &row.label))?;
    rows.iter().try_for_each(|row| destination.add(row))?;
    let seconds = rows.iter().map(|row| row.found.seconds).sum();
    destination.finish(&Report::new(sweep, rows, seconds, false))
}

/// The sum of all shards. It holds two in memory at a time.
fn join(paths: &[PathBuf]) -> Result<ShardFile, String> {
    let (first, rest) = paths.split_first().ok_or("name the shards to join")?;
    let mut total = ShardFile::read(first)?;
    let mut seen: BTreeMap<u32, &Path> = BTreeMap::from([(total.shard.index(), first.as_path())]);
    for path in rest {
        let (next, name) = (ShardFile::read(path)?, path.display());
        let same_points = next.points.len() == total.points.len()
            && next.points.iter().zip(&total.points).all(|(a, b)| a.point.is_like(&b.point));
        if let Some(why) = next.difference(&total).or((!same_points).then(|| "it has other points".into())) {
            return Err(format!("{name} is foreign to the sweep of {}: {why}. Leave one of them out", first.display()));
        }
        if let Some(earlier) = seen.insert(next.shard.index(), path) {
            return Err(format!(
                "shard {} is repeated, in {} and {name}: leave one out",
                next.shard,
                earlier.display()
            ));
        }
        total.points.iter_mut().zip(&next.points).for_each(|(sum, part)| sum.counts.join(&part.counts));
    }
    let count = total.shard.count();
    let missing = (0..count).filter(|index| !seen.contains_key(index)).take(LISTED);
    let listed = missing.map(|index| format!("{index}/{count}")).collect::<Vec<_>>().join(", ");
    match count as usize - seen.len() {
        0 => Ok(total),
        1 => Err(format!("shard {listed} is missing: run it, or add its file")),
        many if many <= LISTED => Err(format!("shards {listed} are missing: run them, or add their files")),
        many => {
            Err(format!("{many} shards are missing, of which the first are {listed}: run them, or add their files"))
        }
    }
}
