//! Running a plan, whole or in part.

use std::ops::ControlFlow;
use std::time::Instant;

use blindlink_sim::{Progress, Shard, Simulation};

use super::error::Error;
use super::label::Label;
use super::plan::Plan;
use super::report::{Report, Row};
use super::shard::{Part, ShardFile};

/// What a run tells its caller, on the caller's thread. The answer says whether to go on.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// Comes often, while the point with this index is measured.
    Progress(usize, &'a Label, Progress),
    /// A point of a whole sweep has ended.
    Measured(&'a Row),
}

impl Plan {
    /// Measures each point in turn. After a break, the report holds what was counted, and is marked as interrupted.
    pub fn run(&self, mut watch: impl FnMut(Event) -> ControlFlow<()>) -> Result<Report, Error> {
        let (started, mut rows, mut interrupted) = (Instant::now(), Vec::new(), false);
        for (index, (label, point)) in self.points.iter().enumerate() {
            let watch_point =
                |progress| watch(Event::Progress(index, label, progress)).map_break(|()| interrupted = true);
            let found = Simulation::new(point).threads(self.threads).measure_watched(&self.stop, watch_point)?;
            rows.push(Row { label: label.clone(), found });
            interrupted |= watch(Event::Measured(&rows[index])).is_break();
            if interrupted {
                break;
            }
        }
        Ok(Report::new(self.about.clone(), rows, started.elapsed().as_secs_f64(), interrupted))
    }

    /// Runs one part of every point, for [`merge`](super::merge()). It is `None` after a break.
    pub fn run_shard(
        &self,
        shard: Shard,
        mut watch: impl FnMut(Event) -> ControlFlow<()>,
    ) -> Result<Option<ShardFile>, Error> {
        let (bits, mut file) = (self.bits_to_share(shard)?, ShardFile::empty(self, shard));
        for (index, (label, point)) in self.points.iter().enumerate() {
            let watch_point = |progress| watch(Event::Progress(index, label, progress));
            let counts = Simulation::new(point).threads(self.threads).measure_shard(bits, shard, watch_point)?;
            let Some(counts) = counts else { return Ok(None) };
            file.points.push(Part { point: label.clone(), counts });
        }
        Ok(Some(file))
    }
}
