//! What checked settings become: the types that the libraries and the services take.

mod bridge;
mod cell;
mod control;
mod demo;
mod emulator;
mod forecast;
mod nodes;
mod radios;
mod survey;

pub use cell::Cell;
pub use forecast::{ExpectedBer, Forecast, Separation};
pub use survey::{TraceSummary, UserSummary};
