//! `dual-ostbc`. A step is two codewords, whose six symbols fill three tiles.

use blindlink_mimo::baseline::{DualOstbc, propagate};
use blindlink_modem::simd::*;
use blindlink_modem::{LANES, Tile, vectorized};

use super::link::{Group, Link, Shape};
use crate::{Error, Point};

/// The three symbols of a codeword, each as its real and imaginary planes.
type Codeword = [[[f32; LANES]; 2]; DualOstbc::SYMBOLS];
/// Tiles of noise in a codeword: four antennas, of which the last may be unused, hear two pairs of slots.
const NOISE: usize = 8;

pub(super) struct Ostbc {
    code: DualOstbc,
    power: f32,
    block: Vec<Tile>,
    /// The true channel to UE antennas 0 and 1, and to 2 and 3.
    halves: [Vec<Tile>; 2],
}

impl Ostbc {
    pub fn new(point: &Point) -> Result<Self, Error> {
        let (code, block) = (DualOstbc::new(point.ue_antennas)?, vec![Tile::default(); 2 * point.channel.antennas]);
        Ok(Self { code, power: point.power(), block, halves: Default::default() })
    }

    #[inline(always)]
    fn codewords<S: Simd>(&mut self, simd: S, group: &mut Group) {
        let sent: &[Codeword] = bytemuck::cast_slice(group.sent);
        let heard: &mut [Codeword] = bytemuck::cast_slice_mut(group.heard);
        for ((sent, heard), noise) in sent.iter().zip(heard).zip(group.noise.as_chunks::<NOISE>().0) {
            self.code.transmit(simd, sent, self.power, group.known, &mut self.block);
            let mut slots = *noise;
            for (index, pair) in slots.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                let block = &self.block[index / 2 * self.block.len() / 2..];
                *pair = propagate(simd, block, &self.halves[index % 2], pair);
            }
            *heard = self.code.combine(simd, &slots);
        }
    }
}

impl Link for Ostbc {
    fn shape(&self) -> Shape {
        let slots = 2 * DualOstbc::SLOTS as u64;
        Shape { slots, streams: 1, symbols: DualOstbc::SYMBOLS, noise: 2 * NOISE, first_noise: 0, informed: false }
    }

    fn carry_group(&mut self, mut group: Group) {
        for (index, half) in self.halves.iter_mut().enumerate() {
            half.clear();
            half.extend(group.truth[index..].iter().step_by(2));
        }
        vectorized!(level(), simd => self.codewords(simd, &mut group));
    }
}
