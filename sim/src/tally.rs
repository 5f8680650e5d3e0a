//! What a run counts, and the confidence interval that follows from it.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// The 97.5% point of the normal law.
const NORMAL_975: f64 = 1.959_964;

/// A fade's errors have a longer tail than a gamma law's. This factor on an unseen burst keeps the interval's
/// coverage at 93% or more, on diversity from 2 to 14 and from 4 to 1,024 fades of any length.
const TAIL_MARGIN: f64 = 3.0;

/// Sums over independent fades (or frames) of equal length. Any two add, which is all that threads and shards need.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tally {
    pub fades: u64,
    pub bits: u64,
    pub bit_errors: u64,
    /// The sum over fades of the square of each one's errors.
    pub squared_errors: u128,
    /// Transport blocks, in a coded run.
    pub blocks: u64,
    pub block_errors: u64,
    /// The sum over frames of the blocks lost times the blocks kept. Shards of version 1 lack it, and 0 gives them the
    /// widest interval: that of frames which lose all of their blocks or none.
    #[serde(default)]
    pub lost_times_kept: u64,
    /// The sum of the exact error rates of `theory_terms` channels that were played.
    pub theory_sum: f64,
    pub theory_terms: u64,
    /// Of `outage_trials` equal parts of the users' time, those spent in outage. Shards of version 1 have no trials.
    #[serde(default)]
    pub outages: u64,
    #[serde(default)]
    pub outage_trials: u64,
}

impl Tally {
    pub fn add_fade(&mut self, bits: u64, errors: u64) {
        self.fades += 1;
        self.bits += bits;
        self.bit_errors += errors;
        self.squared_errors += u128::from(errors).pow(2);
    }

    /// The same counts, as one event whose parts share their luck.
    pub fn into_one_fade(self) -> Self {
        let lost_times_kept = self.block_errors * (self.blocks - self.block_errors);
        Self { fades: 1, squared_errors: u128::from(self.bit_errors).pow(2), lost_times_kept, ..self }
    }

    /// The 95% interval of the bit error rate, where one unlucky fade could hold `worst_burst` errors.
    ///
    /// This is Fay and Feuer's gamma interval for a sum of bursts, with the variance measured between fades. Its upper
    /// end allows for one more burst than was seen. That burst's size starts at `worst_burst` and moves to the typical
    /// size as errors are counted, so a run with few errors or none does not claim more than its fades can show.
    /// With long fades, a few of them can hold many errors and still miss the deep one that holds most. So the burst is
    /// also kept near `worst_burst`, in decibels, until the errors are spread over many fades.
    pub fn interval(&self, worst_burst: f64) -> (f64, f64) {
        if self.fades < 2 || self.bits == 0 {
            return (0.0, 1.0);
        }
        let (fades, errors, squares) = (self.fades as f64, self.bit_errors as f64, self.squared_errors as f64);
        let variance = (squares - errors * errors / fades).max(0.0) * fades / (fades - 1.0);
        let (clumping, spread_over) = ((variance / (errors + 1.0) - 1.0).max(0.0), errors * errors / variance.max(1.0));
        let doubt = 2.0 / (2.0 + spread_over);
        let deep_fade = (TAIL_MARGIN * clumping.powf(1.0 - doubt) * worst_burst.powf(doubt)).min(worst_burst);
        let unseen = ((variance + worst_burst) / (errors + 1.0)).max(deep_fade).max(1.0);
        let deviations = student_975(fades - 1.0);
        let low = gamma_quantile(errors, variance, -deviations);
        let high = gamma_quantile(errors + unseen, variance + unseen * unseen, deviations);
        (low / self.bits as f64, (high / self.bits as f64).min(1.0))
    }

    /// The 95% interval of the block error rate.
    ///
    /// A frame's blocks share its fade, so they are worth fewer independent ones: by the ratio of the variance between
    /// frames to the binomial variance (Kish's design effect). This is Wilson's interval, corrected for continuity, on
    /// that many. One more frame that lost everything is counted in, so that a run with few losses trusts its frames
    /// and not its blocks.
    pub fn block_interval(&self) -> (f64, f64) {
        if self.fades < 2 {
            return (0.0, 1.0);
        }
        let (frames, blocks, lost) = (self.fades as f64, self.blocks as f64, self.block_errors as f64);
        let (in_frame, rate) = (blocks / frames, lost / blocks);
        let variance = in_frame * lost - self.lost_times_kept as f64 - lost * lost / frames;
        let design_effect = (variance + in_frame * in_frame) / (lost * (1.0 - rate) + in_frame);
        let independent = blocks / design_effect.clamp(1.0, in_frame.max(1.0));
        let bound = |side: f64| wilson(rate + side * 0.5 / independent, independent, side * NORMAL_975);
        (bound(-1.0), bound(1.0))
    }
}

/// It saturates, since the other may come from a damaged file.
impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.fades = self.fades.saturating_add(other.fades);
        self.bits = self.bits.saturating_add(other.bits);
        self.bit_errors = self.bit_errors.saturating_add(other.bit_errors);
        self.squared_errors = self.squared_errors.saturating_add(other.squared_errors);
        self.blocks = self.blocks.saturating_add(other.blocks);
        self.block_errors = self.block_errors.saturating_add(other.block_errors);
        self.lost_times_kept = self.lost_times_kept.saturating_add(other.lost_times_kept);
        self.outages = self.outages.saturating_add(other.outages);
        self.outage_trials = self.outage_trials.saturating_add(other.outage_trials);
        self.theory_sum += other.theory_sum;
        self.theory_terms = self.theory_terms.saturating_add(other.theory_terms);
    }
}

