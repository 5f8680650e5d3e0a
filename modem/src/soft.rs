//! Coded bits to symbols, and symbols to soft bits.
//!
//! A symbol s arrives as y = a s + CN(0, n), with a real and positive. Bits are in planes: bit i of symbol j is at
//! i * symbols + j.

mod demapping;
mod gain;
mod mapping;
mod noise;

pub use demapping::demap;
#[doc(hidden)]
pub use gain::GainEstimator;
pub use mapping::map;
#[doc(hidden)]
pub use noise::{decoding_noise, quadrature_noise};
