//! The air's samples are a function of the seed and the sample index, however they are cut up or ordered.

use blindlink_channel::{Air, ChannelConfig, Model};
use blindlink_mimo::Matrices;
use blindlink_modem::{Format, Multiplexer, Signal, Symbols};
use num_complex::Complex32;

use crate::{NOISELESS_DB, flat, misfit, trace, white, wideband};

/// What the second user's two antennas hear of `sent`, in frames of this length.
fn hear((format, config): &(Format, ChannelConfig), sent: &Signal, frame: usize) -> Vec<Complex32> {
    let mut format = *format;
    format.frame = frame;
    let (mut air, mut piece) = (Air::new(&format, config).unwrap(), Signal::new(sent.antennas(), frame));
    let (mut heard, mut whole) = (vec![Signal::default(); 2], [Vec::new(), Vec::new()]);
    for index in 0..sent.len() / frame {
        for antenna in 0..sent.antennas() {
            piece.antenna_mut(antenna).copy_from_slice(&sent.antenna(antenna)[index * frame..][..frame]);
        }
        air.downlink(index as u64, &piece, 0b11, &mut heard);
        (0..2).for_each(|antenna| whole[antenna].extend_from_slice(heard[1].antenna(antenna)));
    }
    whole.concat()
}

#[test]
fn cutting_the_samples_another_way_changes_none() {
    let mut cells = [flat(7680, 10.0), flat(7680, 10.0), flat(7680, 10.0), wideband(10.0)];
    cells[0].1.coherence = Some(2);
    cells[1].1.coherence = Some(334);
    (cells[2].1.model, cells[2].1.doppler_hz) = (Model::Rician, 900.0);
    cells[3].1.doppler_hz = 300.0;
    let sent = white(1, 4, 6 * 1234);
    for mut cell in cells {
        cell.1.cfo_hz = 1234.5;
        let whole = hear(&cell, &sent, sent.len());
        for frame in [1234, 3 * 1234] {
            assert!(misfit(&hear(&cell, &sent, frame), &whole) < 2e-5, "{:?}", cell.1);
        }
    }
}

#[test]
fn a_frame_is_the_same_whatever_came_before_and_whoever_listens() {
    let (format, mut config) = wideband(10.0);
    config.doppler_hz = 200.0;
    let sent = white(2, 4, format.frame);
    let last = |frames: &[u64], attached| {
        let (mut air, mut heard) = (Air::new(&format, &config).unwrap(), vec![Signal::default(); 2]);
        for &frame in frames {
            air.prime(frame, Some(&sent));
            air.downlink(frame, &sent, attached, &mut heard);
        }
        heard.remove(1)
    };
    assert!(last(&[0, 1, 2, 3], 0b11) == last(&[900, 3], 0b10));
}

#[test]
fn the_flat_air_is_a_plain_matrix_product() {
    for (antennas, coherence) in [(1, 2), (5, 2), (4, 6), (9, 1000)] {
        let (format, mut config) = flat(1238, NOISELESS_DB);
        (config.antennas, config.coherence, config.cfo_hz, config.phase_offset_deg) =
            (antennas, Some(coherence), 777.0, 30.0);
        let (mut air, sent) = (Air::new(&format, &config).unwrap(), white(3, antennas, format.frame));
        let (mut heard, mut truth) = (vec![Signal::default(); 2], Matrices::default());
        air.downlink(3, &sent, 0b11, &mut heard);
        air.truth(3, &mut truth);
        let first = 3 * format.frame as u64;
        for (user, ue) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let sample = |at: usize| {
                let index = first + at as u64;
                let matrix = truth.matrix((index / coherence - first / coherence) as usize);
                let path = |bs: usize| sent.antenna(bs)[at] * matrix[(user * antennas + bs) * 2 + ue];
                let turns = (30.0 / 360.0 + 777.0 * index as f64 / format.sample_rate_hz).fract();
                (0..antennas).map(path).sum::<Complex32>()
                    * Complex32::from_polar(1e5, (std::f64::consts::TAU * turns) as f32)
            };
            let expected: Vec<_> = (0..format.frame).map(sample).collect();
            assert!(misfit(heard[user].antenna(ue), &expected) < 1e-4, "{antennas} antennas, {coherence} slots");
        }
    }
}

#[test]
fn each_subcarrier_goes_through_its_own_matrix() {
    for model in [None, Some(trace(2, 31))] {
        let (format, mut config) = wideband(NOISELESS_DB);
        if let Some(model) = model {
            (config.model, config.delay_spread_ns) = (model, None);
        }
        config.path_loss_db = vec![3.0, 0.0];
        let (rows, columns) = format.grid(format.frame);
        let (slots, mut multiplexer) = (white(4, 4, 2 * rows * columns), Multiplexer::new(format.waveform));
        let (mut grid, mut sent) = (Symbols::new(rows, columns), Signal::new(4, format.frame));
        for antenna in 0..4 {
            grid.copy_from(0, slots.antenna(antenna));
            (0..rows).for_each(|row| multiplexer.write_row(grid.row(row), row, sent.antenna_mut(antenna)));
        }
        let (mut air, mut truth) = (Air::new(&format, &config).unwrap(), Matrices::default());
        let (mut heard, mut found) = (vec![Signal::default(); 2], vec![Complex32::ZERO; slots.len()]);
        air.downlink(5, &sent, 0b01, &mut heard);
        air.truth(5, &mut truth);
        (0..rows).for_each(|row| multiplexer.read_row(heard[0].antenna(1), row, grid.row_mut(row)));
        grid.copy_to(0, &mut found);
        let slot = |at: usize| (0..4).map(move |bs| (at, bs));
        let path = |(at, bs): (usize, usize)| slots.antenna(bs)[at] * truth.matrix(at / 2 % columns)[2 * bs + 1] * 1e5;
        let expected: Vec<Complex32> = (0..slots.len()).map(|at| slot(at).map(path).sum()).collect();
        assert!(misfit(&found, &expected) < 1e-4, "{}", config.model.name());
    }
}

#[test]
fn a_new_setting_starts_at_its_frame() {
    let (format, config) = flat(64, 0.0);
    let (mut louder, sent) = (config.clone(), white(5, 4, 64));
    louder.snr_db = 30.0;
    let hear = |air: &mut Air, frame| {
        let mut heard = vec![Signal::default(); 2];
        air.downlink(frame, &sent, 0b11, &mut heard);
        heard
    };
    let [mut before, mut after, mut changed] = [&config, &louder, &config].map(|c| Air::new(&format, c).unwrap());
    changed.reconfigure(4, &format, &louder).unwrap();
    assert_eq!(hear(&mut changed, 4), hear(&mut after, 4));
    assert_eq!(hear(&mut changed, 3), hear(&mut before, 3));
}

#[test]
fn settings_that_are_over_can_be_forgotten() {
    let (format, mut config) = flat(64, 0.0);
    let mut air = Air::new(&format, &config).unwrap();
    for frame in 1..=100 {
        config.snr_db = frame as f64;
        air.reconfigure(frame, &format, &config).unwrap();
        air.forget_before(frame.saturating_sub(2));
    }
    let kept = format!("{air:?}");
    assert!(kept.matches("snr_db").count() == 3 && kept.contains("snr_db: 98.0"), "{kept}");
}
