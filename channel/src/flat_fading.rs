//! Block fading, sixteen coherence intervals at a time.

use std::sync::Arc;

use blindlink_modem::simd::level;
use blindlink_modem::{LANES, Tile, vectorized};
use blindlink_trace::Trace;
use num_complex::Complex32;

use crate::error::{ConfigError, require, within};
use crate::geometry::{Coefficient, Dimensions, Geometry, MAX_UE_ANTENNAS};
use crate::knowledge::{Knowledge, View};
use crate::{ChannelConfig, Effect, Gaussian, Model};

/// Draws independent flat channels, one in each lane of a [`Tile`].
///
/// A *group* is the tiles of sixteen channels, as `[user][base-station antenna][pair of UE antennas]`. With an odd
/// number of UE antennas, the last pair's second half is padding, to be ignored.
///
/// The oscillator offsets of the configuration are not part of the matrices: they are for the caller to apply.
#[derive(Clone, Debug)]
pub struct FlatFading {
    geometry: Geometry,
    pub(crate) knowledge: Knowledge,
    trace: Option<Arc<Trace>>,
    scattered: f32,
    direct: f32,
    white: bool,
}

impl FlatFading {
    /// Fails where the channel is not flat block fading, or the configuration is wrong in itself.
    pub fn new(config: &ChannelConfig, users: usize, ue_antennas: usize) -> Result<Self, ConfigError> {
        config.check_settings()?;
        config.check_users(users)?;
        config.model.check_flat()?;
        for (setting, effect) in config.effects() {
            require!(
                effect != Effect::Motion,
                Conflict(setting),
                "this scheme is simulated on block fading only: drop `{setting}`"
            );
        }
        require!(
            ue_antennas == 2 || !matches!(config.model, Model::Trace(_)),
            Conflict("ue-antennas"),
            "`ue-antennas` is {ue_antennas}, but a trace's users have 2"
        );
        within("ue-antennas", ue_antennas as f64, 1.0..=MAX_UE_ANTENNAS as f64)?;
        Ok(Self::build(config, Dimensions::of_cell(users, config.antennas, ue_antennas)))
    }

    /// `config` is flat block fading, and has passed its check.
    pub(crate) fn build(config: &ChannelConfig, dimensions: Dimensions) -> Self {
        let trace = if let Model::Trace(trace) = &config.model { Some(Arc::clone(trace)) } else { None };
        let geometry = Geometry::new(config, dimensions);
        let tap = config.taps()[0];
        Self {
            white: geometry.is_white() && tap.direct == 0.0,
            geometry,
            knowledge: Knowledge::new(config, dimensions),
            trace,
            scattered: tap.scattered.sqrt() as f32,
            direct: tap.direct.sqrt() as f32,
        }
    }

    /// The tiles in a group.
    pub fn tiles(&self) -> usize {
        self.geometry.dimensions.coefficients() / 2
    }

    /// Whether [`Self::impair`] changes nothing.
    pub fn is_known_exactly(&self) -> bool {
        self.knowledge.sees_exactly(View::Known)
    }

    /// Fills whole groups with the channels of the coherence intervals from `first_interval` on.
    ///
    /// A model draws from `source`. A trace plays its matrices in order, one for each interval, and loops.
    pub fn draw(&self, source: &mut Gaussian, first_interval: u64, groups: &mut [Tile]) {
        let count = self.trace.as_ref().map_or(1, |trace| trace.shape().matrices());
        let first = (first_interval % count as u64) as usize;
        self.draw_picked(source, (first..count).chain((0..count).cycle()), groups);
    }

    /// As [`Self::draw`], but a trace plays the matrices that `picks` numbers.
    pub fn draw_picked(&self, source: &mut Gaussian, picks: impl Iterator<Item = usize>, groups: &mut [Tile]) {
        match &self.trace {
            Some(trace) => self.play(trace, picks, groups),
            None if self.scattered == 0.0 => groups.fill(Tile::default()),
            None => source.fill_tiles(groups),
        }
        if !self.white {
            vectorized!(level(), _simd => {
                for group in groups.chunks_exact_mut(self.tiles()) {
                    self.geometry.shape(coefficients(group), self.scattered, Complex32::from(self.direct));
                }
            });
        }
    }

    /// Turns whole groups of true channels into what the base station is told: with the chains' mismatch and the
    /// knowledge error, or unrelated for [`Csit::None`](crate::Csit::None).
    pub fn impair(&self, source: &mut Gaussian, groups: &mut [Tile]) {
        for group in groups.chunks_exact_mut(self.tiles()) {
            self.knowledge.add_mismatch(source, coefficients(group));
        }
        self.knowledge.add_error(source, 1.0, coefficients(groups));
    }

    fn play(&self, trace: &Trace, picks: impl Iterator<Item = usize>, groups: &mut [Tile]) {
        let (pairs, size) = (trace.coefficients().as_chunks::<2>().0, self.tiles());
        let mut matrices = picks.map(|pick| &pairs[pick * size..][..size]);
        for group in groups.chunks_exact_mut(self.tiles()) {
            for (lane, matrix) in matrices.by_ref().take(LANES).enumerate() {
                group.iter_mut().zip(matrix).for_each(|(tile, &pair)| tile.set(lane, pair));
            }
        }
    }
}

pub(crate) fn coefficients(tiles: &mut [Tile]) -> &mut [Coefficient<LANES>] {
    bytemuck::cast_slice_mut(tiles)
}
