//! The duality principle: a link whose receiver knows the channel becomes one whose transmitter does.
//!
//! Take a real linear system whose filters leave no interference. Transpose its channel, exchange its transmit and
//! receive filters, and keep its powers: every stream keeps its SNR (Li and Jafarkhani, arXiv:1203.4583, section II).
//! If the first transmitter needed no channel knowledge, the second receiver needs none.
//!
//! [`LinearSystem`] is the principle itself, and [`BlockCode`] writes a complex space-time code as such a system.
//!
//! ```
//! use blindlink_mimo::duality::BlockCode;
//! use blindlink_mimo::duality::nalgebra::{Complex, DMatrix};
//!
//! // Three base-station antennas, and one user with two.
//! let h = DMatrix::from_fn(3, 2, |bs, ue| Complex::new(bs as f64 - 1.0, ue as f64 + 0.5));
//! let uplink = BlockCode::alamouti().uplink(&[h.clone()], 10.0)?;
//! let downlink = uplink.dual()?;
//! for snr in &downlink.snrs() {
//!     assert!((snr - 10.0 / 2.0 * h.norm_squared()).abs() < 1e-9);
//! }
//! # Ok::<(), blindlink_mimo::duality::Error>(())
//! ```

mod code;
mod system;

pub use code::{BlockCode, from_reals, to_reals};
/// The matrices in this module's signatures.
pub use nalgebra;
pub use system::LinearSystem;

/// Why a system cannot be built, or has no dual. Streams count from 0.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The sizes do not fit together.
    #[error("{0}")]
    Shape(String),
    /// A value is not finite, a power is negative, or a filter is zero.
    #[error("{0}")]
    Value(String),
    /// The zero-forcing condition fails.
    #[error("the filters do not force zeros: stream {from} reaches the output of stream {to} with gain {gain:.3e}")]
    Interference {
        /// The stream that leaks.
        from: usize,
        /// The stream that suffers.
        to: usize,
        /// The amplitude gain of the leak.
        gain: f64,
    },
    /// No receiver can force zeros.
    #[error("stream {0} cannot be separated from the others: use fewer streams, or a channel of higher rank")]
    Inseparable(usize),
}
