//! Whole frames: OFDM, sounding, moving channels and coding.

use blindlink_channel::{Csit, Model, Profile};
use blindlink_mimo::Scheme;
use blindlink_modem::{Modulation, Ofdm, SYNC_BLOCKS, Waveform};
use blindlink_sim::Point;

use crate::curves::trace_with_outages;
use crate::{assert_meets, run, standard_error, usual};

/// Short frames of a narrow carrier, so that many fades cost little.
pub fn ofdm(scheme: Scheme, snr_db: f64) -> Point {
    let mut point = usual(scheme, snr_db);
    point.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 512, subcarriers: 300, prefix: 36 });
    (point.format.frame, point.format.sample_rate_hz) = (2 * 548, 7.68e6);
    (point.format.pilot_slots, point.format.gain_span) = (4, 12);
    (point.channel.model, point.channel.coherence) = (Model::Tdl(Profile::TdlB), None);
    point.channel.delay_spread_ns = Some(300.0);
    point
}

pub fn short_flat_frames(scheme: Scheme, snr_db: f64) -> Point {
    let mut point = usual(scheme, snr_db);
    (point.format.frame, point.format.sample_rate_hz, point.channel.coherence) = (128, 128e3, None);
    point
}

#[test]
fn ofdm_gives_the_flat_curves() {
    for scheme in [Scheme::Ic, Scheme::Bd] {
        let found = run(&ofdm(scheme, 4.0), 1_000_000);
        assert_meets(&found, usual(scheme, 4.0).closed_form().unwrap(), 0.0, scheme);
    }
}

#[test]
fn a_frame_for_one_user_gains_less_than_a_choice_for_each_block() {
    let found = run(&ofdm(Scheme::TdmaDa, 0.0), 500_000);
    assert_meets(&found, found.theory.unwrap(), 0.0, "tdma-da");
    assert!(found.ber_low > usual(Scheme::TdmaDa, 0.0).closed_form().unwrap());
}

#[test]
fn the_informed_receiver_is_told_its_channel_at_any_path_loss() {
    let mut point = ofdm(Scheme::Bd, 99.0);
    point.channel.path_loss_db = vec![95.0];
    assert_meets(&run(&point, 500_000), usual(Scheme::Bd, 4.0).closed_form().unwrap(), 0.0, "bd");
}

#[test]
fn a_sync_word_gives_no_receiver_an_error_floor() {
    for scheme in [Scheme::Ic, Scheme::Bd, Scheme::Eigen] {
        let mut point = ofdm(scheme, 60.0);
        (point.format.modulation, point.format.sync_blocks) = (Modulation::Qam64, SYNC_BLOCKS);
        point.format.frame = 14 * 548;
        let found = run(&point, 500_000);
        assert!(found.ber < 1e-4, "{scheme}: {found:?}");
    }
}

#[test]
fn ofdm_takes_theory_over_the_trace() {
    let mut point = ofdm(Scheme::Ic, 8.0);
    (point.channel.model, point.channel.delay_spread_ns) = (trace_with_outages(), None);
    let found = run(&point, 120_000);
    assert_meets(&found, found.theory.unwrap(), 0.0, "trace");
    assert_eq!(found.trace.map(|trace| (trace.played, trace.bits_to_cover)), Some((3000, 12_000)));
}

#[test]
fn whole_frames_count_outages_on_the_true_channel() {
    for (scheme, code_rate) in [(Scheme::Ic, Some(0.5)), (Scheme::IcMmse, None), (Scheme::Bd, None)] {
        let mut point = ofdm(scheme, 8.0);
        (point.channel.model, point.channel.delay_spread_ns) = (trace_with_outages(), None);
        (point.channel.csit, point.code_rate, point.format.frame) = (Csit::Sounded, code_rate, 4 * 548);
        assert_eq!(run(&point, 5000).outage, Some(1.0 / 3.0), "{scheme}");
    }
}

/// The block engine adds the estimate's error. An offset too small to matter makes the frame engine send real pilots.
#[test]
fn both_engines_pay_the_same_for_sounding() {
    for scheme in [Scheme::Ic, Scheme::Bd] {
        let mut point = short_flat_frames(scheme, 4.0);
        (point.channel.csit, point.format.pilot_slots) = (Csit::Sounded, 4);
        let blocks = run(&point, 10_000_000);
        point.channel.phase_offset_deg = 1e-9;
        assert_meets(&run(&point, 2_000_000), blocks.ber, 4.5 * standard_error(&blocks), scheme);
        assert!(blocks.ber_low > 1.15 * blocks.theory.unwrap());
    }
}

#[test]
fn an_informed_receiver_follows_its_oscillator_and_a_blind_one_does_not() {
    let [informed, blind] = [Scheme::Bd, Scheme::Ic].map(|scheme| {
        let mut point = short_flat_frames(scheme, 4.0);
        (point.channel.cfo_hz, point.channel.coherence) = (137.0, Some(6));
        run(&point, 500_000)
    });
    assert_meets(&informed, informed.theory.unwrap(), 0.0, "bd");
    assert_meets(&blind, 0.5, 0.0, "ic");
}

#[test]
fn old_knowledge_hurts_both_kinds_of_receiver() {
    for scheme in [Scheme::Ic, Scheme::Bd] {
        let mut point = short_flat_frames(scheme, 8.0);
        point.channel.doppler_hz = 5.0;
        let fresh = run(&point, 1_000_000);
        assert_meets(&fresh, fresh.theory.unwrap(), 0.0, scheme);
        point.channel.csit_delay_ms = 30.0;
        assert!(run(&point, 200_000).ber_low > 1.5 * fresh.ber_high, "{scheme}");
    }
}

#[test]
fn a_code_has_its_waterfall_near_capacity() {
    let lost = |ebn0_db| {
        let mut point = usual(Scheme::Ic, 0.0);
        (point.channel.model, point.channel.coherence, point.code_rate) = (Model::Awgn, None, Some(0.5));
        (point.format.frame, point.format.gain_span) = (8192, 8192);
        point.set_ebn0_db(ebn0_db);
        run(&point, 80_000).coded.unwrap().bler
    };
    // Binary signalling at rate 1/2 needs 0.19 dB.
    assert_eq!((lost(0.1), lost(2.0)), (1.0, 0.0));
}
