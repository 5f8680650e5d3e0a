//! Joining the shards of a sweep.

use std::collections::BTreeMap;

use blindlink_sim::Shard;

use super::error::{Difference, Error, LISTED};
use super::report::{Report, Row};
use super::shard::ShardFile;

/// The result of one process, from all of a sweep's shards in any order. It holds two in memory at a time.
///
/// Each comes with the name that a refusal calls it by. The report's `seconds` are summed over them.
pub fn merge(shards: impl IntoIterator<Item = Result<(String, ShardFile), Error>>) -> Result<Report, Error> {
    let mut shards = shards.into_iter();
    let (first, mut total) = shards.next().ok_or(Error::NoShards)??;
    let mut seen = BTreeMap::from([(total.shard.index(), first.clone())]);
    for shard in shards {
        let (name, next) = shard?;
        let same_points = next.points.len() == total.points.len()
            && next.points.iter().zip(&total.points).all(|(a, b)| a.point.is_like(&b.point));
        if let Some(why) = next.difference(&total).or((!same_points).then_some(Difference::Points)) {
            return Err(Error::Foreign { name, first, why: why.into() });
        }
        if let Some(earlier) = seen.insert(next.shard.index(), name.clone()) {
            return Err(Error::Repeated { shard: next.shard, earlier, name });
        }
        total.points.iter_mut().zip(&next.points).for_each(|(sum, part)| sum.counts.join(&part.counts));
    }
    let count = total.shard.count();
    if seen.len() < count as usize {
        let missing = (0..count).filter(|index| !seen.contains_key(index)).flat_map(|index| Shard::new(index, count));
        return Err(Error::Missing { first: missing.take(LISTED).collect(), count: count as usize - seen.len() });
    }
    let rows: Vec<_> =
        total.points.into_iter().map(|part| Row { found: part.counts.measurement(), label: part.point }).collect();
    let seconds = rows.iter().map(|row| row.found.seconds).sum();
    Ok(Report::new(total.sweep, rows, seconds, false))
}
