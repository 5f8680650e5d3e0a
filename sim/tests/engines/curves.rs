//! Flat block fading.

use std::sync::Arc;

use blindlink_channel::{Csit, Gaussian, Model};
use blindlink_mimo::Scheme;
use blindlink_mimo::theory::awgn_ber;
use blindlink_modem::Modulation;
use blindlink_sim::{Point, Stop, measure};
use blindlink_trace::{Shape, Trace};
use num_complex::Complex32;

use crate::{assert_meets, run, usual};

const REFERENCE: &str = include_str!("../../../mimo/tests/data/ber.csv");

#[test]
fn meets_the_reference_at_4_db() {
    let rows = REFERENCE.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let mut checked = 0;
    for row in rows.filter(|row| row[4] == "4") {
        let scheme = *Scheme::ALL.iter().find(|scheme| scheme.name() == row[0]).unwrap();
        let modulation = *Modulation::ALL.iter().find(|modulation| modulation.name() == row[3]).unwrap();
        let (ber, error): (f64, f64) = (row[5].parse().unwrap(), row[7].parse().unwrap());
        if ber > 1e-3 {
            let point = Point::new(scheme, modulation, row[1].parse().unwrap(), row[2].parse().unwrap(), 4.0);
            let blind_gain = if modulation.needs_gain() { 0.04 * ber } else { 0.0 };
            assert_meets(&run(&point, 1_000_000), ber, 4.5 * error + blind_gain, &row);
            checked += 1;
        }
    }
    assert!(checked > 80);
}

#[test]
fn schemes_outside_the_reference_meet_their_closed_forms() {
    let cells = [
        (Scheme::Alamouti, 2, 1, 2),
        (Scheme::Alamouti, 3, 1, 2),
        (Scheme::UplinkIc, 4, 2, 2),
        (Scheme::UplinkIc, 4, 3, 2),
        (Scheme::Svd, 1, 1, 2),
        (Scheme::Svd, 3, 1, 2),
        (Scheme::Bd, 6, 3, 2),
        (Scheme::Zf, 5, 3, 2),
        (Scheme::TdmaDa, 2, 5, 2),
        (Scheme::DualOstbc, 2, 1, 3),
        (Scheme::DualOstbc, 2, 1, 4),
    ];
    for (scheme, antennas, users, ue_antennas) in cells {
        for (modulation, snr_db) in [(Modulation::Qpsk, 2.0), (Modulation::Qam16, 9.0)] {
            let mut point = Point::new(scheme, modulation, antennas, users, snr_db);
            point.ue_antennas = ue_antennas;
            let found = run(&point, 2_000_000);
            let theory = found.theory.unwrap();
            let blind_gain = modulation.needs_gain() && !scheme.receiver_needs_channel();
            assert_meets(&found, theory, if blind_gain { 0.08 * theory } else { 0.0 }, &point);
        }
    }
}

#[test]
fn a_fixed_channel_gives_the_textbook_curve_at_any_eb_n0() {
    let without_theory = [Scheme::Differential, Scheme::IcPrinted, Scheme::IcPrintedPa];
    let schemes = Scheme::ALL.iter().filter(|scheme| !without_theory.contains(scheme));
    let modulations = Modulation::ALL.iter().map(|modulation| (Scheme::Ic, *modulation));
    for (scheme, modulation) in schemes.map(|scheme| (*scheme, Modulation::Qpsk)).chain(modulations) {
        let mut point = Point::new(scheme, modulation, 4, 2, 0.0);
        (point.channel.model, point.channel.coherence, point.format.gain_span) = (Model::Awgn, Some(512), 512);
        let ebn0_db = 2.0 * modulation.bits() as f64;
        point.set_ebn0_db(ebn0_db);
        let textbook = awgn_ber(modulation, modulation.bits() as f64 * 10f64.powf(ebn0_db / 10.0));
        let found = run(&point, 1_000_000);
        assert_meets(&found, textbook, if modulation.needs_gain() { 0.02 * textbook } else { 0.0 }, &point);
        if !scheme.leaves_interference(point.format.users) {
            assert!((found.theory.unwrap() / textbook - 1.0).abs() < 2e-3, "{scheme}: {found:?}");
        }
    }
}

