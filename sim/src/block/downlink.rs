//! The schemes in which the base station precodes Alamouti blocks for UEs with two antennas.

use blindlink_mimo::baseline::{EigenBeams, Mmse, Nulling, propagate, receive_informed, strongest_eigenmode};
use blindlink_mimo::precode::encode;
use blindlink_mimo::{Channels, Precoder, Scheme, Weights};
use blindlink_modem::kernel::{self, Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile, vectorized};
use num_complex::Complex32;

use super::link::{Group, Link, Shape, count_zero_lanes};
use crate::Point;
use crate::tiles::scaled;

enum Design {
    Blind(Box<Weights>),
    Nulling(Nulling),
    Eigenmode,
    Beams(EigenBeams),
}

pub(super) struct Downlink {
    design: Design,
    users: usize,
    /// The weights, unless a blind scheme's are sent as they are.
    weights: Vec<Tile>,
    /// `tdma-da`: the true channel of each lane's chosen user.
    chosen: Vec<Tile>,
    path: Path,
}

/// From the symbols to the receivers' outputs.
struct Path {
    scheme: Scheme,
    streams: usize,
    power: f32,
    symbols: Vec<Tile>,
    block: Vec<Tile>,
    /// For each informed receiver, W H: what its antennas hear of its own block.
    effective: Vec<[Tile; 2]>,
    /// `eigen`'s receivers, which are told of the other users' beams too.
    mmse: Vec<Mmse>,
}

impl Downlink {
    pub fn new(point: &Point) -> Self {
        let (scheme, antennas, users) = (point.scheme, point.channel.antennas, point.format.users);
        let design = match scheme {
            Scheme::Zf => Design::Nulling(Nulling::zero_forcing(antennas, users)),
            Scheme::Bd => Design::Nulling(Nulling::block_diagonal(antennas, users)),
            Scheme::Svd => Design::Eigenmode,
            Scheme::Eigen => Design::Beams(EigenBeams::new(antennas, users, point.power())),
            _ => Design::Blind(Box::default()),
        };
        let streams = if scheme == Scheme::TdmaDa { 1 } else { users };
        let tiles = |count| vec![Tile::default(); count];
        let (symbols, block, effective) = (tiles(streams), tiles(antennas), vec![Default::default(); streams]);
        let path = Path { scheme, streams, power: point.power(), symbols, block, effective, mmse: Vec::new() };
        Self { design, users, weights: tiles(streams * antennas), chosen: tiles(antennas), path }
    }
}

impl Link for Downlink {
    fn shape(&self) -> Shape {
        let Path { scheme, streams, .. } = self.path;
        let informed = scheme.receiver_needs_channel();
        Shape { slots: 2, streams, symbols: streams, noise: 2 * streams, first_noise: 0, informed }
    }

    fn outages(&self, _: &[Tile]) -> u64 {
        let weights = match &self.design {
            Design::Blind(all) if self.path.scheme != Scheme::TdmaDa => all.tiles(),
            _ => &self.weights,
        };
        count_zero_lanes(weights, self.path.block.len())
    }

    fn carry_group(&mut self, mut group: Group) {
        let Self { design, users, weights, chosen, path } = self;
        let mut truth = group.truth;
        let weights = match design {
            Design::Blind(_) if !group.given.is_empty() => group.given,
            Design::Blind(all) => {
                let channels = Channels::of_group(*users, path.block.len(), group.known);
                path.scheme.design(&channels, path.power, all).expect("the scheme was checked against the cell");
                if path.scheme == Scheme::TdmaDa {
                    vectorized!(level(), _simd => {
                        pick_served(all, all.tiles(), weights);
                        pick_served(all, truth, chosen);
                    });
                    truth = chosen;
                    weights
                } else {
                    all.tiles()
                }
            }
            Design::Nulling(nulling) => {
                vectorized!(level(), simd => nulling.design(simd, group.known, weights));
                weights
            }
            Design::Eigenmode => {
                vectorized!(level(), simd => strongest_eigenmode(simd, group.known, weights));
                weights
            }
            Design::Beams(beams) => {
                vectorized!(level(), simd => beams.design(simd, group.known, weights));
                weights
            }
        };
        if path.scheme == Scheme::Eigen {
            vectorized!(level(), simd => path.tell_of_beams(simd, weights, truth));
        } else if path.scheme.receiver_needs_channel() {
            vectorized!(level(), simd => path.inform(simd, weights, truth));
        }
        vectorized!(level(), simd => path.carry(simd, weights, truth, &mut group));
    }
}

