//! Changes of the channel that wait for their frame. A bridge's frame is a millisecond of samples.

use std::collections::VecDeque;

use blindlink_channel::RadioConfig;
use blindlink_proto::v1::ChangeRequest;

use crate::ChangeError;
use crate::error::MAX_PENDING;

const FRAMES_PER_SECOND: f64 = 1000.0;

/// The index of a frame's first sample.
pub(crate) fn first_sample(frame: u64, sample_rate_hz: f64) -> u64 {
    (frame as f64 * sample_rate_hz / FRAMES_PER_SECOND).ceil() as u64
}

/// The first frame that starts at `sample` or later.
pub(crate) fn next_frame(sample: u64, sample_rate_hz: f64) -> u64 {
    let frame = (sample as f64 * FRAMES_PER_SECOND / sample_rate_hz) as u64;
    frame + u64::from(first_sample(frame, sample_rate_hz) < sample)
}

pub(crate) fn apply(change: &ChangeRequest, radios: &mut RadioConfig) {
    radios.snr_db = change.snr_db.or(radios.snr_db);
    radios.channel.doppler_hz = change.doppler_hz.unwrap_or(radios.channel.doppler_hz);
    if !change.path_loss_db.is_empty() {
        radios.channel.path_loss_db.clone_from(&change.path_loss_db);
    }
}

/// No change that a bridge takes can conflict with another, so each is checked alone.
pub(crate) fn check(change: &ChangeRequest, radios: &RadioConfig) -> Result<(), ChangeError> {
    let ChangeRequest {
        scheme,
        modulation,
        csit,
        predict,
        frame: _,
        paused: _,
        snr_db: _,
        doppler_hz: _,
        path_loss_db: _,
    } = change;
    let of_a_cell = [
        ("scheme", scheme.is_some()),
        ("modulation", modulation.is_some()),
        ("csit", csit.is_some()),
        ("predict", predict.is_some()),
    ];
    if let Some((name, _)) = of_a_cell.into_iter().find(|(_, is_given)| *is_given) {
        return Err(ChangeError::OfACell(name));
    }
    let mut changed = radios.clone();
    apply(change, &mut changed);
    Ok(changed.validate()?)
}

/// Changes in the order of the sample indices at which they take effect.
#[derive(Default)]
pub(crate) struct Schedule {
    pending: VecDeque<(u64, ChangeRequest)>,
}

impl Schedule {
    pub fn is_full(&self) -> bool {
        self.pending.len() >= MAX_PENDING
    }

    pub fn insert(&mut self, sample: u64, change: ChangeRequest) {
        self.pending.insert(self.pending.partition_point(|(other, _)| *other <= sample), (sample, change));
    }

    /// The index of the next change.
    pub fn next(&self) -> Option<u64> {
        self.pending.front().map(|(sample, _)| *sample)
    }

    pub fn due(&self, sample: u64) -> impl Iterator<Item = &ChangeRequest> {
        self.pending.iter().take_while(move |(at, _)| *at <= sample).map(|(_, change)| change)
    }

    pub fn take_due(&mut self, sample: u64) -> Vec<ChangeRequest> {
        let due = self.due(sample).count();
        self.pending.drain(..due).map(|(_, change)| change).collect()
    }

    /// Whether a pause is due at `sample`. It stays due until [`resume`](Self::resume).
    pub fn pauses(&self, sample: u64) -> bool {
        self.due(sample).any(|change| change.paused())
    }

    /// Takes back the pauses up to `sample`.
    pub fn resume(&mut self, sample: u64) {
        self.pending.iter_mut().take_while(|(at, _)| *at <= sample).for_each(|(_, change)| change.paused = None);
    }
}
