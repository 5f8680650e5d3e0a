//! Fading models, noise and impairments: the air between a base station and its UEs.
//!
//! [`Propagation`] carries any signal through any [`Taps`]. [`Air`] carries a cell's frames both ways with the same
//! convolution, and [`Gaussian`] is their source of noise. `docs/channels.md` defines the models.
//!
//! ```
//! use blindlink_channel::{Air, ChannelConfig, Model};
//! use blindlink_modem::{Format, Signal};
//!
//! let format = Format::default();
//! let mut config = ChannelConfig::default();
//! config.model = Model::Rician;
//! config.doppler_hz = 50.0;
//! let mut air = Air::new(&format, &config)?;
//!
//! // Both UEs hear unit noise while the base station is silent.
//! let mut heard = vec![Signal::default(); format.users];
//! air.downlink(0, &Signal::new(config.antennas, format.frame), 0b11, &mut heard);
//! let energy: f32 = heard[1].antenna(0).iter().map(|sample| sample.norm_sqr()).sum();
//! assert!((energy / format.frame as f32 - 1.0).abs() < 0.03);
//! # Ok::<(), String>(())
//! ```

mod air;
mod config;
mod convolution;
mod error;
mod fading;
mod flat_fading;
mod fractional_delay;
mod gaussian;
mod geometry;
mod impulse_response;
mod kernels;
mod knowledge;
mod model;
mod piece;
mod products;
mod profile;
mod propagation;
mod radio;
mod snapshots;
mod stream;
mod survey;
mod taps;
mod transforms;
mod transmission;
mod updates;

use num_complex::Complex32;

pub use air::Air;
pub use config::ChannelConfig;
pub use error::ConfigError;
pub use fading::Fading;
pub use gaussian::Gaussian;
pub use impulse_response::ImpulseResponse;
pub use model::{Correlation, Csit, Model};
pub use profile::Profile;
pub use propagation::{Propagation, PropagationConfig};
pub use taps::Taps;
#[doc(hidden)]
pub use {
    config::{Effect, limits, traces::TraceCoverage},
    flat_fading::FlatFading,
    radio::{Level, RadioChannel, RadioConfig, response_as_paths},
    survey::TraceMotion,
    transmission::Heard,
};

fn power(decibels: f64) -> f64 {
    10f64.powf(decibels / 10.0)
}

fn amplitude(decibels: f64) -> f32 {
    power(decibels).sqrt() as f32
}

fn phasor(radians: f64) -> Complex32 {
    let (sin, cos) = radians.sin_cos();
    Complex32::new(cos as f32, sin as f32)
}
