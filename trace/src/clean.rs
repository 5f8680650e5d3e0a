//! Drops the subcarriers and snapshots that cannot be played.

use crate::error::{Result, refuse};
use crate::limits::{check_memory, zeroed};
use crate::options::LoadOptions;
use crate::trace::{Trace, energy};

/// Guard bands and DC hold noise or nothing: a subcarrier this far below the median one is taken for such a bin.
const WEAK_BELOW_MEDIAN_DB: f64 = 20.0;

/// Drops the subcarriers that are never finite or are weak, and then the snapshots that are not finite throughout.
pub(crate) fn clean(mut trace: Trace, options: &LoadOptions) -> Result<Trace> {
    let (powers, all_finite) = subcarrier_powers(&trace)?;
    let usable = if options.for_radios {
        zero_unknown_subcarriers(&mut trace, &powers);
        (0..powers.len()).collect()
    } else {
        usable_subcarriers(&powers, &mut trace.notes)?
    };
    if all_finite && usable.len() == powers.len() {
        return Ok(trace);
    }
    let (old, len) = (trace.shape, trace.shape.matrix_len());
    let mut snapshots = 0;
    for time in 0..old.time {
        if !usable.iter().all(|&subcarrier| trace.matrix(time, subcarrier).iter().all(|h| h.is_finite())) {
            continue;
        }
        for (place, subcarrier) in usable.iter().enumerate() {
            let from = (time * old.subcarriers + subcarrier) * len;
            trace.coefficients.copy_within(from..from + len, (snapshots * usable.len() + place) * len);
        }
        snapshots += 1;
    }
    if snapshots == 0 {
        refuse!("every snapshot holds a value that is not finite (NaN or infinity); fill or remove those values");
    }
    if snapshots < old.time {
        let dropped = old.time - snapshots;
        trace.notes.push(format!("dropped {dropped} of {} snapshots: they hold a non-finite value", old.time));
    }
    (trace.shape.time, trace.shape.subcarriers) = (snapshots, usable.len());
    trace.coefficients.truncate(trace.shape.matrices() * len);
    Ok(trace)
}

/// For where a subcarrier's place is its frequency, so that none can be dropped.
fn zero_unknown_subcarriers(trace: &mut Trace, powers: &[f64]) {
    let matrices = trace.coefficients.chunks_exact_mut(trace.shape.matrix_len()).zip(powers.iter().cycle());
    matrices.filter(|(_, power)| power.is_nan()).for_each(|(matrix, _)| matrix.fill(0.0.into()));
    let dead = powers.iter().filter(|&&power| power.is_nan() || power == 0.0).count();
    if dead > 0 {
        trace.notes.push(format!("{dead} of {} subcarriers are zero or never finite, and pass nothing", powers.len()));
    }
}

/// Each subcarrier's mean energy over its finite matrices (NaN if it has none), and whether all matrices are finite.
fn subcarrier_powers(trace: &Trace) -> Result<(Vec<f64>, bool)> {
    let shape = trace.shape;
    let mut powers = zeroed::<f64>(shape.subcarriers)?;
    let mut counts = zeroed::<usize>(shape.subcarriers)?;
    for (matrix, subcarrier) in trace.coefficients.chunks_exact(shape.matrix_len()).zip((0..shape.subcarriers).cycle())
    {
        let energy = energy(matrix);
        if energy.is_finite() {
            powers[subcarrier] += energy;
            counts[subcarrier] += 1;
        }
    }
    powers.iter_mut().zip(&counts).for_each(|(power, &count)| *power /= count as f64);
    Ok((powers, counts.iter().all(|&count| count == shape.time)))
}

fn usable_subcarriers(powers: &[f64], notes: &mut Vec<String>) -> Result<Vec<usize>> {
    check_memory(4 * size_of_val(powers) as u64)?;
    let mut sorted: Vec<f64> = powers.iter().copied().filter(|power| power.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    match sorted.last() {
        None => refuse!("every matrix holds a value that is not finite (NaN or infinity); fill or remove those values"),
        Some(0.0) => refuse!("every coefficient is zero, so there is no channel to play"),
        Some(_) => {}
    }
    let median = sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]);
    let floor = (median * 10f64.powf(-WEAK_BELOW_MEDIAN_DB / 10.0)).max(f64::MIN_POSITIVE);
    let usable: Vec<usize> = (0..powers.len()).filter(|&subcarrier| powers[subcarrier] >= floor).collect();
    let weak = format!("they are more than {WEAK_BELOW_MEDIAN_DB} dB below the median subcarrier");
    for (dropped, why) in [(powers.len() - sorted.len(), "they are never finite"), (sorted.len() - usable.len(), &weak)]
    {
        if dropped > 0 {
            notes.push(format!("dropped {dropped} of {} subcarriers: {why}", powers.len()));
        }
    }
    Ok(usable)
}
