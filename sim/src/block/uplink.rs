//! The schemes in which two-antenna users send plain Alamouti blocks to N receive antennas.

use std::f32::consts::FRAC_1_SQRT_2;

use blindlink_mimo::baseline::{add_block, receive_informed};
use blindlink_mimo::precode::separate;
use blindlink_mimo::{Channels, Precoder, Scheme, Weights};
use blindlink_modem::simd::*;
use blindlink_modem::{Tile, vectorized};
use num_complex::Complex32;

use super::link::{Group, Link, Shape, count_zero_lanes};
use crate::tiles::{product, scaled};
use crate::{Error, Point};

pub(super) struct Uplink {
    scheme: Scheme,
    users: usize,
    power: f32,
    /// By duality, the filters of uplink IC are the weights of `ic`.
    filters: Weights,
    /// What each antenna hears in this step, and heard in the last.
    slots: [Vec<Tile>; 2],
}

impl Uplink {
    pub fn new(point: &Point) -> Result<Self, Error> {
        let (scheme, antennas, modulation) = (point.scheme, point.channel.antennas, point.format.modulation);
        if scheme == Scheme::Differential && modulation.needs_gain() {
            return Err(Error::NeedsPsk(modulation));
        }
        let (filters, slots) = (Weights::default(), vec![Tile::default(); antennas]);
        Ok(Self { scheme, users: point.format.users, power: point.power(), filters, slots: [slots.clone(), slots] })
    }

    /// Each antenna of a user sends at half of that user's P / K.
    fn amplitude(&self) -> f32 {
        (self.power / (2 * self.users) as f32).sqrt()
    }

    #[inline(always)]
    fn alamouti<S: Simd>(&mut self, simd: S, group: &mut Group) {
        let (amplitude, [slots, _]) = (self.amplitude(), &mut self.slots);
        for (step, (sent, heard)) in group.sent.iter().zip(&mut *group.heard).enumerate() {
            add_block(simd, sent, amplitude, group.truth, &group.noise[step * slots.len()..], slots);
            let (symbols, norm) = receive_informed(simd, slots, group.truth);
            (*heard, group.gains[0]) = (symbols, std::array::from_fn(|lane| norm[lane] * amplitude));
        }
    }

    #[inline(always)]
    fn separated<S: Simd>(&mut self, simd: S, group: &mut Group) {
        let (amplitude, users, [slots, sum]) = (self.amplitude(), self.users, &mut self.slots);
        let antennas = slots.len();
        let steps = group.sent.chunks_exact(users).zip(group.heard.chunks_exact_mut(users));
        for ((sent, heard), noise) in steps.zip(group.noise.chunks_exact(antennas)) {
            slots.copy_from_slice(noise);
            for (symbols, channel) in sent.iter().zip(group.truth.chunks_exact(antennas)) {
                add_block(simd, symbols, amplitude, channel, slots, sum);
                std::mem::swap(slots, sum);
            }
            for (heard, filter) in heard.iter_mut().zip(self.filters.tiles().chunks_exact(antennas)) {
                *heard = scaled(simd, &separate(simd, filter, slots), (users as f32).sqrt());
            }
        }
        for (user, gain) in group.gains.iter_mut().enumerate() {
            *gain = self.filters.snr()[user].map(f32::sqrt);
        }
    }

    /// A pass starts with the identity block, and each later block is the last one times A(s1, s2) / sqrt 2.
    #[inline(always)]
    fn differential<S: Simd>(&mut self, simd: S, group: &mut Group) {
        let (amplitude, [now, before]) = (self.power.sqrt(), &mut self.slots);
        let (first_noise, noise) = group.noise.split_at(now.len());
        let mut block = Tile::splat([Complex32::ONE, Complex32::ZERO]);
        add_block(simd, &block, amplitude, group.truth, first_noise, before);
        for ((sent, heard), noise) in group.sent.iter().zip(&mut *group.heard).zip(noise.chunks_exact(now.len())) {
            block = product(simd, &scaled(simd, sent, FRAC_1_SQRT_2), &block);
            add_block(simd, &block, amplitude, group.truth, noise, now);
            *heard = receive_informed(simd, now, before).0;
            std::mem::swap(now, before);
        }
    }
}

impl Link for Uplink {
    fn shape(&self) -> Shape {
        let (users, antennas, differential) = (self.users, self.slots[0].len(), self.scheme == Scheme::Differential);
        let first_noise = if differential { antennas } else { 0 };
        Shape { slots: 2, streams: users, symbols: users, noise: antennas, first_noise, informed: !differential }
    }

    fn outages(&self, truth: &[Tile]) -> u64 {
        let heard_through = if self.scheme == Scheme::UplinkIc { self.filters.tiles() } else { truth };
        count_zero_lanes(heard_through, self.slots[0].len())
    }

    fn carry_group(&mut self, mut group: Group) {
        match self.scheme {
            Scheme::Alamouti => vectorized!(level(), simd => self.alamouti(simd, &mut group)),
            Scheme::Differential => vectorized!(level(), simd => self.differential(simd, &mut group)),
            _ => {
                let channels = Channels::of_group(self.users, self.slots[0].len(), group.known);
                Scheme::Ic.design(&channels, self.power, &mut self.filters).expect("it serves what uplink IC does");
                vectorized!(level(), simd => self.separated(simd, &mut group));
            }
        }
    }
}
