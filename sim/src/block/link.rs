//! What the block engine asks of a scheme: to take symbols from the transmitter, through the channel, to a decision.

use blindlink_modem::{LANES, Tile};

use crate::tiles::zero_lanes;

/// The size of a scheme's step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// Slots that it takes.
    pub slots: u64,
    /// Receivers that are served at once.
    pub streams: usize,
    /// Tiles of symbols, which go to the streams in turn.
    pub symbols: usize,
    /// Tiles of noise.
    pub noise: usize,
    /// Tiles of noise that a pass takes before its first step.
    pub first_noise: usize,
    /// Whether the receiver is told the channel. It then knows its gain and its oscillator's phase.
    pub informed: bool,
}

/// One pass over some groups of fades. Each buffer is `[group][step][tile]`.
#[derive(Debug, Default)]
pub(super) struct Passage {
    pub sent: Vec<Tile>,
    pub noise: Vec<Tile>,
    /// The link's output: each symbol times a positive gain, in noise of unit variance.
    pub heard: Vec<Tile>,
    /// That gain, as `[group][stream]`. An informed link writes it.
    pub gains: Vec<[f32; LANES]>,
    /// Where it is not `None`, the link adds each stream's lanes that are in outage.
    pub outages: Option<u64>,
    groups: usize,
}

/// One group's part of a [`Passage`].
pub(super) struct Group<'a> {
    pub truth: &'a [Tile],
    pub known: &'a [Tile],
    /// The weights to send, for a blind downlink. Where this is empty, the link designs for `known`.
    pub given: &'a [Tile],
    pub sent: &'a [Tile],
    pub noise: &'a [Tile],
    pub heard: &'a mut [Tile],
    pub gains: &'a mut [[f32; LANES]],
}

impl Passage {
    pub fn resize(&mut self, shape: Shape, groups: usize, steps: usize) {
        self.groups = groups;
        self.sent.resize(groups * steps * shape.symbols, Tile::default());
        self.noise.resize(groups * (shape.first_noise + steps * shape.noise), Tile::default());
        self.heard.resize(self.sent.len(), Tile::default());
        self.gains.resize(groups * shape.streams, [1.0; LANES]);
    }
}

pub(super) trait Link: Send {
    fn shape(&self) -> Shape;

    /// Designs for the `known` channels, and then transmits, passes the true ones, adds the noise and combines.
    fn carry_group(&mut self, group: Group);

    /// The lanes in outage, over all streams, of the group that was just carried on this channel.
    fn outages(&self, truth: &[Tile]) -> u64 {
        count_zero_lanes(truth, truth.len())
    }

    fn carry(&mut self, truth: &[Tile], known: &[Tile], given: &[Tile], passage: &mut Passage) {
        let Passage { sent, noise, heard, gains, outages, groups } = passage;
        let [channels, symbols, noises, streams] =
            [truth.len(), sent.len(), noise.len(), gains.len()].map(|length| length / *groups);
        for group in 0..*groups {
            self.carry_group(Group {
                truth: &truth[group * channels..][..channels],
                known: &known[group * channels..][..channels],
                given: given.get(group * channels..(group + 1) * channels).unwrap_or_default(),
                sent: &sent[group * symbols..][..symbols],
                noise: &noise[group * noises..][..noises],
                heard: &mut heard[group * symbols..][..symbols],
                gains: &mut gains[group * streams..][..streams],
            });
            if let Some(outages) = outages {
                *outages += self.outages(&truth[group * channels..][..channels]);
            }
        }
    }
}

pub(super) fn count_zero_lanes(tiles: &[Tile], length: usize) -> u64 {
    zero_lanes(tiles, length).flatten().map(u64::from).sum()
}
