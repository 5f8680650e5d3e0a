//! A large array's theory by the short way, against the design on all its antennas and the transform's definition.

use std::f32::consts::TAU;

use blindlink_mimo::{Channels, Condenser, Responses, Scheme, Transmitter};
use blindlink_modem::num_complex::Complex32;
use blindlink_modem::{Format, Ofdm, Waveform};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const OFDM: Ofdm = Ofdm { fft_size: 240, subcarriers: 151, prefix: 20 };

fn cell(users: usize, antennas: usize, len: usize) -> (Format, Vec<Complex32>) {
    let (mut format, mut rng) = (Format::default(), StdRng::seed_from_u64(len as u64));
    (format.waveform, format.users, format.frame) = (Waveform::Ofdm(OFDM), users, 520);
    let tap = |_| Complex32::new(rng.random_range(-0.3..0.3), rng.random_range(-0.3..0.3));
    (format, (0..2 * users * antennas * len).map(tap).collect())
}

#[test]
fn the_condensed_channel_predicts_the_snr_of_the_whole_array() {
    for (users, antennas, len, attached) in [(1, 4, 1, 1), (2, 9, 16, 3), (3, 12, 17, 5), (5, 21, 32, 31)] {
        let (format, responses) = cell(users, antennas, len);
        let mut whole = Channels::empty(users, antennas, format.waveform);
        Responses::new(OFDM).transform(&responses, len, &mut whole).unwrap();
        for (at, found) in whole.to_vec().into_iter().enumerate().step_by(7) {
            let bin = (at / (2 * users * antennas) + OFDM.fft_size - OFDM.subcarriers / 2) % OFDM.fft_size;
            let turn = |lag: usize| Complex32::cis(-TAU * (bin * lag % OFDM.fft_size) as f32 / OFDM.fft_size as f32);
            let taps = responses[at % (2 * users * antennas) * len..][..len].iter().enumerate();
            assert!((found - taps.map(|(lag, tap)| tap * turn(lag)).sum::<Complex32>()).norm() < 1e-5);
        }
        for scheme in [Scheme::Ic, Scheme::IcPa, Scheme::IcMmse, Scheme::IcLevel, Scheme::TdmaDa] {
            let mut condenser = Condenser::new(&format, antennas, scheme, len).unwrap();
            let [expected, found] = [&whole, condenser.condense(&responses).unwrap()].map(|channels| {
                let (mut ideal, mut snr) = (Transmitter::unchecked(&format, channels.antennas(), scheme), Vec::new());
                ideal.design_for(0, (channels, 0), None, attached, 3.0);
                let of_user = |user| {
                    ideal.predicted_snr(user, &mut snr);
                    snr.clone()
                };
                (0..users).flat_map(of_user).collect::<Vec<_>>()
            });
            assert!(expected.len() == users * OFDM.subcarriers && expected.iter().any(|&snr| snr > 0.0));
            assert!(found.iter().zip(&expected).all(|(found, snr)| (found - snr).abs() <= 1e-4 * snr), "{scheme:?}");
        }
    }
}

#[test]
fn what_single_precision_cannot_tell_apart_is_left_to_the_whole_array() {
    let (format, sound) = cell(2, 8, 10);
    let (first, mut condenser) = (&sound[..sound.len() / 2], Condenser::new(&format, 8, Scheme::Ic, 10).unwrap());
    for second in [first.to_vec(), vec![Complex32::ZERO; first.len()], Vec::new()] {
        assert!(condenser.condense(&[first, &second].concat()).is_none());
    }
    assert!(condenser.condense(&sound).is_some() && Condenser::new(&format, 8, Scheme::IcPrinted, 10).is_none());
}
