//! The taps of a trace: its paths, or a flat channel from one of its subcarriers.

use num_complex::Complex32;

use crate::geometry::Dimensions;
use crate::snapshots::Snapshots;
use crate::survey::Survey;
use crate::{ChannelConfig, ImpulseResponse, Model};

/// Beside one instant's snapshots, these are kept for the other direction, which is at another time.
const SPARE_SNAPSHOTS: usize = 16;

/// Interpolates impulse responses and not gains, since a path need not keep its delay or its number.
pub(super) struct Playback {
    model: Model,
    pub snapshots: Snapshots,
    pub longest_delay_s: f64,
    pub profile: (Vec<f64>, Vec<f32>),
    /// Each link's user, base-station antenna and UE antenna, and the amplitude that its path loss leaves.
    links: Vec<(usize, usize, usize, f32)>,
    /// A snapshot's response is kept at its number modulo their count, with that number and its subcarrier.
    kept: Vec<Option<((usize, usize), ImpulseResponse)>>,
}

impl Playback {
    pub fn new(config: &ChannelConfig, dimensions: Dimensions, snapshots: usize, survey: &Survey) -> Self {
        let snapshots = Snapshots::new(snapshots, config.trace_rate_hz, survey.periods);
        let gains = config.path_gains(dimensions.first_user + dimensions.users);
        Self {
            model: config.model.clone(),
            kept: vec![None; snapshots.window() + if config.trace_rate_hz.is_some() { SPARE_SNAPSHOTS } else { 1 }],
            snapshots,
            longest_delay_s: config.longest_delay_s(),
            profile: survey.profile.clone(),
            links: dimensions.positions().map(|(user, bs, ue)| (user, bs, ue, gains[user])).collect(),
        }
    }

    /// Each draw of a trace of frequency responses plays the next subcarrier.
    pub fn write(&mut self, draw: u64, time_s: f64, response: &mut ImpulseResponse) {
        let subcarriers = if let Model::Trace(trace) = &self.model { trace.shape().subcarriers } else { 1 };
        let (subcarrier, slots) = ((draw % subcarriers as u64) as usize, self.kept.len());
        for (snapshot, weight) in self.snapshots.weights(draw, time_s) {
            let (number, kept) = self.kept[snapshot % slots].get_or_insert_with(|| ((usize::MAX, 0), response.clone()));
            if std::mem::replace(number, (snapshot, subcarrier)) != (snapshot, subcarrier) {
                read(&self.model, &self.links, *number, kept);
            }
            response.add_scaled(kept, weight);
        }
    }
}

fn read(
    model: &Model,
    links: &[(usize, usize, usize, f32)],
    (time, subcarrier): (usize, usize),
    out: &mut ImpulseResponse,
) {
    out.clear();
    match model {
        Model::Paths(paths) => out.add_paths(0..links.len(), |link| {
            let (user, bs, ue, amplitude) = links[link];
            let both = paths.delays_s(time, user, bs, ue).iter().zip(paths.gains(time, user, bs, ue));
            both.filter(|(_, gain)| **gain != Complex32::ZERO)
                .map(move |(&delay_s, gain)| (delay_s.into(), gain * amplitude))
        }),
        Model::Trace(trace) => {
            let (matrix, antennas) = (trace.matrix(time, subcarrier), trace.shape().antennas);
            let gains =
                links.iter().map(|&(user, bs, ue, amplitude)| matrix[(user * antennas + bs) * 2 + ue] * amplitude);
            out.add_matrices(&[0.0], &gains.collect::<Vec<_>>());
        }
        Model::Rayleigh | Model::Awgn | Model::Rician | Model::Tdl(_) => unreachable!("only a trace is played"),
    }
}
