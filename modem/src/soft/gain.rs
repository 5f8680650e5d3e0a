//! Gains from the received symbols alone.

use std::ops::Range;

use num_complex::Complex32;

use super::noise::axis_energies;
use crate::gain::ColumnGains;
use crate::simd::level;
use crate::{Modulation, Symbols, vectorized};

/// Estimates are held under 40 dB, which keeps a noiseless signal finite.
const MAX_SNR: f32 = 1e4;
/// No gain is taken as under this share of the mean, in power: soft bits of 0 would waste what little is there.
const MIN_RELATIVE_POWER: f32 = 0.02;

/// The symbols that share a gain.
#[derive(Clone, Copy, Debug, Default)]
struct Group {
    symbols: f32,
    energy: f32,
    weight: f32,
    snr: f32,
}

/// Estimates a gain for each group of blocks from its mean power, and weighs the symbols for [`demap`](super::demap).
#[derive(Clone, Debug, Default)]
pub struct GainEstimator {
    groups: Vec<Group>,
    snr: Vec<f32>,
    noise: f32,
    /// Blocks sorted by subcarrier, and how many each has.
    grid: Symbols,
    filled: Vec<usize>,
    subcarriers: ColumnGains,
    /// For each subcarrier, the factor that turns its group's weight into its own, and its SNR.
    corrections: Vec<(f32, f32)>,
}

impl GainEstimator {
    /// Turns each y into y a / n. `groups` numbers the group of each block of two symbols, or is empty where all have
    /// one gain.
    ///
    /// A small group's power is a noisy guide, so it is drawn towards the mean of all, by as much as the spread
    /// between the groups can be put down to chance.
    pub fn weigh(&mut self, modulation: Modulation, noise: f32, groups: &[u32], symbols: &mut [Complex32]) {
        self.groups.clear();
        self.snr.clear();
        if groups.is_empty() {
            let energy = axis_energies(symbols).iter().sum();
            self.groups.push(Group { symbols: symbols.len() as f32, energy, ..Group::default() });
            self.estimate(modulation, noise);
            let Group { weight, snr, .. } = self.groups[0];
            return vectorized!(level(), _simd => {
                bytemuck::cast_slice_mut::<_, f32>(symbols).iter_mut().for_each(|part| *part *= weight);
                self.snr.extend(symbols.iter().map(|_| snr));
            });
        }
        let blocks = symbols.as_chunks_mut::<2>().0;
        self.groups.resize(groups.iter().max().map_or(0, |&last| last as usize + 1), Group::default());
        for ([y1, y2], &group) in blocks.iter().zip(groups) {
            let group = &mut self.groups[group as usize];
            group.symbols += 2.0;
            group.energy += y1.norm_sqr() + y2.norm_sqr();
        }
        self.estimate(modulation, noise);
        for (block, &group) in blocks.iter_mut().zip(groups) {
            let Group { weight, snr, .. } = self.groups[group as usize];
            *block = block.map(|y| y * weight);
            self.snr.extend([snr; 2]);
        }
    }

