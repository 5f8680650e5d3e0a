//! `eigen` and `ic-level`, against an independent NumPy model of each.

use blindlink_channel::{Csit, Model};
use blindlink_mimo::Scheme;
use blindlink_modem::{Modulation, Ofdm, SYNC_BLOCKS, Waveform};
use blindlink_sim::Point;

use crate::curves::trace_with_outages;
use crate::frames::{ofdm, short_flat_frames};
use crate::{assert_meets, run, standard_error, usual};

/// The NumPy model's band on TDL-B at 300 ns: 100 subcarriers over 18 MHz. Its frames are of one block.
fn levelled(antennas: usize, snr_db: f64) -> Point {
    let mut point = ofdm(Scheme::IcLevel, snr_db);
    point.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 128, subcarriers: 100, prefix: 64 });
    (point.format.frame, point.format.sample_rate_hz, point.channel.antennas) = (2 * 192, 128.0 * 180e3, antennas);
    point
}

#[test]
fn both_give_the_models_rates_at_8_db() {
    for (point, bits, expected) in
        [(usual(Scheme::Eigen, 8.0), 8_000_000, 1.21e-3), (levelled(4, 8.0), 3_000_000, 2.69e-3)]
    {
        let found = run(&point, bits);
        assert!(4.5 * standard_error(&found) < 0.07 * expected, "{found:?}");
        assert!((found.ber / expected - 1.0).abs() < 0.07, "{}: {found:?}", point.scheme);
    }
}

#[test]
fn both_reach_one_error_in_a_thousand_within_a_fifth_of_a_decibel_of_the_model() {
    for (antennas, eigen_db, level_db) in [(2, 16.3, 16.4), (3, 10.8, 11.2), (4, 8.3, 8.9)] {
        let eigen = |snr_db| run(&Point::new(Scheme::Eigen, Modulation::Qpsk, antennas, 2, snr_db), 10_000_000).ber;
        assert!(eigen(eigen_db - 0.2) > 1e-3 && eigen(eigen_db + 0.2) < 1e-3, "eigen, N = {antennas}");
        // With two antennas, a few frames hold most of the errors.
        let level = |snr_db| run(&levelled(antennas, snr_db), if antennas == 2 { 8_000_000 } else { 2_000_000 });
        let (below, above) = (level(level_db - 0.2), level(level_db + 0.2));
        assert!(below.theory > Some(1e-3) && above.theory < Some(1e-3), "N = {antennas}: {below:?} {above:?}");
        assert_meets(&below, below.theory.unwrap(), 0.0, antennas);
    }
}

#[test]
fn one_gain_serves_64_qam_over_a_levelled_band() {
    let mut point = levelled(4, 21.0);
    (point.format.modulation, point.format.gain_span, point.format.frame) = (Modulation::Qam64, 600, 14 * 192);
    let found = run(&point, 3_000_000);
    // Both are over the same frames, and 0.2 dB is 15% here.
    assert!(found.bit_errors > 10_000 && (found.ber / found.theory.unwrap() - 1.0).abs() < 0.05, "{found:?}");
    point.scheme = Scheme::IcPa;
    let uneven = run(&point, 1_000_000);
    assert!(uneven.ber_low > 1.5 * uneven.theory.unwrap(), "{uneven:?}");
}

#[test]
fn a_peak_of_0_db_leaves_ic_pa() {
    let mut point = levelled(3, 6.0);
    point.peak_db = 0.0;
    let mut unlevelled = point.clone();
    unlevelled.scheme = Scheme::IcPa;
    assert_meets(&run(&point, 1_000_000), unlevelled.closed_form().unwrap(), 0.0, "0 dB");
}

#[test]
fn levelling_leaves_outages_out() {
    let mut point = ofdm(Scheme::IcLevel, 8.0);
    (point.channel.model, point.channel.delay_spread_ns) = (trace_with_outages(), None);
    let found = run(&point, 120_000);
    assert_eq!(found.outage, Some(1.0 / 3.0));
    assert_meets(&found, found.theory.unwrap(), 0.0, "trace");
    assert!(found.theory.unwrap() < 0.5 / 3.0 + 1e-3, "{found:?}");
}

#[test]
fn eigen_with_one_user_is_svd() {
    for mut point in [usual(Scheme::Eigen, 8.0), ofdm(Scheme::Eigen, 8.0)] {
        (point.format.users, point.format.modulation) = (1, Modulation::Qam16);
        let svd = Point::new(Scheme::Svd, Modulation::Qam16, 4, 1, 8.0);
        assert_meets(&run(&point, 2_000_000), svd.closed_form().unwrap(), 0.0, point.format.waveform);
    }
}

/// The block engine works the effective channels out, and the frame engine measures them on a twin of the frame.
#[test]
fn both_engines_agree_on_eigen_whatever_its_receivers_must_undo() {
    let mut point = usual(Scheme::Eigen, 14.0);
    (point.format.modulation, point.format.users, point.channel.path_loss_db) =
        (Modulation::Qam16, 3, vec![0.0, 3.0, -4.0]);
    (point.channel.csit_error_db, point.channel.mismatch_phase_deg) = (Some(-15.0), 5.0);
    let blocks = run(&point, 2_000_000);
    let (mut wide, mut turning) = (ofdm(Scheme::Eigen, 0.0), short_flat_frames(Scheme::Eigen, 0.0));
    // A twentieth of a turn from one slot to the next.
    (turning.channel.cfo_hz, turning.channel.coherence, wide.format.sync_blocks) = (6.4e3, Some(4), SYNC_BLOCKS);
    for mut frames in [wide, turning] {
        (frames.format.modulation, frames.format.users) = (Modulation::Qam16, 3);
        (frames.channel.snr_db, frames.channel.path_loss_db) = (14.0, point.channel.path_loss_db.clone());
        (frames.channel.csit_error_db, frames.channel.mismatch_phase_deg) = (Some(-15.0), 5.0);
        assert_meets(&run(&frames, 1_000_000), blocks.ber, 4.5 * standard_error(&blocks), frames.format.waveform);
    }
}

#[test]
fn eigen_has_no_floor_and_survives_an_ignorant_base_station() {
    let mut moving = short_flat_frames(Scheme::Eigen, 80.0);
    moving.channel.doppler_hz = 500.0;
    for mut point in [usual(Scheme::Eigen, 60.0), usual(Scheme::Eigen, 100.0), moving] {
        point.format.modulation = Modulation::Qam64;
        assert_eq!(run(&point, 300_000).bit_errors, 0);
        // Two antennas can null one interferer, whatever the beams.
        point.channel.csit = Csit::None;
        assert!(run(&point, 300_000).ber < 1e-4);
    }
}

#[test]
fn eigen_decodes_with_the_gains_that_it_is_told() {
    let lost = |model, snr_db| {
        let mut point = usual(Scheme::Eigen, snr_db);
        (point.channel.model, point.code_rate, point.format.modulation) = (model, Some(0.5), Modulation::Qam16);
        (point.format.frame, point.channel.coherence) = (8192, Some(2));
        run(&point, 80_000).coded.unwrap().bler
    };
    // Two bits in a symbol of 16-QAM need an SNR of 5.1 dB, and the array gains 3 dB.
    assert_eq!((lost(Model::Awgn, 2.0), lost(Model::Awgn, 4.0)), (1.0, 0.0));
    // Each block has a fade of its own, whose gain no receiver could estimate.
    assert_eq!(lost(Model::Rayleigh, 4.0), 0.0);
}
