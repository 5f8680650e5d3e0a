//! A UE that finds its timing.

use blindlink_channel::{ChannelConfig, Csit, Model};
use blindlink_mimo::Scheme;
use blindlink_modem::{Format, Modulation, Ofdm, SYNC_BLOCKS, TIMING_SYNC_BLOCKS, Waveform};

use crate::cell::run;
use crate::{SIGMAS, sounded, trace, wideband};

type Cell = (Format, ChannelConfig);

/// What the tracker may cost.
const LOSS_DB: f64 = 0.12;

/// Two UEs that are off in opposite ways: by 1,000 ns, 2 ppm and 200 Hz.
fn tracked((mut format, mut config): Cell) -> Cell {
    (format.track_timing, format.sync_blocks) = (true, TIMING_SYNC_BLOCKS);
    (config.timing_offset_ns_per_ue, config.clock_ppm_per_ue) = (vec![1000.0, -1000.0], vec![2.0, -2.0]);
    (config.phase_offset_deg_per_ue, config.cfo_hz_per_ue) = (vec![131.0, -70.0], vec![200.0, -200.0]);
    (format, config)
}

fn without_echoes((format, mut config): Cell) -> Cell {
    (config.model, config.delay_spread_ns) = (Model::Rayleigh, None);
    (format, config)
}

#[test]
fn an_offset_ruins_the_link_unless_timing_is_tracked() {
    for sync_blocks in [0, SYNC_BLOCKS] {
        let mut cell = sounded(wideband(12.0));
        (cell.0.sync_blocks, cell.1.timing_offset_ns) = (sync_blocks, 500.0);
        assert!(run(&cell, Scheme::Ic, 5, 0.0).ber() > 0.4, "{sync_blocks} blocks of sync word");
    }
}

#[test]
fn every_modulation_is_tracked() {
    for (&modulation, snr_db) in Modulation::ALL.iter().zip([5.0, 8.0, 13.0, 15.0, 21.0]) {
        let mut cell = tracked(wideband(snr_db));
        cell.0.modulation = modulation;
        let loss_db = if modulation.needs_gain() { LOSS_DB + 0.2 } else { LOSS_DB };
        run(&cell, Scheme::Ic, 40, loss_db).assert_meets_theory(modulation);
    }
}

#[test]
fn timing_is_found_at_the_lowest_snr_of_a_coded_link() {
    run(&tracked(wideband(-10.0)), Scheme::Ic, 100, 0.6).assert_meets_theory("-10 dB");
}

/// Sounding doubles the offset, and the fast clock is steered every five frames.
#[test]
fn no_floor_is_left_at_the_limits_or_across_the_steps_of_steering() {
    let mut cell = tracked(sounded(without_echoes(wideband(60.0))));
    (cell.1.timing_offset_ns_per_ue, cell.1.clock_ppm_per_ue) = (vec![2343.0, -1980.0], vec![0.0, 100.0]);
    (cell.0.modulation, cell.1.cfo_hz_per_ue) = (Modulation::Qam16, vec![2700.0, -2700.0]);
    assert_eq!(run(&cell, Scheme::Ic, 60, 0.0).errors, 0.0);

    let mut cell = tracked(sounded(wideband(45.0)));
    (cell.0.modulation, cell.1.timing_offset_ns_per_ue) = (Modulation::Qam64, vec![700.0, -700.0]);
    assert_eq!(run(&cell, Scheme::Ic, 140, 0.0).errors, 0.0, "64-QAM");
}

/// With as many users as antennas, cancelling the others often leaves a user a small part of what it hears.
#[test]
fn timing_is_found_under_far_stronger_users() {
    let mut cell = tracked(without_echoes(wideband(60.0)));
    (cell.0.users, cell.1.antennas, cell.1.timing_offset_ns, cell.1.cfo_hz) = (8, 8, 1500.0, 900.0);
    (cell.1.timing_offset_ns_per_ue, cell.1.clock_ppm_per_ue, cell.1.cfo_hz_per_ue) = Default::default();
    cell.1.phase_offset_deg_per_ue.clear();
    assert_eq!(run(&cell, Scheme::Ic, 40, 0.0).errors, 0.0);
}

/// Here the two additions drop nothing but noise, so a wrong timing shows only in the gain.
#[test]
fn timing_is_found_with_no_other_user_to_cancel() {
    let mut cell = tracked(without_echoes(wideband(4.0)));
    cell.1.model = Model::Awgn;
    run(&cell, Scheme::Ic, 40, LOSS_DB).assert_meets_theory("awgn");
}

#[test]
fn timing_is_found_on_any_grid() {
    let grids = [(64, 52, 16, 14), (75, 75, 20, 6), (1024, 1023, 72, 2), (128, 1, 9, 400), (128, 12, 128, 24)];
    for (fft_size, subcarriers, prefix, symbols) in grids {
        let (mut format, mut config) = tracked(sounded(without_echoes(wideband(50.0))));
        format.waveform = Waveform::Ofdm(Ofdm { fft_size, subcarriers, prefix });
        (format.frame, format.gain_span) = (symbols * (fft_size + prefix), 1);
        (format.sample_rate_hz, format.modulation) = (1e3 * format.frame as f64, Modulation::Psk8);
        let offset_ns = 0.4e9 * prefix as f64 / format.sample_rate_hz;
        config.timing_offset_ns_per_ue = vec![offset_ns, -offset_ns];
        assert_eq!(run(&(format, config), Scheme::Ic, 20, 0.0).errors, 0.0, "{fft_size} points");
    }
}

/// Each subcarrier of each frame has a channel of its own, so a UE that estimated any would have nothing to go on.
#[test]
fn the_tracker_learns_a_clock_and_no_channel() {
    let mut cell = tracked(without_echoes(wideband(8.0)));
    cell.1.model = trace(40, 300);
    run(&cell, Scheme::Ic, 40, LOSS_DB).assert_meets_theory("a genie");
    (cell.1.csit, cell.1.snr_db) = (Csit::None, 30.0);
    let found = run(&cell, Scheme::Ic, 40, 0.0);
    // The 28 bits of a subcarrier share their luck.
    assert!((found.ber() - 0.5).abs() < SIGMAS * 0.5 * (28.0 / found.bits).sqrt(), "{found:?}");
}
