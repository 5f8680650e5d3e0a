//! A frequency response as paths, so that any signal can be sent through it.

use blindlink_modem::Fft;
use blindlink_trace::{DelayLayout, PathShape, Paths, Trace};
use num_complex::Complex32;

use super::RadioConfig;
use crate::error::{ConfigError, require, within};

/// A first path with no gain at all would count as unused, and the others would move up to take its place.
const LEAST_SHARE: f32 = 1e-9;

/// The paths that have exactly this response at its subcarriers, and their [`lead_s`](RadioConfig::lead_s).
///
/// The S subcarriers rise in even steps, with number S/2 (from 0) at the carrier. Outside their band the response repeats.
pub fn response_as_paths(trace: &Trace, spacing_khz: f64) -> Result<(Paths, f64), ConfigError> {
    within("trace-spacing-khz", spacing_khz, RadioConfig::TRACE_SPACING_KHZ)?;
    let (shape, count) = (trace.shape(), trace.shape().subcarriers);
    require!(
        count <= Paths::MAX_PATHS,
        Conflict("trace"),
        "the trace has {count} subcarriers, past the limit of {}: keep every second one, at twice the spacing",
        Paths::MAX_PATHS
    );
    // A trace has room for two antennas at each UE, even if its file has one.
    let ue_antennas = 1 + usize::from(trace.coefficients().chunks_exact(2).any(|pair| pair[1] != Complex32::ZERO));
    let shape = PathShape { time: shape.time, users: shape.users, antennas: shape.antennas, ue_antennas, paths: count };
    // The inverse transform spreads a path to both sides, so some of its taps stand for times before the first arrival.
    let early = count / 4;
    let (mut inverse, mut gains) = (Fft::inverse(count), vec![Complex32::ZERO; shape.lengths().iter().product()]);
    for ([time, user, bs, ue], taps) in shape.links().zip(gains.chunks_exact_mut(count)) {
        for (subcarrier, tap) in taps.iter_mut().enumerate() {
            *tap = trace.matrix(time, subcarrier)[(user * shape.antennas + bs) * 2 + ue] / count as f32;
        }
        taps.rotate_left(count / 2);
        inverse.in_place(taps);
        taps.rotate_right(early);
        if taps[0] == Complex32::ZERO {
            taps[0] = (LEAST_SHARE * taps.iter().map(Complex32::l1_norm).sum::<f32>()).into();
        }
    }
    let step_s = 1e-3 / (count as f64 * spacing_khz);
    let delays_s: Vec<_> = (0..shape.users * count).map(|path| (path % count) as f64 * step_s).collect();
    let paths = Paths::new(shape, gains, &delays_s, DelayLayout::default())
        .map_err(|error| ConfigError::Conflict { setting: "trace", reason: error.to_string() })?;
    Ok((paths, early as f64 * step_s))
}
