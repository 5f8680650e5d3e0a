//! One frame's true channel, cut down to what a picture can hold.

use blindlink_mimo::Channels;
use serde::Serialize;

const PROFILE_POINTS: usize = 120;
/// A dead link is drawn at -60 dB.
const LEAST_POWER: f32 = 1e-6;

#[derive(Clone, Serialize)]
pub(super) struct ChannelView {
    /// The frame's first matrix as `[re, im]`, in the order user, base-station antenna, UE antenna.
    matrix: Vec<[f32; 2]>,
    /// For each user, the mean |h|^2 of evenly spaced matrices of the frame.
    power_db: Vec<Vec<f32>>,
}

impl ChannelView {
    /// `channel` has at least one matrix.
    pub fn new(channel: &Channels) -> Self {
        let paths = |index, user| (0..channel.antennas()).flat_map(move |antenna| channel.get(index, user, antenna));
        let level = |user: usize, index| {
            let power: f32 = paths(index, user).map(|h| h.norm_sqr()).sum();
            10.0 * (power / (2 * channel.antennas()) as f32).max(LEAST_POWER).log10()
        };
        let shown = (0..channel.count()).step_by(channel.count().div_ceil(PROFILE_POINTS));
        Self {
            matrix: (0..channel.users()).flat_map(|user| paths(0, user)).map(|h| [h.re, h.im]).collect(),
            power_db: (0..channel.users())
                .map(|user| shown.clone().map(|index| level(user, index)).collect())
                .collect(),
        }
    }
}