    /// Gives each subcarrier a gain of its own, in those `blocks` that were just weighed in groups of `span`
    /// subcarriers. `subcarriers` has that of every block that was weighed.
    ///
    /// This takes decisions, so it is done only where they are mostly right. Elsewhere the noise is stronger than the
    /// error of a group's gain, as it is for PSK.
    pub fn follow_subcarriers(
        &mut self,
        modulation: Modulation,
        span: usize,
        subcarriers: &[u32],
        blocks: Range<usize>,
        symbols: &mut [Complex32],
    ) {
        let columns = subcarriers.iter().max().map_or(0, |&last| last as usize + 1);
        let least_snr = decisive_snr(modulation);
        if blocks.len() < columns || self.groups.iter().all(|group| group.snr < least_snr) {
            return;
        }
        let (pairs, subcarriers) = (&mut symbols.as_chunks_mut::<2>().0[blocks.clone()], &subcarriers[blocks.clone()]);
        self.filled.clear();
        self.filled.resize(columns, 0);
        subcarriers.iter().for_each(|&column| self.filled[column as usize] += 1);
        self.grid.reshape(self.filled.iter().max().copied().unwrap_or(0), columns);
        self.grid.clear();
        for (pair, &column) in pairs.iter().zip(subcarriers) {
            let (row, weight) = (&mut self.filled[column as usize], self.groups[column as usize / span].weight);
            *row -= 1;
            self.grid.set(*row * columns + column as usize, pair.map(|y| y * weight.max(f32::MIN_POSITIVE).recip()));
        }
        let gains = self.subcarriers.follow_subcarriers(span, modulation, &self.grid, 0);
        self.corrections.clear();
        self.corrections.extend(gains.iter().enumerate().map(|(column, gain)| {
            let group = self.groups[column / span];
            let (factor, snr) = (gain / self.noise / group.weight, gain * gain / self.noise);
            if snr.max(group.snr) >= least_snr && factor.is_finite() { (factor, snr) } else { (1.0, group.snr) }
        }));
        for ((pair, snr), &column) in pairs.iter_mut().zip(&mut self.snr.as_chunks_mut().0[blocks]).zip(subcarriers) {
            let (factor, own_snr) = self.corrections[column as usize];
            (*pair, *snr) = (pair.map(|y| y * factor), [own_snr; 2]);
        }
    }

    /// a^2 / n for each symbol that was last weighed.
    pub fn snr(&self) -> &[f32] {
        &self.snr
    }

    fn estimate(&mut self, modulation: Modulation, noise: f32) {
        let used = || self.groups.iter().filter(|group| group.symbols > 0.0);
        let symbols: f32 = used().map(|group| group.symbols).sum();
        let received = used().map(|group| group.energy).sum::<f32>() / symbols;
        let noise = noise.max(received / MAX_SNR);
        self.noise = noise;
        let mean = (received - noise).max(MIN_RELATIVE_POWER * noise);
        let ripple = energy_variance(modulation);
        // The variance of |y|^2 for one symbol.
        let scatter = |power: f32| ripple * power * power + 2.0 * power * noise + noise * noise;
        let excess = |group: &Group| group.symbols * (group.energy / group.symbols - received).powi(2) - scatter(mean);
        let spread = (used().map(excess).sum::<f32>() / symbols).max(0.0);
        for group in self.groups.iter_mut().filter(|group| group.symbols > 0.0) {
            let own = group.energy / group.symbols - noise;
            // The lesser power, so that a deep fade among strong groups is believed.
            let trust = spread / (spread + scatter(own.max(0.0).min(mean)) / group.symbols);
            let power = (mean + trust * (own - mean)).max(MIN_RELATIVE_POWER * mean.min(noise));
            // To QAM, an error in the gain is more noise.
            let noise = noise + trust * ripple * power / (4.0 * group.symbols);
            let (weight, snr) = (power.sqrt() / noise, power / noise);
            (group.weight, group.snr) = if weight.is_finite() && snr.is_finite() { (weight, snr) } else { (0.0, 0.0) };
        }
    }
}

/// The SNR from which decisions tell the gain better than a group's power does.
fn decisive_snr(modulation: Modulation) -> f32 {
    match modulation {
        Modulation::Bpsk | Modulation::Qpsk | Modulation::Psk8 => f32::INFINITY,
        Modulation::Qam16 => 8.0,
        Modulation::Qam64 => 25.0,
    }
}

/// The variance of |s|^2.
fn energy_variance(modulation: Modulation) -> f32 {
    match modulation {
        Modulation::Bpsk | Modulation::Qpsk | Modulation::Psk8 => 0.0,
        Modulation::Qam16 => 8.0 / 25.0,
        Modulation::Qam64 => 8.0 / 21.0,
    }
}
