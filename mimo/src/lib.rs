//! Signal processing that needs a channel: duality, precoders, sounding and theory.

#[doc(hidden)]
pub mod baseline;
pub mod duality;
mod frame_weights;
mod matrices;
#[doc(hidden)]
pub mod precode;
mod scheme;
mod separator;
mod smoother;
mod sounder;
pub mod theory;
mod transmitter;

#[doc(hidden)]
pub use matrices::MAX_COEFFICIENTS;
pub use matrices::Matrices;
pub use scheme::Scheme;
pub use separator::UplinkSeparator;
pub use sounder::Sounder;
pub use transmitter::Transmitter;
