//! The error rate to expect from a trace, from the symbol SNRs that the base station's own precoder predicts.

use blindlink_mimo::{Channels, Precoder, Scheme, Weights, theory};
use blindlink_modem::{LANES, Modulation};
use blindlink_trace::Trace;
use serde::Serialize;

use crate::Error;

/// What to expect of a trace, with the channel known.
#[derive(Debug, Serialize)]
pub struct Forecast {
    /// `ic`, or `dual-alamouti` for one user.
    pub scheme: &'static str,
    /// The base station's antennas that are played.
    pub antennas: usize,
    /// The constellation.
    pub modulation: &'static str,
    /// The users that are played.
    pub users: Vec<Separation>,
    /// One for each SNR.
    pub points: Vec<ExpectedBer>,
}

/// What cancelling the other users costs one of them.
#[derive(Debug, Serialize)]
pub struct Separation {
    /// The user's place in the trace.
    pub id: usize,
    /// The energy of its channel over the gain that is left, each summed over the trace.
    pub loss_db: f64,
    /// The share of the matrices in which it is in outage.
    pub outage: f64,
}

/// The error rate at one SNR.
#[derive(Debug, Serialize)]
pub struct ExpectedBer {
    /// The total transmit power over the noise.
    pub snr_db: f64,
    /// The mean over the matrices and the users.
    pub ber: f64,
    /// The same cell on i.i.d. Rayleigh fading.
    pub rayleigh: Option<f64>,
}

#[derive(Clone, Default)]
struct UserSums {
    gain: f64,
    outages: usize,
}

impl Forecast {
    /// Averages over all the matrices of `trace`, which holds just the antennas and users to be played.
    pub(super) fn new(trace: &Trace, modulation: Modulation, snrs_db: &[f64]) -> Result<Self, Error> {
        let shape = trace.shape();
        let (antennas, users) = (shape.antennas, shape.users);
        let scheme = if users == 1 { Scheme::DualAlamouti } else { Scheme::Ic };
        scheme.validate(antennas, users).map_err(Error::refused)?;
        let table = theory::BerTable::new(modulation);
        let powers: Vec<f32> = snrs_db.iter().map(|snr_db| 10f64.powf(snr_db / 10.0) as f32).collect();

        let mut weights = Weights::default();
        let mut sums = vec![UserSums::default(); users];
        let mut errors = vec![0.0; powers.len()];
        for group in trace.coefficients().chunks(LANES * 2 * users * antennas) {
            let channels = Channels::new(users, antennas, group).map_err(Error::refused)?;
            // These schemes' weights do not depend on the power, so one design serves every SNR.
            scheme.design(&channels, 1.0, &mut weights).map_err(Error::refused)?;
            for (user, sums) in sums.iter_mut().enumerate() {
                for &snr in &weights.snr()[user][..channels.count()] {
                    sums.gain += 2.0 * users as f64 * f64::from(snr);
                    sums.outages += usize::from(snr == 0.0);
                    errors.iter_mut().zip(&powers).for_each(|(errors, power)| *errors += table.ber(snr * power));
                }
            }
        }

        let matrices = shape.matrices() as f64;
        let separations = sums.iter().zip(trace.user_powers()).enumerate().map(|(id, (sums, power))| {
            let energy = power * 2.0 * antennas as f64 * matrices;
            Separation { id, loss_db: 10.0 * (energy / sums.gain).log10(), outage: sums.outages as f64 / matrices }
        });
        let points = snrs_db.iter().zip(errors).map(|(&snr_db, errors)| ExpectedBer {
            snr_db,
            ber: errors / (matrices * users as f64),
            rayleigh: theory::rayleigh_ber(scheme, modulation, antennas, users, 2, snr_db),
        });
        Ok(Self {
            scheme: scheme.name(),
            antennas,
            modulation: modulation.name(),
            users: separations.collect(),
            points: points.collect(),
        })
    }
}
