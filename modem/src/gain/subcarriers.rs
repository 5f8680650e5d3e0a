//! QAM's gain across the subcarriers of OFDM, where it never holds still.
//!
//! One subcarrier has too few symbols for a gain of its own, so each takes that of a window centred on it, in which
//! a slope cancels. A sharp fade or a step defeats any window. There a subcarrier's symbols fit the constellation far
//! better at some other gain, and it takes that one.

use super::{ColumnGains, refinements, sum};
use crate::{Modulation, Symbols};

/// The blocks on each side of a subcarrier that a fit to decisions wants. The noise of such a fit costs 0.05 dB.
const BLOCKS_EACH_SIDE: f32 = 16.0;
/// The log-likelihood ratio by which a subcarrier's own gain must beat its window's, so that noise seldom does.
const EVIDENCE: f32 = 7.0;
/// The gains that are tried lie within a factor of exp(this) of the root of a subcarrier's power, which errs by 8%.
const SEARCH_RANGE: f32 = 0.3;
/// Single precision cannot tell fits apart that differ by less than this share of the energy.
const RESOLUTION: f32 = 1e-6;

#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    /// The two sums over all subcarriers below each.
    totals: Vec<[f64; 2]>,
    energy: Vec<f32>,
    amplitude: Vec<f32>,
    /// The gain that fits best so far, and the squared error that another must beat.
    best_gain: Vec<f32>,
    best_error: Vec<f32>,
}

impl ColumnGains {
    /// Gives each subcarrier's gain. The widest window has `span` subcarriers, or one more.
    pub fn follow_subcarriers(
        &mut self,
        span: usize,
        modulation: Modulation,
        symbols: &Symbols,
        first: usize,
    ) -> &[f32] {
        let columns = symbols.columns();
        self.resize(columns);
        self.sum_columns(modulation, symbols, first, false);
        let (energy, counts) = (&self.numerator.as_flattened()[..columns], &self.denominator.as_flattened()[..columns]);
        energy.clone_into(&mut self.band.energy);
        self.band.amplitude.clear();
        self.band.amplitude.extend(energy.iter().zip(counts).map(|(energy, count)| (energy / count).sqrt()));
        let blocks_each = (sum(counts) / (2 * columns) as f32).max(1.0);

        self.fit_windows(columns, span / 2);
        self.gains.as_flattened_mut().iter_mut().for_each(|power| *power = power.sqrt());
        // Decisions say far more than power does, so their window can be narrower.
        let reach = ((BLOCKS_EACH_SIDE / blocks_each) as usize).clamp(span / 6, span / 2);
        for _ in 0..refinements(modulation) {
            self.sum_columns(modulation, symbols, first, true);
            self.fit_windows(columns, reach);
        }
        self.search(modulation, symbols, first, blocks_each);
        &self.band.best_gain
    }

    /// Sets each gain to the ratio of the two sums over the subcarriers within `reach`.
    fn fit_windows(&mut self, columns: usize, reach: usize) {
        let (totals, mut total) = (&mut self.band.totals, [0.0; 2]);
        let terms = self.numerator.as_flattened()[..columns].iter().zip(self.denominator.as_flattened());
        let reach = reach.min(columns);
        totals.clear();
        totals.resize(reach + 1, total);
        totals.extend(terms.map(|(&numerator, &denominator)| {
            total = [total[0] + f64::from(numerator), total[1] + f64::from(denominator)];
            total
        }));
        totals.resize(columns + 2 * reach + 1, total);
        for (gain, (low, high)) in
            self.gains.as_flattened_mut().iter_mut().zip(totals.iter().zip(&totals[2 * reach + 1..]))
        {
            *gain = (high[0] - low[0]) as f32 / ((high[1] - low[1]) as f32).max(f32::MIN_POSITIVE);
        }
    }

    /// Tries other gains on each subcarrier alone, in steps so small that one of them gives the right decisions.
    fn search(&mut self, modulation: Modulation, symbols: &Symbols, first: usize, blocks_each: f32) {
        // In noise of unknown power, a fit to n real values has a likelihood of error^(-(n - 1) / 2).
        let handicap = (-2.0 * EVIDENCE / (4.0 * blocks_each - 1.0)).exp();
        self.sum_columns(modulation, symbols, first, true);
        let band = &mut self.band;
        self.gains.as_flattened()[..band.energy.len()].clone_into(&mut band.best_gain);
        let sums = self.numerator.as_flattened().iter().zip(self.denominator.as_flattened());
        band.best_error.clear();
        band.best_error.extend(sums.zip(&band.energy).map(|((numerator, denominator), energy)| {
            (energy - numerator * numerator / denominator) * handicap - RESOLUTION * energy
        }));
        let steps: i8 = if modulation == Modulation::Qam64 { 4 } else { 2 };
        for step in -steps..=steps {
            let factor = (SEARCH_RANGE * f32::from(step) / f32::from(steps)).exp();
            let gains = self.gains.as_flattened_mut().iter_mut();
            gains.zip(&self.band.amplitude).for_each(|(gain, amplitude)| *gain = amplitude * factor);
            self.sum_columns(modulation, symbols, first, true);
            let sums = self.numerator.as_flattened().iter().zip(self.denominator.as_flattened());
            let best = self.band.best_gain.iter_mut().zip(&mut self.band.best_error);
            for (((numerator, denominator), energy), (best_gain, best_error)) in sums.zip(&self.band.energy).zip(best) {
                let gain = numerator / denominator;
                let error = energy - numerator * gain;
                (*best_gain, *best_error) = if error < *best_error { (gain, error) } else { (*best_gain, *best_error) };
            }
        }
        self.gains.as_flattened_mut()[..symbols.columns()].copy_from_slice(&self.band.best_gain);
    }
}
