//! The air as a simulation uses it: each frame on its own, and with what the base station learns of it.

use blindlink_channel::{Air, ChannelConfig, Csit};
use blindlink_mimo::{Matrices, Sounder};
use blindlink_modem::{Format, Signal, UplinkTransmitter};

use crate::demands::Demands;
use crate::order::{Shuffle, fnv1a, spread_turn};
use crate::{Error, Point};

/// The most frames that are shuffled, which keeps every sample's index within 64 bits.
const LONGEST_CYCLE: u64 = 1 << 40;

pub(super) struct IndependentFrames {
    pub air: Air,
    /// That of the frame which was last drawn.
    pub channel: ChannelConfig,
    format: Format,
    seed: u64,
    order: Shuffle,
    /// Whether anything that is drawn from the seed would outlast a frame.
    redraws: bool,
    sounding: Option<Sounding>,
}

struct Sounding {
    pilots: Vec<Signal>,
    heard: Signal,
    sounder: Sounder,
}

impl Sounding {
    fn new(format: &Format, channel: &ChannelConfig) -> Self {
        let mut pilots = vec![Signal::default(); format.users];
        for (user, pilots) in pilots.iter_mut().enumerate() {
            UplinkTransmitter::new(format, user).transmit(None, pilots);
        }
        let smooth = channel.model.is_smooth();
        Self { pilots, heard: Signal::default(), sounder: Sounder::new(format, channel.antennas, smooth) }
    }
}

impl IndependentFrames {
    pub fn new(point: &Point) -> Result<Self, Error> {
        let (format, mut channel) = (point.format, point.channel.clone());
        channel.seed = point.seed();
        let long_fade = point.coherence() > format.frame as u64;
        Ok(Self {
            air: Air::new(&format, &channel).map_err(Error::cell)?,
            format,
            seed: channel.seed,
            order: Shuffle::new(cycle(point), point.channel.seed),
            redraws: long_fade || Demands::of(&channel).lasting_state,
            sounding: (channel.csit == Csit::Sounded).then(|| Sounding::new(&format, &channel)),
            channel,
        })
    }

    /// Whether [`draw`](Self::draw) changes the [`channel`](Self::channel).
    pub fn changes_channel(&self) -> bool {
        self.redraws || self.channel.drifts()
    }

    /// Sets the air up for a batch, and gives the number of its frame.
    ///
    /// The interval takes frames as independent, so whatever would outlast one is drawn anew for each.
    pub fn draw(&mut self, batch: u64) -> u64 {
        let frame = self.order.place(batch);
        self.draw_for(frame);
        frame
    }

    /// Sets the air up for a frame, and for those around it that are to share its channel.
    pub fn draw_for(&mut self, frame: u64) {
        // In the long run, an oscillator or a clock that drifts, however slowly, starts a frame anywhere in its cycle.
        self.channel.set_cycle(frame * self.format.frame as u64, spread_turn(self.seed, frame));
        if self.redraws {
            self.channel.seed = fnv1a([self.seed, frame]);
        }
        if self.changes_channel() {
            self.air.reconfigure(0, &self.format, &self.channel).expect("any seed and any phase will do");
        }
    }

    /// What the base station knows of the frame's channel.
    pub fn learn(&mut self, frame: u64, matrices: &mut Matrices) {
        let Some(Sounding { pilots, heard, sounder }) = &mut self.sounding else {
            return self.air.genie(frame, matrices);
        };
        self.air.uplink(frame, &pilots.iter().map(Some).collect::<Vec<_>>(), heard);
        sounder.estimate(heard, self.channel.snr_db, matrices);
    }
}

/// The frames that it takes to meet every kind of frame: all of a trace, or each place at which a fade can end.
pub(super) fn cycle(point: &Point) -> u64 {
    let (frame, fade) = (point.format.frame as u64, point.coherence());
    let frames = match point.channel.trace_coverage(&point.format, 0) {
        Some(trace) => trace.frames_to_cover,
        None if fade.is_multiple_of(frame) => 1,
        None => fade / greatest_common_divisor(fade, frame),
    };
    frames.min(LONGEST_CYCLE)
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// Plays a downlink part. Its own end stands in for the echoes of the frame before, which another thread may have had.
pub(super) fn play(air: &mut Air, frame: u64, sent: &Signal, users: u32, heard: &mut [Signal]) {
    air.prime(frame, Some(sent));
    air.downlink(frame, sent, users, heard);
}
