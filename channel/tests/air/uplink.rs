//! What the uplink's pilots and its data cross.

use blindlink_channel::{Air, ChannelConfig, Csit};
use blindlink_mimo::{Matrices, Sounder, UplinkSeparator};
use blindlink_modem::{Format, Signal, Symbols, TestStream, Traffic, UplinkTransmitter, Waveform};
use num_complex::Complex32;

use crate::{NOISELESS_DB, flat, misfit, sounded, trace, white, wideband};

type Cell = (Format, ChannelConfig);

/// Flat, with echoes, and on a trace: sounded, with data slots and next to no noise.
fn cells() -> [Cell; 3] {
    let mut cells = [flat(7680, NOISELESS_DB), wideband(NOISELESS_DB), wideband(NOISELESS_DB)].map(sounded);
    (cells[2].1.model, cells[2].1.delay_spread_ns) = (trace(3, 31), None);
    for (format, _) in &mut cells {
        format.traffic = Traffic::Link;
        format.uplink_slots = if format.waveform == Waveform::Flat { 2002 } else { 4 };
    }
    cells
}

/// The pilots and the data slots that the first antenna hears in frame 3.
fn hear((format, config): &Cell) -> [Vec<Complex32>; 2] {
    let (sent, mut heard) = ([1, 2].map(|seed| white(seed, 2, format.uplink_samples())), Signal::default());
    Air::new(format, config).unwrap().uplink(3, &[Some(&sent[0]), Some(&sent[1])], &mut heard);
    let (pilots, data) = heard.antenna(0).split_at(format.pilot_samples());
    [pilots.to_vec(), data.to_vec()]
}

#[test]
fn only_the_pilots_carry_wrong_knowledge() {
    let changes: [fn(&mut ChannelConfig); 3] = [
        |config| config.csit_error_db = Some(0.0),
        |config| config.csit = Csit::None,
        |config| config.csit_delay_ms = 3.0,
    ];
    for (kind, mut cell) in cells().into_iter().enumerate() {
        let is_trace = kind == 2;
        for (index, change) in changes.iter().enumerate().take(if is_trace { 2 } else { 3 }) {
            cell.1.doppler_hz = if index == 2 { 100.0 } else { 0.0 };
            let mut impaired = cell.clone();
            change(&mut impaired.1);
            let ([pilots, data], [true_pilots, true_data]) = (hear(&impaired), hear(&cell));
            assert!(misfit(&pilots, &true_pilots) > 0.5, "cell {kind}, change {index}");
            assert!(misfit(&data, &true_data) < 1e-5, "cell {kind}, change {index}");
        }
    }
}

/// The power of what is not the first user's own symbol after separation, over the power of what is.
fn distortion((format, config): &Cell) -> f64 {
    let (mut data, mut sent) = (vec![Symbols::default(); 2], vec![Signal::default(); 2]);
    let mut slots = *format;
    slots.frame = format.uplink_samples() - format.pilot_samples();
    for user in 0..2 {
        TestStream::new(user).fill(&slots, 0, 0, &mut data[user]);
        UplinkTransmitter::new(format, user).transmit(Some(&data[user]), &mut sent[user]);
    }
    let (mut air, mut heard, mut known) = (Air::new(format, config).unwrap(), Signal::default(), Matrices::default());
    air.uplink(3, &[Some(&sent[0]), Some(&sent[1])], &mut heard);
    match config.csit {
        Csit::Sounded => Sounder::new(format, 4, false).estimate(&heard, config.snr_db, &mut known),
        _ => air.genie(3, &mut known),
    }
    let mut found = vec![Symbols::default(); 2];
    UplinkSeparator::new(format, 4).separate(&heard, &known, 0b11, &mut found);
    let ratios = (0..slots.blocks()).map(|block| found[0].get(block)[0] / data[0].get(block)[0]);
    let (wrong, right) = ratios.fold((0.0, 0.0), |sums, gain| (sums.0 + gain.im.powi(2), sums.1 + gain.re.powi(2)));
    f64::from(wrong / right)
}

#[test]
fn an_error_in_the_pilots_costs_the_data_what_a_genie_s_does() {
    for mut cell in cells() {
        assert!(distortion(&cell) < 1e-6);
        cell.1.csit_error_db = Some(-10.0);
        let by_pilots = distortion(&cell);
        cell.1.csit = Csit::Genie;
        assert!(by_pilots > 1e-3 && (by_pilots / distortion(&cell) - 1.0).abs() < 0.01, "{by_pilots}");
    }
}

#[test]
fn the_chains_mismatch_costs_a_sounded_uplink_nothing() {
    for mut cell in cells().into_iter().take(2) {
        (cell.1.mismatch_phase_deg, cell.1.doppler_hz) = (40.0, 0.1);
        assert!(distortion(&cell) < 1e-6);
    }
}

#[test]
fn doppler_moves_the_data_slots_as_it_moves_the_downlink() {
    for (mut format, mut config) in cells().into_iter().take(2) {
        (format.users, config.antennas, config.doppler_hz) = (1, 1, 700.0);
        let (start, len) = (format.pilot_samples(), format.uplink_samples() - format.pilot_samples());
        let (down, mut up) = (white(1, 1, format.frame), Signal::new(2, format.uplink_samples()));
        up.antenna_mut(1)[start..].copy_from_slice(&down.antenna(0)[..len]);
        let (mut air, mut at_base) = (Air::new(&format, &config).unwrap(), Signal::default());
        let mut at_ue = [Signal::default()];
        for frame in [3, 4] {
            air.uplink(frame, &[Some(&up)], &mut at_base);
            air.prime(frame, None);
            air.downlink(frame, &down, 1, &mut at_ue);
            assert!(misfit(&at_base.antenna(0)[start..], &at_ue[0].antenna(1)[..len]) < 1e-3);
        }
    }
}
