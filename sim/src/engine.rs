//! What a simulator of one point does for the runner.

use std::ops::Range;
use std::time::Instant;

use blindlink_mimo::{Channels, PrecoderError, Weights};

use crate::tally::Tally;

/// What each of an engine's batches holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch {
    /// Independent fades, or frames.
    pub fades: u64,
    /// Bits in each, over all users.
    pub fade_bits: u64,
}

/// One thread's simulator. A batch's counts depend on its number alone.
pub(crate) trait Engine: Send {
    fn batch(&self) -> Batch;

    /// The batches that it would have [prepared](Self::prepare) at once.
    fn stride(&self) -> u64 {
        1
    }

    /// Comes before these batches are run.
    fn prepare(&mut self, _batches: Range<u64>) -> Result<(), PrecoderError> {
        Ok(())
    }

    /// `None` if `cutoff` passed before the batch was whole.
    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally>;

    /// Why the last batch was not whole, if it was not for the time.
    fn take_failure(&mut self) -> Option<PrecoderError> {
        None
    }
}

/// An engine that can leave its weights to someone else.
pub(crate) trait TakesWeights: Engine {
    /// Appends the channels that the base station knows in a batch.
    fn learn(&mut self, batch: u64, known: &mut Channels);

    /// As [`Engine::run`], with the `weights` for those channels, which it may use up.
    fn run_with(&mut self, batch: u64, weights: &mut Weights, cutoff: Cutoff) -> Option<Tally>;
}

/// When a batch under way is abandoned. One of the largest cell can take minutes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cutoff(pub Option<Instant>);

impl Cutoff {
    /// `None` once it has passed.
    pub fn check(self) -> Option<()> {
        self.0.is_none_or(|cutoff| Instant::now() < cutoff).then_some(())
    }
}
