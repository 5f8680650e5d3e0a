//! Signal processing that needs a channel: duality, precoders, sounding and theory.

#[doc(hidden)]
pub mod baseline;
mod condensed;
mod directions;
pub mod duality;
mod encoder;
mod frame_weights;
mod levelling;
#[doc(hidden)]
pub mod precode;
mod precoder;
mod predictor;
mod responses;
mod scheme;
mod separator;
mod smoother;
mod sounder;
mod strips;
pub mod theory;
mod transmitter;

#[doc(hidden)]
pub use blindlink_modem::MAX_COEFFICIENTS;
pub use blindlink_modem::Matrices;
#[doc(hidden)]
pub use levelling::DEFAULT_PEAK_DB;
pub use precoder::{Channels, Precoder, PrecoderError, Weights};
#[doc(hidden)]
pub use predictor::{Forecast, Predictor, TooLargeToPredict};
pub use scheme::{Scheme, SchemeError};
pub use separator::UplinkSeparator;
pub use sounder::Sounder;
pub use transmitter::Transmitter;
#[doc(hidden)]
pub use {condensed::Condenser, responses::Responses};
