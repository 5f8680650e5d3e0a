//! The operator's side of a cell: starting one on this host, following it with theory beside the counts, and steering it.
//!
//! Nothing here prints or exits. [`LocalCell`] gives a [`Report`], [`status()`] a [`Status`], and a [`Dashboard`] serves
//! the same to a browser.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod client;
pub mod credentials;
mod dashboard;
mod error;
mod follower;
mod goal;
pub mod health;
mod local;
pub mod report;
pub mod status;
mod tally;

pub use client::{change, status};
pub use dashboard::{Dashboard, Token};
pub use error::Error;
pub use goal::{File, Goal, Progress};
pub use local::{ERROR_PREFIX, EXIT_TARGET, LocalCell, Plan, Program};
pub use report::Report;
pub use status::Status;

/// The version of a report and of a status. A later release may add keys without changing it.
const JSON_VERSION: u32 = 1;
