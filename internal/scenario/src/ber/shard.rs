//! The counts of one shard of a sweep, and the file that holds them.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use blindlink_channel::Model;
use blindlink_modem::num_complex::Complex32;
use blindlink_sim::{Counts, Shard};
use serde::{Deserialize, Serialize};

use super::error::{Difference, Error};
use super::label::{About, Label};
use super::plan::Plan;
use super::report::{RESULT_FORMAT, pretty_json, write};
use super::text::plain;
use crate::keys;

const FORMAT: &str = "blindlink-shard";
/// Version 2 added the outages, and what tells how a frame's blocks are lost together.
const VERSION: u32 = 2;
/// Five times the shard of the largest sweep.
const MAX_BYTES: u64 = 64 << 20;

/// One shard's counts for each point.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ShardFile {
    format: String,
    version: u32,
    pub(super) shard: Shard,
    pub(super) sweep: About,
    /// Of the trace's values, whose file may have another name on another node.
    trace_digest: Option<String>,
    pub(super) points: Vec<Part>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Part {
    pub point: Label,
    pub counts: Counts,
}

impl ShardFile {
    pub(super) fn empty(plan: &Plan, shard: Shard) -> Self {
        let (sweep, trace_digest) =
            (plan.about.clone(), digest(plan.points.iter().map(|(_, point)| &point.channel.model)));
        Self { format: FORMAT.into(), version: VERSION, shard, sweep, trace_digest, points: Vec::new() }
    }

    /// Saves it as JSON, whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        write(path, &pretty_json(self))
    }

    /// Reads what this release or an earlier one saved.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
            .map_err(|cause| Error::Unreadable { path: path.into(), cause })?;
        Self::parse(&path.display().to_string(), &bytes)
    }

    /// As [`read`](Self::read), from the JSON itself. A refusal calls it by `name`.
    pub fn parse(name: &str, json: &[u8]) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Heading {
            format: String,
            version: u64,
        }
        let not_a_shard = |why: String| Error::NotAShard { name: name.into(), why };
        let Heading { format, version } = serde_json::from_slice(json).map_err(|why| not_a_shard(why.to_string()))?;
        if format != FORMAT {
            let kind = if format == RESULT_FORMAT { "a finished result" } else { "another format" };
            return Err(not_a_shard(format!("it holds {kind}")));
        }
        if !(1..=u64::from(VERSION)).contains(&version) {
            return Err(Error::Version { name: name.into(), version, newest: VERSION });
        }
        let file: Self = serde_json::from_slice(json).map_err(|why| not_a_shard(why.to_string()))?;
        if file.points.is_empty() || !file.points.iter().all(|part| part.counts.is_consistent()) {
            return Err(Error::Damaged(name.into()));
        }
        Ok(file)
    }

    /// What keeps this from being joined with `other`, if anything does.
    pub(super) fn difference(&self, other: &Self) -> Option<Difference> {
        let (own, theirs) = (&self.sweep.settings, &other.sweep.settings);
        let differs = |key: &&String| *key != keys::TRACE.name && own.get(*key) != theirs.get(*key);
        if let Some(key) = own.keys().chain(theirs.keys()).find(differs) {
            let [own, theirs] = [own, theirs].map(|settings| settings.get(key).map_or("not given".into(), plain));
            Some(Difference::Setting { key: key.clone(), own, theirs })
        } else if self.trace_digest != other.trace_digest {
            Some(Difference::Trace)
        } else if self.sweep.program != other.sweep.program {
            Some(Difference::Program(self.sweep.program.clone(), other.sweep.program.clone()))
        } else {
            let (own, theirs) = (self.shard.count(), other.shard.count());
            (own != theirs).then_some(Difference::Count(own, theirs))
        }
    }
}

impl Plan {
    /// Whether `path` already holds this `shard`. Anything else there is somebody's work, and is an error.
    pub fn is_saved(&self, shard: Shard, path: &Path) -> Result<bool, Error> {
        if !path.metadata().is_ok_and(|file| file.len() > 0) {
            return Ok(false);
        }
        let (found, name) = (ShardFile::read(path)?, path.display().to_string());
        match found.difference(&ShardFile::empty(self, shard)) {
            Some(why) => Err(Error::HoldsOtherSweep { name, why: why.into() }),
            None if found.shard != shard => Err(Error::HoldsOtherShard(name, found.shard)),
            None => Ok(true),
        }
    }
}

/// A multiplicative hash of each part of the trace that is played. It tells traces apart, and is no defence against
/// forgery.
fn digest<'a>(models: impl Iterator<Item = &'a Model>) -> Option<String> {
    let bits = |h: &Complex32| u64::from(h.re.to_bits()) << 32 | u64::from(h.im.to_bits());
    let words = |model: &'a Model| -> Option<([usize; 5], Box<dyn Iterator<Item = u64>>)> {
        match model {
            Model::Trace(trace) => Some((trace.shape().lengths(), Box::new(trace.coefficients().iter().map(bits)))),
            Model::Paths(paths) => {
                let link = move |[time, user, bs, ue]: [usize; 4]| {
                    let delays = paths.delays_s(time, user, bs, ue).iter().map(|delay| delay.to_bits().into());
                    paths.gains(time, user, bs, ue).iter().map(bits).chain(delays)
                };
                Some((paths.shape().lengths(), Box::new(paths.shape().links().flat_map(link))))
            }
            _ => None,
        }
    };
    let parts: BTreeMap<_, _> = models.filter_map(words).collect();
    let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x0100_0000_01b3);
    (!parts.is_empty()).then(|| format!("{:016x}", parts.into_values().flatten().fold(0xcbf2_9ce4_8422_2325, mix)))
}
