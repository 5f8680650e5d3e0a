//! Why a sweep has no result.
#![allow(missing_docs, reason = "each message says what its case means")]

use std::path::PathBuf;

use blindlink_sim::{Shard, ShardError};

use crate::Mention;

/// As many curves as can be told apart in grey.
pub(super) const MOST_CURVES: usize = 60;
/// The most missing shards that a message lists.
pub(super) const LISTED: usize = 20;

/// Why a sweep has no result. A front end passes the message through [`respell`](crate::respell).
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Settings(#[from] crate::Error),
    #[error(transparent)]
    Simulation(#[from] blindlink_sim::Error),
    #[error("`plot` draws up to {MOST_CURVES} curves, not {0}: shorten a list")]
    TooManyCurves(usize),
    /// The only case that is not the input's fault.
    #[error("cannot write {}: {cause}", path.display())]
    Unwritable { path: PathBuf, cause: std::io::Error },

    #[error("shard {0} needs `bits`, the total for each user")]
    ShardNeedsBits(Shard),
    #[error("shard {0} runs its part of a fixed `bits`: drop {1}")]
    ShardWithOtherLimit(Shard, Mention),
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("{name} is not a whole shard of a sweep: {why}")]
    NotAShard { name: String, why: String },
    #[error("{name} has format version {version}, but this program reads up to {newest}: upgrade it")]
    Version { name: String, version: u64, newest: u32 },
    #[error("{0} is damaged: no run gives its counts. Remove it, and run that shard again")]
    Damaged(String),
    #[error("{name} holds a shard of another sweep: {why}")]
    HoldsOtherSweep { name: String, why: Box<Difference> },
    #[error("{0} holds shard {1}")]
    HoldsOtherShard(String, Shard),

    #[error("name the shards to join")]
    NoShards,
    #[error("{name} is foreign to the sweep of {first}: {why}. Leave one of them out")]
    Foreign { name: String, first: String, why: Box<Difference> },
    #[error("shard {shard} is repeated, in {earlier} and {name}: leave one out")]
    Repeated { shard: Shard, earlier: String, name: String },
    #[error("{}", missing(first, *count))]
    Missing { first: Vec<Shard>, count: usize },

    #[error("cannot take the shard from Slurm: {0}; give `shard=I/N` or none")]
    Slurm(#[from] SlurmError),
    #[error("a job array of one task does not say how many shards the sweep has: {}", resubmit("N"))]
    LoneTask,
    #[error("{name} holds shard {shard} of this sweep, but this job array's size is {tasks}: {}", resubmit(shard.count()))]
    PartOfArray { name: String, shard: Shard, tasks: u32 },
}

/// What makes a shard one of another sweep.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Difference {
    #[error("its `{key}` is {own}, against {theirs}")]
    Setting { key: String, own: String, theirs: String },
    #[error("it played another trace")]
    Trace,
    #[error("it was made by {0}, against {1}")]
    Program(String, String),
    #[error("it is one of {0} shards, against {1}")]
    Count(u32, u32),
    #[error("it has other points")]
    Points,
}

/// What is wrong with a job array's variables.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SlurmError {
    #[error("{name} is {text:?}, not a count")]
    NotACount { name: String, text: String },
    #[error("SLURM_ARRAY_TASK_COUNT is not set")]
    NoCount,
    #[error("the job array's tasks are not evenly spaced")]
    Uneven,
    #[error(transparent)]
    Shard(#[from] ShardError),
}

fn missing(first: &[Shard], count: usize) -> String {
    let listed = first.iter().map(Shard::to_string).collect::<Vec<_>>().join(", ");
    match count {
        1 => format!("shard {listed} is missing: run it, or add its file"),
        ..=LISTED => format!("shards {listed} are missing: run them, or add their files"),
        _ => format!("{count} shards are missing, of which the first are {listed}: run them, or add their files"),
    }
}

fn resubmit(count: impl std::fmt::Display) -> String {
    format!(
        "submit the whole array again, which runs only the missing shards, or give `shard=I/{count}`; `shard=none` runs \
         the whole sweep"
    )
}
