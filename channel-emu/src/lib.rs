//! The channel emulator: the air between a base station and its UEs. It knows nothing of schemes or bits.
//!
//! [`Cell`] is the synchronous core, and [`Emulator`] serves it over gRPC.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod cell;
mod config;
mod driver;
mod error;
mod metrics;
mod server;
mod services;

pub use cell::{Cell, Output, Peer};
pub use config::{Config, Recording, wire_csit};
pub use error::SettingsError;
pub use server::{Emulator, ServeError};
