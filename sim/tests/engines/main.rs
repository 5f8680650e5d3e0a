//! The simulator against theory, the reference's error rates, and itself.

mod clocks;
mod coverage;
mod curves;
mod frames;
mod precoders;
mod prediction;
mod repeatability;
mod rivals;

use blindlink_mimo::Scheme;
use blindlink_modem::Modulation;
use blindlink_sim::{Measurement, Point, Stop, measure};

/// QPSK with four antennas and two users.
fn usual(scheme: Scheme, snr_db: f64) -> Point {
    Point::new(scheme, Modulation::Qpsk, 4, 2, snr_db)
}

fn run(point: &Point, bits: u64) -> Measurement {
    measure(point, &Stop::bits(bits), 1).unwrap()
}

fn standard_error(found: &Measurement) -> f64 {
    (found.ber_high - found.ber_low) / (2.0 * 1.96)
}

/// Holds `found` within 4.5 standard errors of `expected`, which is itself uncertain by `margin`.
#[track_caller]
fn assert_meets(found: &Measurement, expected: f64, margin: f64, case: impl std::fmt::Debug) {
    let tolerance = 4.5 * standard_error(found) + margin;
    assert!(tolerance < 0.3 * expected, "{case:?}: too few errors to tell, {found:?}");
    assert!((found.ber - expected).abs() <= tolerance, "{case:?}: expected {expected:e}, {found:?}");
}
