//! The channels of a few groups of fades: as they are, and as the base station knows them.

use blindlink_channel::{Csit, FlatFading, Gaussian};
use blindlink_mimo::Scheme;
use blindlink_modem::kernel::{Quaternion, steps};
use blindlink_modem::simd::*;
use blindlink_modem::{Tile, vectorized};
use num_complex::Complex32;

use crate::order::Shuffle;
use crate::{Error, Point};

pub(super) struct Fades {
    fading: FlatFading,
    /// The order of a trace's matrices.
    order: Shuffle,
    /// The RMS error of a least-squares estimate from the pilots; 0 without sounding.
    sounding_error: f32,
    oscillator: Complex32,
    /// `[group][user][antenna]`.
    pub truth: Vec<Tile>,
    /// Empty where the base station knows just what the downlink plays.
    impaired: Vec<Tile>,
}

impl Fades {
    /// An `informed` receiver is told its oscillator's phase.
    pub fn new(point: &Point, informed: bool) -> Result<Self, Error> {
        let (format, mut channel) = (&point.format, point.channel.clone());
        if point.scheme == Scheme::UplinkIc {
            // The uplink is received through the very chains that sounded it.
            (channel.mismatch_gain_db, channel.mismatch_phase_deg) = (0.0, 0.0);
        }
        // Each UE antenna's pilots have the energy P / K / 2 in each of K times `pilot_slots` slots.
        let pilot_energy = point.power() * format.pilot_slots as f32 / 2.0;
        let matrices = channel.trace_coverage(format, 0).map_or(1, |trace| trace.matrices);
        Ok(Self {
            fading: FlatFading::new(&channel, format.users, point.ue_antennas)?,
            order: Shuffle::new(matrices, channel.seed),
            sounding_error: if channel.csit == Csit::Sounded { pilot_energy.sqrt().recip() } else { 0.0 },
            oscillator: Complex32::cis(if informed { 0.0 } else { channel.phase_offset_deg.to_radians() as f32 }),
            truth: Vec::new(),
            impaired: Vec::new(),
        })
    }

    /// The tiles in a group.
    pub fn tiles(&self) -> usize {
        self.fading.tiles()
    }

    /// Draws the truth for so many groups, from the fade with the number `first` on.
    pub fn draw(&mut self, source: &mut Gaussian, first: u64, groups: usize) {
        self.truth.resize(groups * self.tiles(), Tile::default());
        self.fading.draw_picked(source, self.order.looped(first), &mut self.truth);
    }

    /// Makes what is [known](Self::known) of the truth, and turns the truth by the oscillator.
    pub fn impair(&mut self, source: &mut Gaussian) {
        if self.fading.is_known_exactly() && self.sounding_error == 0.0 && self.oscillator == Complex32::ONE {
            return;
        }
        self.impaired.clone_from(&self.truth);
        self.fading.impair(source, &mut self.impaired);
        vectorized!(level(), simd => self.sound_and_turn(simd, source));
    }

    pub fn known(&self) -> &[Tile] {
        if self.impaired.is_empty() { &self.truth } else { &self.impaired }
    }

    #[inline(always)]
    fn sound_and_turn<S: Simd>(&mut self, simd: S, source: &mut Gaussian) {
        let turn = Tile::splat([self.oscillator, Complex32::ZERO]);
        for (truth, known) in self.truth.iter_mut().zip(&mut self.impaired) {
            let error = if self.sounding_error > 0.0 { source.tile(simd) } else { Tile::default() };
            for lane in steps::<S>() {
                let error = Quaternion::load(simd, &error, lane).scale(S::f32s::splat(simd, self.sounding_error));
                (Quaternion::load(simd, known, lane) + error).store(known, lane);
                (Quaternion::load(simd, &turn, lane) * Quaternion::load(simd, truth, lane)).store(truth, lane);
            }
        }
    }
}
