//! A trace of either kind.

use crate::paths::Paths;
use crate::trace::{Normalize, Trace};

/// A channel as a file gives it.
#[derive(Clone, Debug, PartialEq)]
pub enum Loaded {
    /// A matrix for each snapshot and subcarrier.
    Response(Trace),
    /// A gain and a delay for each path.
    Paths(Paths),
}

impl Loaded {
    /// What was assumed, dropped, paired or cut while loading: one sentence each, to be shown to the user.
    pub fn notes(&self) -> &[String] {
        match self {
            Self::Response(trace) => trace.notes(),
            Self::Paths(paths) => paths.notes(),
        }
    }

    /// Scales the trace in place.
    pub fn normalize(&mut self, how: Normalize) {
        match self {
            Self::Response(trace) => trace.normalize(how),
            Self::Paths(paths) => paths.normalize(how),
        }
    }
}
