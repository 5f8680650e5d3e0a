//! What checked settings become: the types that the libraries and the services take.

mod cell;
mod control;
mod emulator;
mod forecast;
mod survey;

pub use cell::Cell;
pub use forecast::{ExpectedBer, Forecast, Separation};
pub use survey::{TraceSummary, UserSummary};
