//! One of several equal parts of a sweep.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The most shards in a sweep.
const MAX_COUNT: u32 = 1_000_000;

/// Part `index` of `count`, written `I/N` and counted from 0. It runs that part of every point's batches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    index: u32,
    count: u32,
}

/// Why there is no such shard.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its case means")]
pub enum ShardError {
    #[error("a sweep has from 1 to {MAX_COUNT} shards, not {0}")]
    Count(u32),
    #[error("shards count from 0, so the last of {count} is {}/{count}, not {index}/{count}", count - 1)]
    Index { index: u32, count: u32 },
    #[error("{0:?} is not a shard: write I/N, such as 0/8")]
    Malformed(String),
}

impl Shard {
    /// Fails unless `index` is below `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, ShardError> {
        match count {
            1..=MAX_COUNT if index < count => Ok(Self { index, count }),
            1..=MAX_COUNT => Err(ShardError::Index { index, count }),
            _ => Err(ShardError::Count(count)),
        }
    }

    /// Which part this is, from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many parts there are.
    pub fn count(self) -> u32 {
        self.count
    }

    pub(crate) fn share_of(self, batches: u64) -> Range<u64> {
        let edge = |index: u32| (u128::from(batches) * u128::from(index) / u128::from(self.count)) as u64;
        edge(self.index)..edge(self.index + 1)
    }
}

impl FromStr for Shard {
    type Err = ShardError;

    fn from_str(text: &str) -> Result<Self, ShardError> {
        let numbers = text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        let (index, count) = numbers.ok_or_else(|| ShardError::Malformed(text.into()))?;
        Self::new(index, count)
    }
}

impl TryFrom<String> for Shard {
    type Error = ShardError;

    fn try_from(text: String) -> Result<Self, ShardError> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
