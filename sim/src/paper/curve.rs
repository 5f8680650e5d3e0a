//! One scheme's error rate over SNR, in the paper's setting.

use blindlink_mimo::Scheme;
use blindlink_modem::Modulation;

use crate::{Error, Measurement, Point, Simulation, Stop};

/// A curve ends before it falls below this, since a point's cost is in proportion to 1 / BER.
pub(super) const LOWEST_BER: f64 = 1e-5;
const HIGHEST_SNR_DB: u8 = 24;
const STEP_DB: usize = 2;
const USERS: usize = 2;

const FEWEST_ERRORS: f64 = 1000.0;
/// Where errors come cheaply, a point gathers as many as this many bits should hold, up to `MOST_ERRORS`. The gaps
/// between curves at a rate of 1e-3 are then good to about 0.02 dB.
const CHEAP_BITS: f64 = 2e7;
const MOST_ERRORS: f64 = 30_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Case {
    scheme: Scheme,
    antennas: usize,
    modulation: Modulation,
}

impl Case {
    pub const fn new(scheme: Scheme, antennas: usize, modulation: Modulation) -> Self {
        Self { scheme, antennas, modulation }
    }

    pub fn theory(self, snr_db: f64) -> Option<f64> {
        self.point(snr_db).closed_form()
    }

    pub fn find_in(self, curves: &[Curve]) -> Option<&Curve> {
        curves.iter().find(|curve| curve.case == self)
    }

    pub fn point(self, snr_db: f64) -> Point {
        Point::new(self.scheme, self.modulation, self.antennas, USERS, snr_db)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Curve {
    pub case: Case,
    /// Each with its SNR in dB.
    pub points: Vec<(f64, Measurement)>,
}

/// An SNR read between two simulated points.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub snr_db: f64,
    pub fewest_errors: u64,
}

impl Curve {
    pub fn simulate(case: Case, seed: u64, threads: usize) -> Result<Self, Error> {
        let mut points: Vec<(f64, Measurement)> = Vec::new();
        for snr_db in (0..=HIGHEST_SNR_DB).step_by(STEP_DB).map(f64::from) {
            let expected = case.theory(snr_db).unwrap_or(match &points[..] {
                [.., (_, before), (_, last)] => last.ber * last.ber / before.ber,
                _ => 0.5,
            });
            if expected < LOWEST_BER {
                break;
            }
            let mut point = case.point(snr_db);
            point.channel.seed = seed;
            let errors = (expected * CHEAP_BITS).clamp(FEWEST_ERRORS, MOST_ERRORS) as u64;
            points.push((snr_db, Simulation::new(&point).threads(threads).measure(&Stop::errors(errors))?));
        }
        Ok(Self { case, points })
    }

    /// The SNR at which the points reach `ber`, along straight lines in the logarithm of the rate.
    pub fn snr_db_at(&self, ber: f64) -> Option<Reading> {
        let [(above_db, above), (below_db, below)] =
            self.points.array_windows().find(|[(_, above), (_, below)]| above.ber >= ber && ber > below.ber)?;
        let share = (above.ber / ber).ln() / (above.ber / below.ber).ln();
        Some(Reading {
            snr_db: above_db + share * (below_db - above_db),
            fewest_errors: above.bit_errors.min(below.bit_errors),
        })
    }
}
