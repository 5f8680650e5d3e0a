//! UEs on their own sample clocks.

use blindlink_channel::Csit;
use blindlink_mimo::Scheme;
use blindlink_modem::{Ofdm, TIMING_SYNC_BLOCKS, Waveform};
use blindlink_sim::Point;

use crate::frames::ofdm;
use crate::prediction::predicted_ofdm;
use crate::{assert_meets, run, standard_error, usual};

fn tracked(point: &Point, offset_ns: f64, ppm: f64) -> Point {
    let mut point = point.clone();
    (point.format.track_timing, point.format.sync_blocks) = (true, TIMING_SYNC_BLOCKS);
    let channel = &mut point.channel;
    (channel.timing_offset_ns_per_ue, channel.clock_ppm_per_ue) = (vec![offset_ns, -offset_ns], vec![ppm, -ppm]);
    channel.cfo_hz_per_ue = vec![200.0, -200.0];
    point
}

/// The factor by which `ic`'s error rate grows for so many decibels less.
fn price(snr_db: f64, loss_db: f64) -> f64 {
    let theory = |snr_db| usual(Scheme::Ic, snr_db).closed_form().unwrap();
    theory(snr_db - loss_db) / theory(snr_db)
}

#[test]
fn an_offset_breaks_a_sounded_carrier_and_tracking_mends_it_to_half_a_decibel() {
    let mut point = ofdm(Scheme::Ic, 10.0);
    point.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 });
    (point.format.frame, point.format.sample_rate_hz) = (30720, 30.72e6);
    point.channel.csit = Csit::Sounded;
    let (punctual, found) = (run(&point, 5_000_000), run(&tracked(&point, 1000.0, 2.0), 5_000_000));
    assert!(found.ber_high < price(10.0, 0.5) * punctual.ber_low, "{found:?} against {punctual:?}");
    point.channel.timing_offset_ns = 500.0;
    assert_meets(&run(&point, 500_000), 0.5, 0.01, "untracked");
}

/// This clock takes a century to gain a nanosecond, and a run still sees all of its cycle.
#[test]
fn a_blind_receiver_pays_for_any_drift_and_an_informed_one_for_none() {
    for scheme in [Scheme::Ic, Scheme::Eigen, Scheme::Bd] {
        let mut point = ofdm(scheme, 8.0);
        let punctual = run(&point, 500_000);
        point.channel.clock_ppm = 3e-13;
        let found = run(&point, 500_000);
        if scheme == Scheme::Ic {
            assert!(found.ber_low > 10.0 * punctual.ber_high, "{found:?}");
        } else {
            assert_meets(&found, punctual.ber, 0.0, scheme);
        }
    }
}

/// At 100 ppm the band's edges move at 225 Hz, and the clock is steered every five frames.
#[test]
fn a_clock_that_drifts_does_not_upset_the_prediction() {
    for (scheme, bits) in [(Scheme::Ic, 2_000_000), (Scheme::IcLevel, 6_000_000)] {
        let mut point = predicted_ofdm(scheme, 8.0, 120.0);
        point.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 512, subcarriers: 300, prefix: 36 });
        (point.format.frame, point.format.sample_rate_hz) = (7680, 7.68e6);
        let (punctual, found) = (run(&point, bits), run(&tracked(&point, 500.0, 100.0), bits));
        let chance = 3.0 * standard_error(&found);
        assert!(chance < 0.3 * punctual.ber, "too few runs to tell: {found:?}");
        assert!(found.ber < price(8.0, 0.25) * punctual.ber + chance, "{scheme}: {found:?} against {punctual:?}");
    }
}
