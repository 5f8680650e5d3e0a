//! When a point ends, and how far it has come.

use crate::tally::Tally;

/// With no limit given, a point ends on this many errors, which fix its rate to a few percent.
const DEFAULT_ERRORS: u64 = 2000;
/// They must be spread over this many fades, and over the whole of a trace, or they say little of the fading.
const DEFAULT_FADES: u64 = 1000;
/// A fixed channel has no fading to sample, and needs only enough frames for an interval.
const FIXED_CHANNEL_FADES: u64 = 32;
/// Or else it ends after this long.
const DEFAULT_SECONDS: f64 = 3.0;

/// When a point ends: at the first of these limits that is reached.
///
/// With none, it ends on 2,000 errors once 1,000 fades (32 of a fixed channel) and the whole of a trace are played,
/// or after 3 seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Bits for each user.
    pub bits: Option<u64>,
    /// Bit errors, over all users.
    pub errors: Option<u64>,
    /// Wall time. A point that ends on it is the only kind whose counts the seed does not fix.
    pub seconds: Option<f64>,
}

impl Stop {
    /// After at least so many bits for each user.
    pub fn bits(bits: u64) -> Self {
        Self { bits: Some(bits), ..Self::default() }
    }

    /// After at least so many bit errors.
    pub fn errors(errors: u64) -> Self {
        Self { errors: Some(errors), ..Self::default() }
    }

    /// After so many seconds.
    pub fn seconds(seconds: f64) -> Self {
        Self { seconds: Some(seconds), ..Self::default() }
    }
}

/// How far a point has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Bits so far, over all users.
    pub bits: u64,
    /// Bit errors so far.
    pub bit_errors: u64,
    /// From 0 to 1: the share of the nearest limit.
    pub share: f64,
}

/// A [`Stop`]'s limits on errors and time, with the defaults put in.
pub(crate) struct Limits {
    errors: Option<u64>,
    /// The fades that the errors must be spread over.
    fades: u64,
    seconds: Option<f64>,
}

impl Limits {
    pub fn new(stop: &Stop, channel_is_fixed: bool, fades_to_cover_trace: u64) -> Self {
        if *stop != Stop::default() {
            return Self { errors: stop.errors, fades: 1, seconds: stop.seconds };
        }
        let fades = if channel_is_fixed { FIXED_CHANNEL_FADES } else { DEFAULT_FADES };
        Self { errors: Some(DEFAULT_ERRORS), fades: fades.max(fades_to_cover_trace), seconds: Some(DEFAULT_SECONDS) }
    }

    pub fn has_errors_enough(&self, total: &Tally) -> bool {
        self.errors.is_some_and(|errors| total.bit_errors >= errors && total.fades >= self.fades)
    }

    pub fn share_of_errors(&self, total: &Tally) -> f64 {
        let of_errors = self.errors.map_or(0.0, |errors| total.bit_errors as f64 / errors as f64);
        of_errors.min(total.fades as f64 / self.fades as f64)
    }

    pub fn share_of_time(&self, seconds: f64) -> f64 {
        self.seconds.map_or(0.0, |limit| seconds / limit)
    }
}
