//! Exact bit error rates, with perfect channel knowledge and QAM's gain known.
//!
//! ```
//! use blindlink_mimo::{Scheme, theory};
//! use blindlink_modem::Modulation;
//!
//! let curve = |snr_db| theory::rayleigh_ber(Scheme::Ic, Modulation::Qpsk, 4, 2, 2, snr_db);
//! let needed_db = theory::snr_db_at(1e-3, curve).unwrap();
//! assert!((curve(needed_db).unwrap() - 1e-3).abs() < 1e-9);
//! ```

mod awgn;
mod curve;
mod gain_law;

use blindlink_modem::Modulation;

#[doc(hidden)]
pub use awgn::BerTable;
pub use awgn::awgn_ber;
pub use curve::{crossing_db, snr_db_at};

use crate::Scheme;
use gain_law::GainLaw;

/// The bit error rate on i.i.d. Rayleigh fading, where `snr_db` is the total transmit power over unit noise.
///
/// `ue_antennas` matters to [`Scheme::DualOstbc`] alone, which needs 3 or 4. The result is `None` where no closed form
/// is known, where the scheme cannot serve the cell, or where `snr_db` is not finite. A rate too small for an `f64` is 0.
pub fn rayleigh_ber(
    scheme: Scheme,
    modulation: Modulation,
    antennas: usize,
    users: usize,
    ue_antennas: usize,
    snr_db: f64,
) -> Option<f64> {
    if antennas == 0 || users == 0 || !snr_db.is_finite() || scheme.check(antennas, users).is_err() {
        return None;
    }
    let (share, law) = symbol_snr_law(scheme, antennas, users, ue_antennas)?;
    let scale = share * 10f64.powf(snr_db / 10.0);
    Some(law.average(|gain| awgn_ber(modulation, scale * gain)).min(0.5))
}

/// The symbol SNR as P times a constant times a random gain.
fn symbol_snr_law(scheme: Scheme, antennas: usize, users: usize, ue_antennas: usize) -> Option<(f64, GainLaw)> {
    let (n, k, m) = (antennas as f64, users as f64, ue_antennas as f64);
    let equal_powers = (0.5 / k, GainLaw::Gamma { shape: 2.0 * (n - k + 1.0) });
    let max_min = (0.5, GainLaw::MaxMin { antennas: n });
    Some(match scheme {
        Scheme::Alamouti | Scheme::DualAlamouti | Scheme::Ic | Scheme::UplinkIc => equal_powers,
        Scheme::IcPa | Scheme::IcMmse if users == 1 => equal_powers,
        Scheme::IcPa if users == 2 => max_min,
        Scheme::IcPrinted if antennas == 2 => equal_powers,
        Scheme::IcPrintedPa if antennas == 2 => max_min,
        Scheme::TdmaDa => (0.5, GainLaw::LargestGamma { shape: 2.0 * n, count: k }),
        Scheme::Zf => (1.0 / k, GainLaw::Gamma { shape: n - k + 1.0 }),
        Scheme::DualOstbc if matches!(ue_antennas, 3 | 4) => (4.0 / (3.0 * m), GainLaw::Gamma { shape: m * n }),
        Scheme::Svd | Scheme::Eigen if users == 1 => (1.0, GainLaw::LargestEigenvalue { antennas: n }),
        Scheme::Bd if antennas == 2 * users => (0.5 / k, GainLaw::Gamma { shape: 4.0 }),
        _ => return None,
    })
}
