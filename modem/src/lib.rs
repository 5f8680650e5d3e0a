//! Signal processing that needs no channel: constellations, the blind receiver, OFDM and LDPC.

mod combiner;
mod fft;
mod format;
mod gain;
#[doc(hidden)]
pub mod kernel;
pub mod ldpc;
mod matrices;
mod modulation;
mod multiplexer;
mod pool;
mod quaternion;
mod receiver;
mod signal;
#[doc(hidden)]
pub mod simd;
pub mod soft;
mod source;
mod symbols;
mod sync;
mod test_stream;
mod tile;
mod tracker;
mod uplink;

#[doc(hidden)]
pub use fft::Fft;
pub use format::{Format, MAX_ANTENNAS, MAX_FRAME_SAMPLES, MAX_USERS, Ofdm, Traffic, Waveform};
#[doc(hidden)]
pub use matrices::MAX_COEFFICIENTS;
pub use matrices::Matrices;
pub use modulation::Modulation;
#[doc(hidden)]
pub use multiplexer::Multiplexer;
/// The complex numbers in this crate's signatures.
pub use num_complex;
#[doc(hidden)]
pub use pool::Pool;
pub use receiver::{Decisions, Receiver};
pub use signal::Signal;
#[doc(hidden)]
pub use source::SampleSource;
pub use symbols::Symbols;
pub use sync::{SYNC_BLOCKS, TIMING_SYNC_BLOCKS, write_sync};
pub use test_stream::{Count, TestStream};
#[doc(hidden)]
pub use tile::{LANES, Tile};
pub use uplink::{UplinkTransmitter, pilot};
