//! Running one shard of a sweep, and the file that holds it.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use blindlink_channel::Model;
use blindlink_sim::{Counts, Shard, measure_shard};
use serde::{Deserialize, Serialize};

use super::plan::{About, Label, Plan};
use super::report::{self, RESULT_FORMAT};
use super::slurm;
use super::table::plain;
use super::watch::Watch;
use crate::error::Failure;
use crate::output;
use crate::settings::keys::{CSV, OUT, PLOT, SHARD};
use crate::settings::{Settings, keys};

const FORMAT: &str = "blindlink-shard";
/// Version 2 added the outages, and what tells how a frame's blocks are lost together.
const VERSION: u32 = 2;
/// The neighbouring files that a task of a job array reads, to see how the sweep was first divided.
const NEIGHBOURS_READ: usize = 8;
/// Five times the shard of the largest sweep.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ShardFile {
    format: String,
    version: u32,
    pub shard: Shard,
    pub sweep: About,
    /// Of the trace's values, whose file may have another name on another node.
    trace_digest: Option<String>,
    pub points: Vec<Part>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub point: Label,
    pub counts: Counts,
}

impl ShardFile {
    /// A refusal names the file.
    pub fn read(path: &Path) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Heading {
            format: String,
            version: u64,
        }
        let (name, mut bytes) = (path.display(), Vec::new());
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
            .map_err(|error| format!("cannot read {name}: {error}"))?;
        let not_a_shard = |why: String| format!("{name} is not a whole shard from `blindlink ber --shard`: {why}");
        let Heading { format, version } = serde_json::from_slice(&bytes).map_err(|why| not_a_shard(why.to_string()))?;
        if format != FORMAT {
            let kind = if format == RESULT_FORMAT { "a finished result" } else { "another format" };
            return Err(not_a_shard(format!("it holds {kind}")));
        }
        if !(1..=u64::from(VERSION)).contains(&version) {
            return Err(format!(
                "{name} has format version {version}, but this program reads up to {VERSION}: upgrade it"
            ));
        }
        let file: Self = serde_json::from_slice(&bytes).map_err(|why| not_a_shard(why.to_string()))?;
        if file.points.is_empty() || !file.points.iter().all(|part| part.counts.is_consistent()) {
            return Err(format!("{name} is damaged: no run gives its counts. Remove it, and run that shard again"));
        }
        Ok(file)
    }

    /// What makes this a shard of another sweep than `other`'s, if anything does.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let (own, theirs) = (self.shard.count(), other.shard.count());
        self.difference_of_sweep(other)
            .or((own != theirs).then(|| format!("it is one of {own} shards, against {theirs}")))
    }

    fn difference_of_sweep(&self, other: &Self) -> Option<String> {
        let (own, theirs) = (&self.sweep.settings, &other.sweep.settings);
        let differs = |key: &&String| *key != keys::TRACE.name && own.get(*key) != theirs.get(*key);
        if let Some(key) = own.keys().chain(theirs.keys()).find(differs) {
            let [own, theirs] = [own, theirs].map(|settings| settings.get(key).map_or("not given".into(), plain));
            Some(format!("its --{key} is {own}, against {theirs}"))
        } else if self.trace_digest != other.trace_digest {
            Some("it played another trace".into())
        } else if self.sweep.program != other.sweep.program {
            Some(format!("it was made by {}, against {}", self.sweep.program, other.sweep.program))
        } else {
            None
        }
    }
}

/// The shard that a flag names, or else the one that a Slurm job array does.
pub(super) fn chosen(settings: &Settings) -> Result<Option<Shard>, Failure> {
    match settings.get::<String>(&SHARD).as_deref() {
        Some("none") => Ok(None),
        Some(text) => {
            text.parse().map(Some).map_err(|why| Failure::input(format!("{}: {why}", settings.origin(&SHARD))))
        }
        None if settings.given(&OUT) => slurm::shard(|name| std::env::var(name).ok()).map_err(|why| {
            Failure::input(format!("cannot take the shard from Slurm: {why}; give --shard I/N or none"))
        }),
        None => Ok(None),
    }
}

pub(super) fn run(settings: &Settings, shard: Shard) -> Result<(), Failure> {
    let (bits, path) = bits_and_path(settings, shard)?;
    let Plan { about, points } = Plan::new(settings)?;
    let trace_digest = digest(points.iter().map(|(_, point)| &point.channel.model));
    let mut file =
        ShardFile { format: FORMAT.into(), version: VERSION, shard, sweep: about, trace_digest, points: Vec::new() };
    if !settings.given(&SHARD) {
        check_array_is_whole(&file, &path)?;
    }
    if is_finished(&file, &path)? {
        tracing::info!("shard {shard} is already in {}", path.display());
        return Ok(());
    }
    let (watch, threads) = (Watch::new(points.len())?, settings.threads());
    for (label, point) in points {
        let counts = measure_shard(&point, bits, shard, threads, watch.point(file.points.len(), &label));
        let counts = counts.map_err(Failure::Input)?.ok_or_else(|| {
            Failure::other(format!("shard {shard} was interrupted, and {} was not written", path.display()))
        })?;
        file.points.push(Part { point: label, counts });
    }
    drop(watch);
    output::write_file(&path, report::pretty_json(&file)?.as_bytes())?;
    tracing::info!("shard {shard} is in {}", path.display());
    Ok(())
}

