//! `ic-level`: the power of `ic-pa`, shared among the subcarriers so that all have one SNR.
//!
//! `ic-pa` at unit power gives subcarrier s's users one SNR, 1 / t_s. It gets the power min(c t_s, peak) in place of 1,
//! with the largest c that keeps the band's mean within 1. So c is the SNR wherever the peak is not reached.

use blindlink_modem::{LANES, Tile};

use crate::Weights;

/// How far over the mean a subcarrier's power may rise, unless another peak is given. Rayleigh fading hardly ever asks
/// for more, and a notch that does takes a twelfth of the power of 1,200 subcarriers.
pub const DEFAULT_PEAK_DB: f64 = 20.0;

/// Levels each `band` of successive channels of `ic-pa`'s weights. A subcarrier that serves nobody takes no part.
pub(crate) fn level_bands(weights: &mut Weights, band: usize, peak_db: f64) {
    let [count, users, _, antennas] = weights.shape();
    let peak = 10f64.powf(peak_db.max(0.0) / 10.0);
    let mut powers = std::mem::take(&mut weights.powers);
    powers.clear();
    for snrs in weights.snr.chunks_exact(users) {
        // A user in outage has 0, and the others all have the same.
        let snr = |lane: usize| snrs.iter().fold(0f32, |most, snr| most.max(snr[lane]));
        powers.extend((0..LANES).map(snr).map(|snr| if snr > 0.0 { f64::from(snr).recip() } else { 0.0 }));
    }
    for costs in powers[..count].chunks_mut(band) {
        let snr = common_snr(costs, peak);
        costs.iter_mut().for_each(|cost| *cost = (*cost * snr).min(peak));
    }
    powers[count..].fill(0.0);
    let groups = weights.tiles.chunks_exact_mut(users * antennas).zip(weights.snr.chunks_exact_mut(users));
    for ((tiles, snrs), powers) in groups.zip(powers.as_chunks::<LANES>().0) {
        let amplitudes = powers.map(|power| power.sqrt() as f32);
        for plane in tiles.iter_mut().flat_map(|Tile(planes)| planes) {
            *plane = std::array::from_fn(|lane| plane[lane] * amplitudes[lane]);
        }
        for snr in snrs {
            *snr = std::array::from_fn(|lane| ((f64::from(snr[lane]) * powers[lane]) as f32).min(f32::MAX));
        }
    }
    weights.powers = powers;
}

/// The c at which the mean of min(c cost, peak) is 1, or one that takes every cost but 0 to the peak if that is less.
///
/// That mean is concave and piecewise linear in c, so Newton's method from below never overshoots, and ends exactly.
fn common_snr(costs: &[f64], peak: f64) -> f64 {
    let mut snr = 0.0;
    loop {
        let (mut left, mut open_costs) = (costs.len() as f64, 0.0);
        for &cost in costs {
            if snr * cost >= peak { left -= peak } else { open_costs += cost }
        }
        if open_costs == 0.0 || left / open_costs <= snr {
            return snr;
        }
        snr = left / open_costs;
    }
}
