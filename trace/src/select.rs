//! Picks the channel from a file's arrays, learns its axes, and reads it.

mod guess;
mod listing;
mod resolve;
mod response;
mod variable;

pub use listing::Variable;
pub(crate) use listing::list;
pub(crate) use response::read;
