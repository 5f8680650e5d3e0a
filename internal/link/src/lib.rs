//! Framing, acknowledgements and retransmission for blindlink, with no sockets or clocks.
//!
//! Everything here takes and gives symbols: two for each block, row after row, without the sync word. A symbol s is
//! taken to arrive as a s + noise, with a real and positive, and neither a nor the noise's power is ever told.
//!
//! A [`Session`] carries files and IP packets both ways over frames of symbols, and a [`Port`] puts one on a cell's
//! grid. A [`CodedTrial`] sends single frames at a fixed rate, for error-rate curves.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod address;
mod endpoint;
mod error;
mod frame;
#[cfg(test)]
mod fuzz;
mod handshake;
mod header;
mod layout;
mod port;
mod rate;
mod receiver;
mod scrambler;
mod sender;
mod session;
mod trial;

pub use address::{read_header, test_header_blocks, write_test_header};
pub use endpoint::{Config, Counters, Endpoint, Role, Stall, Stream};
pub use error::Error;
pub use layout::Layout;
pub use port::{Port, Transfers};
pub use session::{Event, MAX_PACKET_BYTES, Mux, Progress, Session};
pub use trial::{CodedTrial, TrialCount};