impl Path {
    #[inline(always)]
    fn inform<S: Simd>(&mut self, simd: S, weights: &[Tile], truth: &[Tile]) {
        let (antennas, identity) = (self.block.len(), Tile::splat([self.power.sqrt().into(), Complex32::ZERO]));
        let users = weights.chunks_exact(antennas).zip(truth.chunks_exact(antennas));
        for ((weights, channel), effective) in users.zip(&mut self.effective) {
            encode(simd, weights, &[identity], &mut self.block);
            *effective = propagate(simd, &self.block, channel, &Default::default());
        }
    }

    #[inline(always)]
    fn tell_of_beams<S: Simd>(&mut self, simd: S, weights: &[Tile], truth: &[Tile]) {
        let (antennas, pilot) = (self.block.len(), Tile::splat([Complex32::ONE; 2]));
        self.mmse.clear();
        self.mmse.resize(self.streams, Mmse::default());
        for (beam, weights) in weights.chunks_exact(antennas).enumerate() {
            encode(simd, weights, &[scaled(simd, &pilot, self.power.sqrt())], &mut self.block);
            for (user, (mmse, channel)) in self.mmse.iter_mut().zip(truth.chunks_exact(antennas)).enumerate() {
                let heard = propagate(simd, &self.block, channel, &Default::default());
                if user == beam { mmse.tell_own(simd, &heard, &pilot) } else { mmse.tell_other(simd, &heard) }
            }
        }
    }

    #[inline(always)]
    fn carry<S: Simd>(&mut self, simd: S, weights: &[Tile], truth: &[Tile], group: &mut Group) {
        let (antennas, streams, amplitude) = (self.block.len(), self.streams, self.power.sqrt());
        let noise = group.noise.as_chunks::<2>().0;
        let mut first = 0;
        while first < group.sent.len() {
            for (to, symbols) in self.symbols.iter_mut().zip(&group.sent[first..]) {
                *to = scaled(simd, symbols, amplitude);
            }
            encode(simd, weights, &self.symbols, &mut self.block);
            for stream in 0..streams {
                let at = first + stream;
                let slots = propagate(simd, &self.block, &truth[stream * antennas..], &noise[at]);
                match self.scheme {
                    Scheme::Zf => group.heard[at] = first_antenna(simd, &slots[0]),
                    Scheme::Svd | Scheme::Bd => {
                        (group.heard[at], group.gains[stream]) = receive_informed(simd, &slots, &self.effective[stream])
                    }
                    Scheme::Eigen => {
                        // The channel holds, so both slots have the first one's gain.
                        (group.heard[at], Tile([group.gains[stream], ..])) = self.mmse[stream].receive(simd, &slots);
                    }
                    _ => group.heard[at] = kernel::combine(simd, &slots[0], &slots[1]),
                }
            }
            first += streams;
        }
    }
}

/// Zero forcing's receiver, whose one antenna hears s1 and then -s2*.
#[inline(always)]
fn first_antenna<S: Simd>(simd: S, slots: &Tile) -> Tile {
    let mut symbols = Tile::default();
    for lane in steps::<S>() {
        Quaternion::load(simd, slots, lane).transpose().store(&mut symbols, lane);
    }
    symbols
}

/// Takes each lane of `picked` from the tiles of the user whom that lane serves.
#[inline(always)]
fn pick_served(weights: &Weights, all: &[Tile], picked: &mut [Tile]) {
    picked.fill(Tile::default());
    for (tiles, snr) in all.chunks_exact(picked.len()).zip(weights.snr()) {
        for (Tile(to), Tile(from)) in picked.iter_mut().zip(tiles) {
            for (to, from) in to.iter_mut().zip(from) {
                for lane in 0..LANES {
                    to[lane] = if snr[lane] > 0.0 { from[lane] } else { to[lane] };
                }
            }
        }
    }
}
