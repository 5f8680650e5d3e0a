//! One of several equal parts of a sweep.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Part `index` of `count`, written `I/N` and counted from 0. It runs that part of every point's batches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// The most shards in a sweep.
    const MAX_COUNT: u32 = 1_000_000;

    /// Fails unless `index` is below `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, String> {
        if !(1..=Self::MAX_COUNT).contains(&count) {
            Err(format!("a sweep has from 1 to {} shards, not {count}", Self::MAX_COUNT))
        } else if index >= count {
            Err(format!("shards count from 0, so the last of {count} is {}/{count}, not {index}/{count}", count - 1))
        } else {
            Ok(Self { index, count })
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
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
        let (index, count) = numbers.ok_or_else(|| format!("{text:?} is not a shard: write I/N, such as 0/8"))?;
        Self::new(index, count)
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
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
