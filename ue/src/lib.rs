//! The UE: it is given samples and the cell's format, and is never told the channel.
//!
//! [`Ue`] is the synchronous core, and a [`Listener`] feeds it from an emulator or a recording. This crate depends on
//! nothing that knows what a channel is.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod listen;
mod radio;
mod terminal;

pub use listen::Listener;
pub use terminal::{Config, Totals, Ue};