/// The probability from which a `rate` seen in so many `trials` is `deviations` away.
fn wilson(rate: f64, trials: f64, deviations: f64) -> f64 {
    if !(0.0..=1.0).contains(&rate) {
        return rate.clamp(0.0, 1.0);
    }
    let widening = deviations * deviations / trials;
    let reach = (widening * (rate * (1.0 - rate) + widening / 4.0)).sqrt().copysign(deviations);
    (rate + widening / 2.0 + reach) / (1.0 + widening)
}

/// The quantile of a gamma law that matches `deviations` of a normal one (Wilson and Hilferty).
fn gamma_quantile(mean: f64, variance: f64, deviations: f64) -> f64 {
    if mean == 0.0 {
        return 0.0;
    }
    let spread = variance / (9.0 * mean * mean);
    mean * (1.0 - spread + deviations * spread.sqrt()).max(0.0).powi(3)
}

/// The 97.5% point of Student's t: tabulated where its series in 1 / freedom is poor.
fn student_975(freedom: f64) -> f64 {
    let series = NORMAL_975 + (2.372_3 + (2.822_5 + 2.555_8 / freedom) / freedom) / freedom;
    [12.706, 4.303, 3.182].get(freedom as usize - 1).copied().unwrap_or(series)
}

#[cfg(test)]
mod tests {
    use blindlink_channel::Gaussian;
    use blindlink_mimo::Scheme;
    use blindlink_mimo::theory::{awgn_ber, rayleigh_ber};
    use blindlink_modem::Modulation;

    use super::*;

    fn tally(bits: u64, bursts: impl IntoIterator<Item = u64>) -> Tally {
        let mut tally = Tally::default();
        bursts.into_iter().for_each(|errors| tally.add_fade(bits, errors));
        tally
    }

    #[test]
    fn lone_errors_get_the_exact_poisson_interval() {
        for (errors, low, high) in [(0, 0.0, 3.689), (10, 4.795, 18.39), (100, 81.36, 121.63)] {
            let found = tally(1, (0..100_000).map(|fade| u64::from(fade < errors))).interval(1.0);
            assert!((found.0 * 1e5 - low).abs() <= 0.01 * low, "{found:?}");
            assert!((found.1 * 1e5 - high).abs() <= 0.01 * high, "{found:?}");
        }
    }

    #[test]
    fn a_burst_counts_as_one_event() {
        let lone = tally(100, (0..100_000).map(|fade| u64::from(fade < 10))).interval(1.0);
        let bursts = tally(100, (0..100_000).map(|fade| 40 * u64::from(fade < 10))).interval(50.0);
        assert!((bursts.0 / lone.0 - 40.0).abs() < 0.1 && (40.0..42.0).contains(&(bursts.1 / lone.1)));
    }

    /// `ic` with fades of a whole frame, where one in a hundred or fewer holds most of the errors.
    #[test]
    fn covers_a_rate_that_rests_on_rare_deep_fades() {
        const BITS: u64 = 122_880;
        const RUNS: usize = 2000;
        for (antennas, snr_db, fades) in [(2, 12.0, 4), (2, 20.0, 64), (4, 10.0, 16), (4, 12.0, 64), (4, 14.0, 256)] {
            let truth = rayleigh_ber(Scheme::Ic, Modulation::Qpsk, antennas, 2, 2, snr_db).unwrap();
            let (mut source, mut parts) = (Gaussian::new(1, 0, 0), vec![0.0; 4 * (antennas - 1)]);
            let mut errors = || {
                source.fill(&mut parts);
                let gain = f64::from(parts.iter().map(|part| part * part).sum::<f32>());
                (BITS as f64 * awgn_ber(Modulation::Qpsk, 10f64.powf(snr_db / 10.0) / 4.0 * gain)).round() as u64
            };
            let intervals = (0..RUNS).map(|_| tally(BITS, (0..fades).map(|_| errors())).interval(BITS as f64 / 2.0));
            let misses = intervals.filter(|(low, high)| !(*low..=*high).contains(&truth)).count();
            // 100 are allowed, give or take 10.
            assert!(misses <= 135, "{misses} misses at {snr_db} dB");
        }
    }

    #[test]
    fn few_fades_claim_little() {
        assert_eq!(tally(1000, [7]).interval(500.0), (0.0, 1.0));
        let (low, high) = tally(1000, [0; 100]).interval(500.0);
        assert!(low == 0.0 && (0.018..0.02).contains(&high), "{high}");
    }

    /// Newcombe's example (Statistics in Medicine 17, 1998): 15 of 148 gives 0.0598 to 0.1644.
    #[test]
    fn blocks_that_are_lost_together_count_as_one() {
        for in_frame in [1, 4] {
            let tally = Tally { fades: 148, blocks: 148 * in_frame, block_errors: 15 * in_frame, ..Tally::default() };
            let (low, high) = tally.block_interval();
            assert!((low - 0.0598).abs() < 1e-4 && (high - 0.1644).abs() < 1e-4, "{low} to {high}");
        }
    }

    #[test]
    fn student_matches_its_table() {
        for (freedom, point) in [(1.0, 12.706), (4.0, 2.776), (10.0, 2.228), (100.0, 1.984)] {
            assert!((student_975(freedom) - point).abs() < 0.01);
        }
    }
}
