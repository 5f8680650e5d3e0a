//! `blindlink-mimo` 0.1.0.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::RangeInclusive;

use blindlink_mimo::duality::nalgebra::{DMatrix, RowDVector};
use blindlink_mimo::{Matrices, Scheme, Sounder, Transmitter, UplinkSeparator, duality, theory};
use blindlink_modem::num_complex::{Complex32, Complex64};
use blindlink_modem::{Format, Modulation, Signal, Symbols};

use crate::AutoTraits;

fields!(Matrices { users: usize, antennas: usize, span: u64, coefficients: Vec<Complex32> });
implements!(Matrices: Clone, Debug, Default, PartialEq, AutoTraits);
const _: fn(&Matrices) -> usize = Matrices::count;
const _: fn(&Matrices, &Format, u64) -> bool = Matrices::cover;
const _: fn(&Matrices, usize) -> &[Complex32] = Matrices::matrix;

const _: fn(Scheme) -> bool = |value| {
    matches!(
        value,
        Scheme::DualAlamouti
            | Scheme::Ic
            | Scheme::IcPa
            | Scheme::IcPrinted
            | Scheme::IcPrintedPa
            | Scheme::IcMmse
            | Scheme::TdmaDa
            | Scheme::Zf
            | Scheme::DualOstbc
            | Scheme::Alamouti
            | Scheme::UplinkIc
            | Scheme::Differential
            | Scheme::Svd
            | Scheme::Bd
    )
};
implements!(Scheme: Clone, Copy, Debug, Display, Eq, Hash, PartialEq, AutoTraits);
const _: &[Scheme] = Scheme::ALL;
const _: fn(Scheme) -> &'static str = Scheme::name;
const fn scheme_name(this: Scheme) -> &'static str {
    Scheme::name(this)
}
const _: fn(Scheme) -> bool = Scheme::is_single_user;
const fn scheme_is_single_user(this: Scheme) -> bool {
    Scheme::is_single_user(this)
}
const _: fn(Scheme) -> bool = Scheme::receiver_needs_channel;
const fn scheme_receiver_needs_channel(this: Scheme) -> bool {
    Scheme::receiver_needs_channel(this)
}
const _: fn(Scheme) -> bool = Scheme::has_dual_alamouti_receiver;
const fn scheme_has_dual_alamouti_receiver(this: Scheme) -> bool {
    Scheme::has_dual_alamouti_receiver(this)
}
const _: fn(Scheme, usize, usize) -> Result<(), String> = Scheme::check;

implements!(Sounder: Send, Sync, Unpin);
const _: fn(&Format, usize, bool) -> Sounder = Sounder::new;
const _: fn(&mut Sounder, &Signal, f64, &mut Matrices) = Sounder::estimate;

implements!(Transmitter: Send, Sync, Unpin);
const _: fn(&Format, usize, Scheme) -> Result<Transmitter, String> = Transmitter::new;
const _: fn(&mut Transmitter, u64, &Matrices, u32, f64) = Transmitter::design;
const _: fn(&Transmitter) -> u32 = Transmitter::served;
const _: fn(&Transmitter, usize) -> u64 = Transmitter::outages;
const _: fn(&Transmitter, usize, &mut Vec<f32>) = Transmitter::predicted_snr;
const _: fn(&Transmitter, usize) -> Option<f64> = Transmitter::expected_ber;
const _: fn(&mut Transmitter, &[Symbols], &mut Signal) = Transmitter::transmit;

implements!(UplinkSeparator: Send, Sync, Unpin);
const _: fn(&Format, usize) -> UplinkSeparator = UplinkSeparator::new;
const _: fn(&mut UplinkSeparator, &Signal, &Matrices, u32, &mut [Symbols]) = UplinkSeparator::separate;

const _: fn(usize, &RowDVector<f64>) -> Result<DMatrix<Complex64>, duality::Error> = duality::from_reals;
const _: fn(&DMatrix<Complex64>) -> RowDVector<f64> = duality::to_reals;

implements!(duality::BlockCode: Clone, Debug, PartialEq, AutoTraits);
fn duality_block_code_new(
    symbols: usize,
    encode: impl Fn(&[Complex64]) -> DMatrix<Complex64>,
) -> Result<duality::BlockCode, duality::Error> {
    duality::BlockCode::new(symbols, encode)
}
const _: fn() -> duality::BlockCode = duality::BlockCode::alamouti;
const _: fn(usize) -> Result<duality::BlockCode, duality::Error> = duality::BlockCode::rate_three_quarters;
const _: fn(&duality::BlockCode) -> usize = duality::BlockCode::slots;
const _: fn(&duality::BlockCode, &[DMatrix<Complex64>], f64) -> Result<duality::LinearSystem, duality::Error> =
    duality::BlockCode::uplink;

const _: fn(String) -> duality::Error = duality::Error::Shape;
const _: fn(String) -> duality::Error = duality::Error::Value;
const _: fn(usize, usize, f64) -> duality::Error = |from, to, gain| duality::Error::Interference { from, to, gain };
const _: fn(usize) -> duality::Error = duality::Error::Inseparable;
const _: fn(duality::Error) -> bool = |value| {
    matches!(
        value,
        duality::Error::Shape(_)
            | duality::Error::Value(_)
            | duality::Error::Interference { .. }
            | duality::Error::Inseparable(_)
    )
};
implements!(duality::Error: Clone, Debug, Display, PartialEq, std::error::Error, AutoTraits);

implements!(duality::LinearSystem: Clone, Debug, PartialEq, AutoTraits);
const _: fn(DMatrix<f64>, DMatrix<f64>, DMatrix<f64>, &[f64]) -> Result<duality::LinearSystem, duality::Error> =
    duality::LinearSystem::new;
const _: fn(DMatrix<f64>, DMatrix<f64>, &[f64]) -> Result<duality::LinearSystem, duality::Error> =
    duality::LinearSystem::with_zero_forcing_receiver;
const _: fn(&duality::LinearSystem) -> &DMatrix<f64> = duality::LinearSystem::channel;
const _: fn(&duality::LinearSystem) -> &DMatrix<f64> = duality::LinearSystem::transmit_filters;
const _: fn(&duality::LinearSystem) -> &DMatrix<f64> = duality::LinearSystem::receive_filters;
const _: fn(&duality::LinearSystem) -> &[f64] = duality::LinearSystem::powers;
const _: fn(&duality::LinearSystem) -> Result<(), duality::Error> = duality::LinearSystem::check_zero_forcing;
const _: fn(&duality::LinearSystem) -> Result<duality::LinearSystem, duality::Error> = duality::LinearSystem::dual;
const _: fn(&duality::LinearSystem) -> Vec<f64> = duality::LinearSystem::snrs;
const _: fn(&duality::LinearSystem, &RowDVector<f64>) -> Result<RowDVector<f64>, duality::Error> =
    duality::LinearSystem::send;
const _: fn(&duality::LinearSystem, &RowDVector<f64>) -> Result<RowDVector<f64>, duality::Error> =
    duality::LinearSystem::combine;

const _: fn(Modulation, f64) -> f64 = theory::awgn_ber;
fn theory_crossing_db(
    range_db: RangeInclusive<f64>,
    first: impl Fn(f64) -> Option<f64>,
    second: impl Fn(f64) -> Option<f64>,
) -> Option<f64> {
    theory::crossing_db(range_db, first, second)
}
const _: fn(Scheme, Modulation, usize, usize, usize, f64) -> Option<f64> = theory::rayleigh_ber;
fn theory_snr_db_at(ber: f64, curve: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    theory::snr_db_at(ber, curve)
}
