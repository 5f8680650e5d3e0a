//! A task's place in a Slurm job array.

use std::path::{Path, PathBuf};

use blindlink_sim::Shard;

pub use super::error::SlurmError;
use super::error::{Difference, Error};
use super::plan::Plan;
use super::shard::ShardFile;

/// The neighbouring files that a task reads, to see how the sweep was first divided.
const NEIGHBOURS_READ: usize = 8;

/// The shard that the job array gives this task, or `None` outside one. `variable` reads the environment.
pub fn shard(variable: impl Fn(&str) -> Option<String>) -> Result<Option<Shard>, SlurmError> {
    let number = |name: &str| {
        let name = format!("SLURM_ARRAY_TASK_{name}");
        let text = variable(&name).filter(|text| !text.is_empty());
        text.map(|text| text.parse::<u32>().map_err(|_| SlurmError::NotACount { name, text })).transpose()
    };
    let Some(id) = number("ID")? else { return Ok(None) };
    let (first, step) = (number("MIN")?.unwrap_or(0), number("STEP")?.unwrap_or(1).max(1));
    let place = |id: u32| id.checked_sub(first).filter(|offset| offset % step == 0).map(|offset| offset / step);
    let evenly_spaced = number("MAX")?.map(|last| place(last).map(|place| place.saturating_add(1)));
    let count = number("COUNT")?.or(evenly_spaced.flatten()).ok_or(SlurmError::NoCount)?;
    match place(id) {
        Some(index) if evenly_spaced.is_none_or(|spaced| spaced == Some(count)) => Ok(Some(Shard::new(index, count)?)),
        _ => Err(SlurmError::Uneven),
    }
}

/// Refuses a task that was submitted again without the rest of its array, and would save `shard` in `path`.
///
/// Slurm tells a task nothing of an earlier submission, so a few tasks look like a smaller array. The shards beside
/// `path`, whose names differ from it only in their digits, show the first one's size.
pub fn check_array_is_whole(plan: &Plan, shard: Shard, path: &Path) -> Result<(), Error> {
    let pattern = |path: &Path| path.file_name().map(|name| name.to_string_lossy().replace(char::is_numeric, ""));
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let names = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut neighbours = names.filter(|name| pattern(name) == pattern(path) && name.is_file()).take(NEIGHBOURS_READ);
    let (planned, tasks) = (ShardFile::empty(plan, shard), shard.count());
    let divided_otherwise = |name: PathBuf| {
        let found = ShardFile::read(&name).ok()?;
        let error = Error::PartOfArray { name: name.display().to_string(), shard: found.shard, tasks };
        matches!(found.difference(&planned)?, Difference::Count(..)).then_some(error)
    };
    neighbours.find_map(divided_otherwise).or((tasks == 1).then_some(Error::LoneTask)).map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    fn shard(variables: &str) -> Result<Option<String>, super::SlurmError> {
        let pairs = || variables.split(' ').filter_map(|pair| pair.split_once('='));
        let find = |name: &str| pairs().find(|(end, _)| name.ends_with(end)).map(|(_, value)| value.to_owned());
        super::shard(find).map(|shard| shard.map(|shard| shard.to_string()))
    }

    #[test]
    fn an_array_may_start_anywhere_and_take_steps() {
        assert_eq!(shard(""), Ok(None));
        for array in ["ID=2 COUNT=5", "ID=3 MIN=1 MAX=5 COUNT=5 STEP=1", "ID=30 MIN=10 MAX=50 COUNT=5 STEP=10"] {
            assert_eq!(shard(array), Ok(Some("2/5".into())), "{array}");
        }
    }

    #[test]
    fn an_array_with_gaps_is_refused() {
        for array in ["ID=1 MIN=0 MAX=7 COUNT=3", "ID=5 COUNT=5", "ID=0 MIN=1 COUNT=5", "ID=x COUNT=5", "ID=1"] {
            assert!(shard(array).is_err(), "{array}");
        }
    }
}