fn bits_and_path(settings: &Settings, shard: Shard) -> Result<(u64, PathBuf), Failure> {
    let refuse = |why: String| {
        let whole =
            if settings.given(&SHARD) { "" } else { " (it is from the Slurm job array: --shard none runs all)" };
        Failure::input(format!("shard {shard}{whole} {why}"))
    };
    if let Some(key) = [keys::ERRORS, keys::SECONDS].iter().find(|key| settings.given(key)) {
        return Err(refuse(format!("runs its part of a fixed --bits: drop {}", settings.origin(key))));
    }
    let shown = [keys::JSON, CSV].into_iter().find(|key| settings.on(key)).or(settings.given(&PLOT).then_some(PLOT));
    if let Some(key) = shown {
        tracing::warn!("a shard only writes --out: give {} to `blindlink merge`", settings.origin(&key));
    }
    let bits = settings.get(&keys::BITS).ok_or_else(|| refuse("needs --bits, the total for each user".into()))?;
    let path: PathBuf = settings.get(&OUT).ok_or_else(|| refuse("needs --out FILE to be saved in".into()))?;
    if report::has_extension(&path, "csv") {
        return Err(refuse("is saved as JSON: end --out in .json, and give the .csv name to `blindlink merge`".into()));
    }
    output::check_file(settings, &OUT, &settings.all(&keys::TRACE))?;
    Ok((bits, path))
}

/// Slurm tells a task nothing of an earlier submission, so a few tasks that are submitted again look like a smaller
/// array. The shards beside `path`, whose names differ from it only in their digits, show the first one's size.
fn check_array_is_whole(planned: &ShardFile, path: &Path) -> Result<(), Failure> {
    let pattern = |path: &Path| path.file_name().map(|name| name.to_string_lossy().replace(char::is_numeric, ""));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let names = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let neighbours = names.filter(|name| pattern(name) == pattern(path) && name.is_file()).take(NEIGHBOURS_READ);
    let tasks = planned.shard.count();
    let divided_otherwise = |name: PathBuf| {
        let found = ShardFile::read(&name).ok().filter(|found| found.difference_of_sweep(planned).is_none())?;
        (found.shard.count() != tasks).then_some((name, found.shard))
    };
    let (why, count) = match neighbours.filter_map(divided_otherwise).next() {
        Some((name, shard)) => (
            format!("{} holds shard {shard} of this sweep, but this job array's size is {tasks}", name.display()),
            shard.count().to_string(),
        ),
        None if tasks == 1 => ("a job array of one task does not say how many shards the sweep has".into(), "N".into()),
        None => return Ok(()),
    };
    Err(Failure::input(format!(
        "{why}: submit the whole array again, which runs only the missing shards, or give --shard I/{count}; \
         --shard none runs the whole sweep"
    )))
}

/// Whether `path` holds the `planned` shard. Anything else there is somebody's work, and is not overwritten.
fn is_finished(planned: &ShardFile, path: &Path) -> Result<bool, Failure> {
    if !path.metadata().is_ok_and(|file| file.len() > 0) {
        return Ok(false);
    }
    let refuse = |why: String| Failure::input(format!("{why}; remove it, or give another --out"));
    let (found, name) = (ShardFile::read(path).map_err(refuse)?, path.display());
    match found.difference(planned) {
        Some(why) => Err(refuse(format!("{name} holds a shard of another sweep: {why}"))),
        None if found.shard != planned.shard => Err(refuse(format!("{name} holds shard {}", found.shard))),
        None => Ok(true),
    }
}

/// A multiplicative hash of each part of the trace that is played. It tells traces apart, and is no defence against
/// forgery.
fn digest<'a>(models: impl Iterator<Item = &'a Model>) -> Option<String> {
    let traces = models.filter_map(|model| if let Model::Trace(trace) = model { Some(trace) } else { None });
    let parts: BTreeMap<_, _> = traces.map(|trace| (trace.shape().lengths(), trace.coefficients())).collect();
    let words = parts.values().copied().flatten().map(|h| u64::from(h.re.to_bits()) << 32 | u64::from(h.im.to_bits()));
    let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x0100_0000_01b3);
    (!parts.is_empty()).then(|| format!("{:016x}", words.fold(0xcbf2_9ce4_8422_2325, mix)))
}