#[test]
fn impairments_cost_what_the_reference_says() {
    let mut point = usual(Scheme::Ic, 12.0);
    point.channel.csit_error_db = Some(-15.0);
    assert_meets(&run(&point, 5_000_000), 1.01e-3, 2e-5, "knowledge error");
    let mut point = usual(Scheme::Ic, 12.0);
    point.channel.phase_offset_deg = 5.0;
    assert_meets(&run(&point, 20_000_000), 2.53e-4, 5e-6, "phase offset");
}

#[test]
fn a_blind_receiver_gets_nothing_from_an_ignorant_base_station() {
    for &scheme in Scheme::ALL.iter().filter(|scheme| !scheme.receiver_needs_channel()) {
        let mut point = usual(scheme, 20.0);
        point.channel.csit = Csit::None;
        let found = run(&point, 200_000);
        if scheme == Scheme::Differential {
            assert_eq!(found.bit_errors, 0);
        } else {
            assert_meets(&found, 0.5, 0.0, scheme);
        }
    }
}

/// 3,000 matrices, in every third of which the two users have one channel.
pub fn trace_with_outages() -> Model {
    let mut coefficients = vec![Complex32::ZERO; 3000 * 16];
    Gaussian::new(5, 0, 0).fill(bytemuck::cast_slice_mut(&mut coefficients));
    coefficients.chunks_exact_mut(3 * 16).for_each(|matrices| matrices.copy_within(..8, 8));
    let shape = Shape { time: 10, subcarriers: 300, users: 2, antennas: 4 };
    Model::Trace(Arc::new(Trace::from_coefficients(shape, coefficients).unwrap()))
}

#[test]
fn a_trace_meets_the_theory_of_its_own_matrices() {
    for scheme in [Scheme::Ic, Scheme::UplinkIc, Scheme::Zf, Scheme::Bd] {
        let mut point = usual(scheme, 8.0);
        point.channel.model = trace_with_outages();
        let found = run(&point, 2_000_000);
        let theory = found.theory.unwrap();
        assert_meets(&found, theory, 0.0, scheme);
        assert!((found.outage.unwrap() - 1.0 / 3.0).abs() < 1e-3, "{scheme}: {found:?}");
        let served = usual(scheme, 8.0).closed_form().unwrap();
        assert!((theory - (0.5 + 2.0 * served) / 3.0).abs() < 2e-3, "{scheme}: {theory}");
    }
}

#[test]
fn says_how_to_cover_a_trace() {
    let mut point = usual(Scheme::Ic, 8.0);
    (point.channel.model, point.channel.coherence) = (trace_with_outages(), Some(512));
    let short = run(&point, 1).trace.unwrap();
    assert!(short.played < 3000 && short.matrices == 3000);
    assert_eq!(run(&point, short.bits_to_cover).trace.unwrap().played, 3000);
    assert_eq!(measure(&point, &Stop::default(), 1).unwrap().trace.unwrap().played, 3000);
}

#[test]
fn refuses_what_it_cannot_simulate() {
    let refusal = |scheme, change: fn(&mut Point)| {
        let mut point = usual(scheme, 8.0);
        change(&mut point);
        point.check().unwrap_err()
    };
    assert!(refusal(Scheme::Differential, |point| point.format.modulation = Modulation::Qam16).contains("PSK"));
    assert!(refusal(Scheme::DualOstbc, |point| point.ue_antennas = 2).contains("`ue-antennas=3` or 4"));
    assert!(refusal(Scheme::Ic, |point| point.ue_antennas = 4).contains("dual-ostbc"));
    assert!(refusal(Scheme::Svd, |point| point.channel.cfo_hz = 1.0).contains("drop `cfo-hz`"));
    assert!(refusal(Scheme::Ic, |point| point.channel.coherence = Some(1 << 40)).contains("lower `coherence`"));
    assert!(refusal(Scheme::Ic, |point| point.channel.snr_db = f64::NAN).contains("snr"));
    assert!(refusal(Scheme::Bd, |point| point.channel.antennas = 3).contains("`antennas=4`"));
}
