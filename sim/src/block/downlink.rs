//! The schemes in which the base station precodes Alamouti blocks for UEs with two antennas.

use blindlink_mimo::Scheme;
use blindlink_mimo::baseline::{Nulling, propagate, receive_informed, strongest_eigenmode};
use blindlink_mimo::precode::{Precoder, encode};
use blindlink_modem::kernel::{self, Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile, vectorized};
use num_complex::Complex32;

use super::link::{Group, Link, Shape, count_zero_lanes};
use crate::Point;
use crate::tiles::scaled;

enum Design {
    Dual(Box<Precoder>),
    Nulling(Nulling),
    Eigenmode,
}

pub(super) struct Downlink {
    design: Design,
    /// The weights, unless a [`Precoder`] holds them all.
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
}

impl Downlink {
    pub fn new(point: &Point) -> Result<Self, String> {
        let (scheme, antennas, users) = (point.scheme, point.channel.antennas, point.format.users);
        let design = match scheme {
            Scheme::Zf => Design::Nulling(Nulling::zero_forcing(antennas, users)),
            Scheme::Bd => Design::Nulling(Nulling::block_diagonal(antennas, users)),
            Scheme::Svd => Design::Eigenmode,
            _ => Design::Dual(Box::new(Precoder::new(scheme, antennas)?)),
        };
        let streams = if scheme == Scheme::TdmaDa { 1 } else { users };
        let tiles = |count| vec![Tile::default(); count];
        let (symbols, block, effective) = (tiles(streams), tiles(antennas), vec![Default::default(); streams]);
        let path = Path { scheme, streams, power: point.power(), symbols, block, effective };
        Ok(Self { design, weights: tiles(streams * antennas), chosen: tiles(antennas), path })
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
            Design::Dual(precoder) if self.path.scheme != Scheme::TdmaDa => precoder.weights(),
            _ => &self.weights,
        };
        count_zero_lanes(weights, self.path.block.len())
    }

    fn carry_group(&mut self, mut group: Group) {
        let Self { design, weights, chosen, path } = self;
        let mut truth = group.truth;
        let weights = match design {
            Design::Dual(precoder) => {
                precoder.design(level(), group.known, path.power);
                if path.scheme == Scheme::TdmaDa {
                    vectorized!(level(), _simd => {
                        pick_served(precoder, precoder.weights(), weights);
                        pick_served(precoder, truth, chosen);
                    });
                    truth = chosen;
                    weights
                } else {
                    precoder.weights()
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
        };
        if path.scheme.receiver_needs_channel() {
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
fn pick_served(precoder: &Precoder, all: &[Tile], picked: &mut [Tile]) {
    picked.fill(Tile::default());
    for (user, tiles) in all.chunks_exact(picked.len()).enumerate() {
        let served = u32::from(precoder.served(user));
        for (Tile(to), Tile(from)) in picked.iter_mut().zip(tiles) {
            for (to, from) in to.iter_mut().zip(from) {
                for lane in 0..LANES {
                    to[lane] = if served & 1 << lane != 0 { from[lane] } else { to[lane] };
                }
            }
        }
    }
}
