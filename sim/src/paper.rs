//! Reproduces the figures of Li and Jafarkhani, arXiv:1203.4583, and tests the paper's numerical statements.

mod curve;
mod plots;
mod statements;
mod tables;

use std::path::{Path, PathBuf};

use crate::Error;
use curve::Curve;

/// Why a figure or a table was not saved.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says what its case means")]
pub enum SaveError {
    #[error("cannot write {}: {cause}", path.display())]
    Table { path: PathBuf, cause: std::io::Error },
    #[error(transparent)]
    Figure(#[from] blindlink_figure::Error),
}

/// Every curve of the paper, simulated.
#[derive(Clone, Debug)]
pub struct Reproduction {
    curves: Vec<Curve>,
}

impl Reproduction {
    /// Simulates all curves. After each, `progress` is told how many are done and how many there are.
    ///
    /// Every point has at least 1,000 errors, and the counts depend on `seed` alone.
    pub fn run(seed: u64, threads: usize, mut progress: impl FnMut(usize, usize)) -> Result<Self, Error> {
        let mut cases = Vec::new();
        for entry in plots::all().iter().flat_map(|plot| &plot.entries) {
            if !cases.contains(&entry.case) {
                cases.push(entry.case);
            }
        }
        let mut curves = Vec::new();
        for &case in &cases {
            curves.push(Curve::simulate(case, seed, threads)?);
            progress(curves.len(), cases.len());
        }
        Ok(Self { curves })
    }

    /// The paper's statements against our findings, as a Markdown table.
    pub fn statements(&self) -> String {
        tables::statements_markdown(&statements::all(&self.curves))
    }

    /// Writes each figure as SVG, PNG and CSV, and the statements as Markdown and CSV, into a folder that exists.
    pub fn save(&self, folder: &Path) -> Result<(), SaveError> {
        let write = |path: PathBuf, text: String| {
            blindlink_disk::write(&path, text.as_bytes()).map_err(|cause| SaveError::Table { path, cause })
        };
        for plot in plots::all() {
            let curves: Vec<_> = plot.entries.iter().filter_map(|entry| entry.case.find_in(&self.curves)).collect();
            let path = |extension| folder.join(plot.name).with_extension(extension);
            let figure = plot.draw(&curves);
            figure.save(path("svg")).and_then(|()| figure.save(path("png")))?;
            write(path("csv"), tables::points_csv(&curves))?;
        }
        let statements = statements::all(&self.curves);
        write(folder.join("statements.md"), tables::statements_markdown(&statements))?;
        write(folder.join("statements.csv"), tables::statements_csv(&statements))
    }
}
