//! The threads change no bit of what is heard, and handing on the uplink in pieces changes only its rounding.

use std::sync::Mutex;

use blindlink_channel::{Air, ChannelConfig, Heard, Model};
use blindlink_modem::{Format, Pool, Signal};

use crate::{flat, misfit, sounded, trace, white, wideband};

fn cells() -> Vec<(Format, ChannelConfig)> {
    let mut cells = vec![flat(20_002, 10.0); 4];
    cells[0].1.coherence = Some(2);
    cells[1] = sounded(cells[1].clone());
    (cells[2].1.model, cells[2].1.doppler_hz) = (Model::Rician, 9000.0);
    (cells[3].1.coherence, cells[3].1.doppler_hz) = (Some(334), 100.0);
    for (antennas, doppler_hz) in [(4, 0.0), (33, 0.0), (6, 300.0), (24, 100.0)] {
        let (mut format, mut config) = sounded(wideband(10.0));
        format.pilot_slots = 4 + antennas % 4 * 2;
        (config.antennas, config.doppler_hz) = (antennas, doppler_hz);
        cells.push((format, config));
    }
    let (mut format, mut config) = sounded(wideband(10.0));
    (format.frame, config.model, config.delay_spread_ns) = (20_000, trace(30, 50), None);
    cells.push((format, config.clone()));
    config.trace_rate_hz = Some(2000.0);
    cells.push((format, config));
    cells
}

/// All that is heard in two frames.
fn hear((format, config): &(Format, ChannelConfig), threads: usize, in_pieces: bool) -> Vec<Signal> {
    let (mut air, mut all) = (Air::new(format, config).unwrap(), Vec::new());
    air.set_pool(Pool::new(threads));
    let (down, mut up) = (white(1, config.antennas, format.frame), white(2, 2, format.uplink_samples()));
    // Like pilots it comes round again, but for one sample.
    let period = (4 * format.slot_samples()).min(up.len());
    for at in (period..up.len()).filter(|&at| at != period + period / 2) {
        (0..2).for_each(|antenna| up.antenna_mut(antenna)[at] = up.antenna(antenna)[at % period]);
    }
    for frame in 5..7 {
        let (mut at_base, mut heard) = (Signal::new(config.antennas, up.len()), vec![Signal::default(); 2]);
        if in_pieces {
            let whole = Mutex::new(&mut at_base);
            let sink = |start: usize, piece: &Signal| {
                for antenna in 0..piece.antennas() {
                    let mut whole = whole.lock().unwrap();
                    whole.antenna_mut(antenna)[start..][..piece.len()].copy_from_slice(piece.antenna(antenna));
                }
            };
            air.uplink_to(frame, &[None, Some(&up)], Heard::InPieces(&sink));
        } else {
            air.uplink(frame, &[None, Some(&up)], &mut at_base);
        }
        air.downlink(frame, &down, 0b11, &mut heard);
        all.extend(heard.into_iter().chain([at_base]));
    }
    all
}

#[test]
fn threads_and_pieces_change_no_sample() {
    for cell in cells() {
        let (whole, in_pieces) = (hear(&cell, 1, false), hear(&cell, 1, true));
        assert!(hear(&cell, 2, false) == whole && hear(&cell, 5, true) == in_pieces, "{cell:?}");
        for (found, expected) in in_pieces.iter().zip(&whole).filter(|(_, whole)| !whole.is_empty()) {
            assert!(misfit(found.samples(), expected.samples()) < 1e-5, "{cell:?}");
        }
    }
}
