//! NR LDPC codes. Clause numbers are those of 3GPP TS 38.212.
//!
//! Messages are packed in bytes, first bit highest. Coded bits take a byte each. A soft bit is an `i8`:
//! [`SOFT_SCALE`] times ln(P(0) / P(1)), so positive means 0, and 0 means unknown.

mod code;
mod decoder;
mod encoder;
mod graph;
mod layer;
mod plan;
mod soft_buffer;
mod transport;

pub use code::Code;
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use graph::BaseGraph;
pub use soft_buffer::SoftBuffer;
pub use transport::{Transmission, TransportCode};

/// Steps of a soft bit in one unit of log-likelihood ratio: fine enough for rate 1/20, with room for ratios of 21.
pub const SOFT_SCALE: f32 = 6.0;

/// The largest lifting size.
const MAX_LIFTING: usize = 384;
/// Bytes that the encoder and the decoder handle at once.
const WIDTH: usize = 64;
