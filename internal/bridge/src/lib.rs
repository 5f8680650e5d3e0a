//! The channel between live radios that speak ZeroMQ. `docs/bridge.md` is its manual.
//!
//! The [`Router`] queues each port's samples, lines them up by sample index, and decides which radios take part. It
//! hands out [`Block`]s, which each direction's [`Channels`] carry. Neither has a socket or a clock. A [`Bridge`] is the
//! shell around them: the radios' ports, a thread for each direction, and the operator's service.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod channels;
mod config;
mod error;
mod metrics;
mod queue;
mod router;
mod schedule;
mod server;
mod service;
mod shared;
mod wire;

pub use channels::{Block, Carried, Channels};
pub use config::{Config, Direction, Endpoint, PortId, Ports, Role};
pub use error::{ChangeError, ServeError};
pub use router::{Fault, Order, Router};
pub use server::Bridge;

/// A sample on the wire is two native `f32`, I and Q.
pub const SAMPLE_BYTES: usize = 8;
