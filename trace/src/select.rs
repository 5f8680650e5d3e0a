//! Picks the channel from a file's arrays, learns its axes, and reads it.

mod choice;
mod delays;
mod guess;
mod layouts;
mod listing;
mod paths;
mod resolve;
mod response;
mod variable;

pub(crate) use choice::{holds_paths, read};
pub use listing::Variable;
pub(crate) use listing::list;
