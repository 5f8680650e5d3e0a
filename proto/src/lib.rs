//! The gRPC protocol of blindlink, and the transport that its services share.
//!
//! The stable interface is the wire: the `.proto` files in `blindlink/v1`.

// The wire is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod address;
mod blocks;
mod codec;
mod counts;
pub mod duplex;
mod format;
pub mod tls;
pub mod transport;

pub use address::{Address, AddressError};
pub use blocks::{Assembler, BlockError, Cutter, HeldPart, append_coefficients, cut_coefficients};
pub use counts::{Counts, Kind};
pub use format::FormatError;

/// The messages and services of the package `blindlink.v1`.
#[allow(missing_docs, reason = "generated code has only the comments of the .proto files")]
pub mod v1 {
    tonic::include_proto!("blindlink.v1");
}

/// The protocol as an encoded `FileDescriptorSet`.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// The part of [`DESCRIPTORS`] that the UEs' listener offers.
pub const UE_DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/ue_descriptors.bin"));

/// The version that a hello carries.
pub const VERSION: u32 = 1;

/// Frames between a grant and its downlink on the coded link. Acknowledgements take this many, however early they arrive.
///
/// One frame each keeps the UEs, the emulator and the base station busy; the fourth hides the transport.
pub const FRAMES_IN_FLIGHT: usize = 4;

/// The most frames in flight. The test stream waits for no acknowledgement, and more of them hide a long path.
pub const MAX_FRAMES_IN_FLIGHT: usize = 8;
