//! Turns the emulator's statuses and frames into what the page shows. It has no socket or clock.

use std::collections::VecDeque;

use blindlink_proto::v1::{CellStatus, Scatter, UeStatus};
use serde::Serialize;

use super::channel::ChannelView;
use super::history::{History, Point, Stretch};
use super::rates::{NodeView, goodput, per_second};
use super::settings::Settings;
use crate::Error;
use crate::follower::{Frame, format_of};
use crate::tally::ratio;

/// Rates are taken across this many statuses: about a second.
const RATE_STATUSES: usize = 4;

#[derive(Serialize)]
pub(super) struct CellView {
    seconds: f64,
    next_frame: u64,
    paused: bool,
    samples_per_second: f64,
    /// Air time over wall time.
    speed: f64,
    settings: Settings,
    schemes: Vec<String>,
    stretches: Vec<Stretch>,
    channel: Option<ChannelView>,
    base_station: NodeView,
    users: Vec<UserView>,
}

#[derive(Serialize)]
struct UserView {
    node: NodeView,
    /// Over every frame since the last change.
    bits: u64,
    bit_errors: u64,
    ber: Option<f64>,
    /// Over those of them that were watched.
    theory: Option<f64>,
    goodput: Option<f64>,
    scatter: ScatterView,
    history: Vec<Point>,
}

#[derive(Default, Serialize)]
struct ScatterView {
    antenna_0: Vec<f32>,
    antenna_1: Vec<f32>,
    combined: Vec<f32>,
}

impl From<Scatter> for ScatterView {
    fn from(Scatter { antenna_0, antenna_1, combined }: Scatter) -> Self {
        Self { antenna_0, antenna_1, combined }
    }
}

#[derive(Default)]
pub(super) struct Board {
    earlier: VecDeque<CellStatus>,
    history: History,
    channel: Option<ChannelView>,
    channel_is_fresh: bool,
}

impl Board {
    pub fn watched(&mut self, frame: &Frame) {
        self.history.add(frame);
        if !std::mem::replace(&mut self.channel_is_fresh, true) {
            self.channel = frame.channel.map(ChannelView::new);
        }
    }

    /// The next picture, or how the status broke the protocol.
    pub fn refresh(&mut self, mut now: CellStatus) -> Result<CellView, Error> {
        let scatters: Vec<_> = now.ues.iter_mut().map(|ue| ue.scatter.take()).collect();
        let revision = now.revision.as_ref().ok_or_else(|| Error::protocol("a status came with no revision"))?;
        let format = format_of(revision)?;
        let before = self.earlier.front().unwrap_or(&now);
        if now.ues.len() != format.users || before.ues.len() != format.users {
            return Err(Error::Protocol(format!("a status has {} UEs in a cell of {}", now.ues.len(), format.users)));
        }
        let settings = Settings::new(revision, &format);
        self.history.mark(now.seconds, &settings);

        let seconds = now.seconds - before.seconds;
        let zero = UeStatus::default();
        let user = |(id, scatter): (usize, Option<Scatter>)| {
            let (earlier, ue) = (&before.ues[id], &now.ues[id]);
            UserView {
                node: NodeView::new(&earlier.node, &ue.node, seconds),
                bits: ue.bits,
                bit_errors: ue.bit_errors,
                ber: ratio(ue.bit_errors as f64, ue.bits),
                theory: self.history.theory(id, revision.number),
                goodput: goodput(if before.revision == now.revision { earlier } else { &zero }, ue, &format),
                scatter: scatter.map(ScatterView::from).unwrap_or_default(),
                history: self.history.points(id),
            }
        };
        let samples_per_second = per_second(before.played_frames, now.played_frames, seconds) * format.frame as f64;
        let view = CellView {
            seconds: now.seconds,
            next_frame: now.next_frame,
            paused: now.paused,
            samples_per_second,
            speed: samples_per_second / format.sample_rate_hz,
            settings,
            schemes: now.schemes.clone(),
            stretches: self.history.stretches(),
            channel: self.channel.clone(),
            base_station: NodeView::new(&before.base_station, &now.base_station, seconds),
            users: scatters.into_iter().enumerate().map(user).collect(),
        };

        self.channel_is_fresh = false;
        if self.earlier.len() == RATE_STATUSES {
            self.earlier.pop_front();
        }
        self.earlier.push_back(now);
        Ok(view)
    }
}
