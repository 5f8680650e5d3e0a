//! A base station that predicts: how fast a channel it follows, and that it does no harm where it cannot.

use blindlink_channel::{Csit, Model};
use blindlink_mimo::{Channels, PrecoderError, Scheme, Weights};
use blindlink_modem::{Ofdm, SYNC_BLOCKS, Waveform};
use blindlink_sim::{Error, Measurement, Point, Simulation, Stop};

use crate::curves::trace_with_outages;
use crate::frames::ofdm;
use crate::{run, standard_error, usual};

/// Frames of 1 ms and the default pilots, but of few samples.
pub fn predicted(scheme: Scheme, snr_db: f64, doppler_hz: f64) -> Point {
    let mut point = usual(scheme, snr_db);
    (point.format.frame, point.format.sample_rate_hz, point.format.gain_span) = (512, 512e3, 64);
    (point.channel.csit, point.channel.coherence, point.channel.doppler_hz) = (Csit::Sounded, None, doppler_hz);
    point.predict = true;
    point
}

/// Frames of 14 symbols and 1 ms on TDL-B, on a narrow carrier.
pub fn predicted_ofdm(scheme: Scheme, snr_db: f64, doppler_hz: f64) -> Point {
    let mut point = ofdm(scheme, snr_db);
    point.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 128, subcarriers: 75, prefix: 9 });
    (point.format.frame, point.format.sample_rate_hz) = (1920, 1.92e6);
    (point.channel.csit, point.channel.doppler_hz, point.predict) = (Csit::Sounded, doppler_hz, true);
    point
}

fn changed(point: &Point, change: impl FnOnce(&mut Point)) -> Point {
    let mut point = point.clone();
    change(&mut point);
    point
}

fn theory(scheme: Scheme, snr_db: f64) -> f64 {
    usual(scheme, snr_db).closed_form().unwrap()
}

/// Holds `found` under `limit`, but for three standard errors, which must be a small part of it.
#[track_caller]
fn assert_under(found: &Measurement, limit: f64) {
    let chance = 3.0 * standard_error(found);
    assert!(chance < 0.2 * limit && found.ber < limit + chance, "{found:?} is not under {limit:e}");
}

#[test]
fn one_decibel_is_lost_past_160_hz_and_with_half_the_frame_past_320_hz() {
    let point = predicted(Scheme::Ic, 12.0, 160.0);
    let halved = changed(&point, |it| (it.format.sample_rate_hz, it.channel.doppler_hz) = (1024e3, 320.0));
    for point in [point, halved] {
        let found = run(&point, 10_000_000);
        assert!(found.ber_high < theory(Scheme::Ic, 11.0) && found.ber_low > theory(Scheme::Ic, 12.0), "{found:?}");
        assert!(run(&changed(&point, |it| it.predict = false), 200_000).ber_low > 20.0 * found.ber);
    }
}

#[test]
fn every_kind_of_scheme_gains_flat_and_in_ofdm() {
    for scheme in [Scheme::IcLevel, Scheme::TdmaDa, Scheme::Bd, Scheme::Eigen] {
        let snr_db = if scheme == Scheme::TdmaDa { 0.0 } else { 5.0 };
        for (point, bits) in
            [(predicted(scheme, snr_db, 200.0), 500_000), (predicted_ofdm(scheme, snr_db, 200.0), 700_000)]
        {
            // With a genie, since at this SNR the pilots' noise would hide the rest.
            let point = changed(&point, |it| (it.channel.csit, it.format.pilot_slots) = (Csit::Genie, 0));
            let still = changed(&point, |it| (it.predict, it.channel.doppler_hz) = (false, 0.0));
            let (found, still) = (run(&point, bits), run(&still, bits));
            let stale = run(&changed(&point, |it| it.predict = false), bits);
            assert!(found.ber_high < stale.ber_low, "{scheme}: {found:?} against {stale:?}");
            // `tdma-da` still picks its user by the frame's start, so it loses some of that choice's gain.
            let chance = 4.0 * standard_error(&found).hypot(standard_error(&still));
            assert!(scheme == Scheme::TdmaDa || found.ber < 1.05 * still.ber + chance, "{scheme}: {found:?}");
        }
    }
}

