//! Named values in, a checked run out.
//!
//! A [`Key`] declares a setting once: its name, range, default and help. A [`Schema`] lists the keys of one kind of
//! run. [`Settings`] gathers their values from the caller, the environment and a scenario file, and builds what the
//! libraries and the services take. Nothing here prints or exits.
//!
//! ```
//! use blindlink_scenario::{Settings, respell, schemas};
//!
//! let settings = Settings::new(schemas::SWEEP, [("snr", "0:2:4"), ("channel", "tdl-c"), ("doppler_hz", "50")])?;
//! let last = settings.sweep()?.points[2].cell()?;
//! assert_eq!((last.channel.snr_db, last.channel.doppler_hz), (4.0, 50.0));
//!
//! // Errors and help name a setting in backticks, for each front end to spell in its own way.
//! let error = Settings::new(schemas::SWEEP, [("fft-size", "64")]).unwrap_err();
//! let keyword = |name: &str, value: Option<&str>| Some(value.map_or(name.replace('-', "_"), |v| format!("{name}={v:?}")));
//! let message = respell(&error.to_string(), keyword);
//! assert!(message.starts_with("fft_size would have no effect") && message.contains("add waveform=\"ofdm\""));
//! # Ok::<(), blindlink_scenario::Error>(())
//! ```

pub mod apply;
pub mod ber;
mod error;
mod export;
mod file;
mod key;
pub mod keys;
mod mention;
mod rules;
mod runs;
mod schema;
pub mod schemas;
mod settings;
mod sources;
mod sweep;
mod timeline;
mod traces;
mod value;

pub use error::{Error, ValueError};
pub use key::{Arity, Fallback, Group, Key, Kind};
pub use mention::{Mention, Origin, VARIABLE_PREFIX, respell};
pub use runs::Cell;
pub use runs::{ExpectedBer, Forecast, Separation, TraceSummary, UserSummary};
pub use schema::Schema;
pub use settings::Settings;
pub use sweep::Sweep;
pub use timeline::Change;
pub use traces::shell_line;
pub use value::{FromValue, Value};
