//! Each user's weights before the power is shared out: in single precision, and again in double where that is in doubt.

mod fast;
mod precise;

use blindlink_modem::simd::Level;
use blindlink_modem::{LANES, Tile, vectorized};

pub(crate) use fast::{Directions, inner};
use precise::Precise;

/// How the users are kept apart.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Separation {
    /// Only the strongest is served, by its matched filter.
    Strongest,
    /// The paper's two stages, for two users.
    AsPrinted,
    /// The rows of (G* G + loading I)^-1 G*.
    Inverse { loading: f32 },
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Workspace {
    fast: Directions,
    precise: Precise,
}

impl Workspace {
    /// The directions for sixteen `channels`, as `[user][antenna]` tiles. They are zero for a user in outage.
    pub fn directions(&mut self, level: Level, separation: Separation, users: usize, channels: &[Tile]) -> &Directions {
        let fast = &mut self.fast;
        fast.resize(users, channels.len());
        let (doubtful, loading) = match separation {
            Separation::Strongest => (vectorized!(level, simd => fast.strongest(simd, channels)), 0.0),
            Separation::AsPrinted => (vectorized!(level, simd => fast.as_printed(simd, channels)), 0.0),
            Separation::Inverse { loading } if users == 2 => {
                (vectorized!(level, simd => fast.projected(simd, channels, loading)), loading)
            }
            Separation::Inverse { loading } => {
                (vectorized!(level, simd => fast.inverted(simd, channels, loading)), loading)
            }
        };
        if doubtful != 0 {
            for lane in (0..LANES).filter(|lane| doubtful >> lane & 1 == 1) {
                self.precise.redo(channels, lane, loading.into(), fast);
            }
        }
        fast
    }
}