/// A tenth of a decibel is 4.6% of the rate here. The cell's own tests hold the counts themselves.
#[test]
fn it_does_no_harm_on_block_fading_or_far_past_its_reach() {
    for doppler_hz in [0.0, 2000.0] {
        let point = predicted(Scheme::Ic, 4.0, doppler_hz);
        let plain = run(&changed(&point, |it| it.predict = false), 2_000_000);
        assert_under(&run(&point, 2_000_000), plain.ber_high);
    }
    let told_of_each_fade = changed(&usual(Scheme::Ic, 8.0), |it| it.predict = true);
    assert_eq!(run(&told_of_each_fade, 100_000).bit_errors, run(&usual(Scheme::Ic, 8.0), 100_000).bit_errors);
}

#[test]
fn an_oscillator_costs_no_more_than_its_tracking() {
    for (point, cfo_hz) in
        [(predicted(Scheme::Ic, 8.0, 100.0), 500.0), (predicted_ofdm(Scheme::Ic, 8.0, 100.0), -1370.0)]
    {
        let steady = run(&point, 1_500_000);
        let drifting = changed(&point, |it| (it.channel.cfo_hz, it.format.sync_blocks) = (cfo_hz, SYNC_BLOCKS));
        // An OFDM symbol also leaks into its neighbours at such an offset, before the tracker has seen it.
        assert_under(&run(&drifting, 1_500_000), 1.15 * steady.ber_high);
    }
}

#[test]
fn a_callers_precoder_gets_the_predictions_and_its_failure_comes_back() {
    let block_fading = predicted_ofdm(Scheme::Ic, 8.0, 0.0);
    for point in [predicted(Scheme::IcPa, 8.0, 150.0), predicted_ofdm(Scheme::Ic, 8.0, 150.0), block_fading] {
        let simulation = Simulation::new(&point).threads(2);
        let own = simulation.precoder(&point.scheme).measure(&Stop::bits(100_000)).unwrap();
        let ours = run(&point, 100_000);
        assert_eq!((own.bits, own.bit_errors, own.outage), (ours.bits, ours.bit_errors, Some(0.0)));
        let failing = |_: &Channels, _: f32, _: &mut Weights| Err(PrecoderError::own(std::fmt::Error));
        let failure = simulation.precoder(&failing).measure(&Stop::bits(u64::MAX));
        assert!(matches!(failure, Err(Error::Precoder(PrecoderError::Own(_)))), "{failure:?}");
    }
}

#[test]
fn only_the_run_is_counted_and_it_is_one_fade() {
    let found = run(&predicted(Scheme::Ic, 8.0, 100.0), 100_000);
    assert_eq!((found.fades, found.bits), (4, 4 * 32 * 2 * 1024));
}

#[test]
fn a_channel_that_is_held_within_a_frame_or_too_large_is_refused() {
    let refusal = |change: fn(&mut Point)| changed(&predicted(Scheme::Ic, 8.0, 0.0), change).check().unwrap_err();
    assert!(refusal(|it| (it.channel.doppler_hz, it.channel.coherence) = (50.0, Some(512))).contains("`coherence`"));
    assert!(refusal(|it| it.channel.model = trace_with_outages()).contains("add `trace-rate-hz`"));
    assert!(refusal(|it| it.scheme = Scheme::Zf).contains("drop `predict`"));
    let too_large = refusal(|it| {
        it.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 1024, subcarriers: 1024, prefix: 0 });
        (it.format.frame, it.format.users, it.format.pilot_slots) = (2048, 32, 2);
        (it.channel.antennas, it.channel.model) = (256, Model::Awgn);
    });
    assert!(too_large.contains("lower `antennas`"), "{too_large}");
}
