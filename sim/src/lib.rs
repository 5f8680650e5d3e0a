//! Monte-Carlo error rates for blindlink: every scheme transmits, passes the channel, gets noise and is decoded.
//!
//! ```
//! use blindlink_mimo::Scheme;
//! use blindlink_modem::Modulation;
//! use blindlink_sim::{Point, Stop, measure};
//!
//! let point = Point::new(Scheme::Ic, Modulation::Qpsk, 4, 2, 8.0);
//! let found = measure(&point, &Stop::errors(10_000), 2)?;
//! assert!((found.ber / found.theory.unwrap() - 1.0).abs() < 0.05);
//! # Ok::<(), String>(())
//! ```
//!
//! [`Simulation`] does the same with typed errors, and also measures a [`Precoder`](blindlink_mimo::Precoder) of your own.

mod block;
mod counts;
mod demands;
mod engine;
mod error;
mod frame;
mod measure;
mod order;
#[doc(hidden)]
pub mod paper;
mod point;
mod precoded;
mod runner;
mod shard;
mod stop;
mod tally;
mod tiles;

pub use counts::{BlockErrors, Coverage, Measurement};
pub use error::Error;
pub use measure::{Simulation, measure, measure_watched};
pub use point::Point;
pub use stop::{Progress, Stop};
#[doc(hidden)]
pub use {counts::Counts, shard::Shard, shard::ShardError};

/// The manual's examples, as tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Manual;
