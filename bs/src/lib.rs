//! The base station: it learns the channel, and precodes so that no UE has to.
//!
//! [`BaseStation`] is the synchronous core, and a [`blindlink_node::Host`] keeps it attached to an emulator.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod offers;
mod radio;
mod station;

pub use offers::{SchemeError, check_scheme};
pub use station::{BaseStation, Config, Totals};
