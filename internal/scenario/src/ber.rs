//! Error-rate sweeps: planned, run whole or in shards, merged, saved and drawn.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use blindlink_scenario::ber::Plan;
//! use blindlink_scenario::{Settings, schemas};
//!
//! let settings = Settings::new(schemas::SWEEP, [("scheme", "ic,bd"), ("snr", "0:2:4"), ("bits", "1e4")])?;
//! let report = Plan::new(&settings)?.run(|_| ControlFlow::Continue(()))?;
//! assert_eq!((report.points.len(), &*report.points[3].label.scheme), (6, "bd"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod label;
mod merge;
mod plan;
mod plot;
mod report;
mod run;
mod shard;
pub mod slurm;
mod table;
mod text;

pub use blindlink_sim::Shard;
pub use error::{Difference, Error};
pub use label::{About, Label};
pub use merge::merge;
pub use plan::Plan;
pub use plot::check_plot;
pub use report::{Note, Report, Row, has_extension};
pub use run::Event;
pub use shard::ShardFile;
pub use table::Table;
