//! What checked settings become: the types that the libraries and the services take.

mod cell;
mod control;
mod emulator;

pub use cell::Cell;
