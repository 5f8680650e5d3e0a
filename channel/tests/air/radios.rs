//! The channel between other people's radios, against exact delays and stated levels.

use std::f64::consts::TAU;
use std::ops::Range;

use blindlink_channel::{ChannelConfig, Level, Model, Profile, RadioChannel, RadioConfig, response_as_paths};
use blindlink_modem::{Pool, Signal};
use num_complex::{Complex32, Complex64};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{SIGMAS, misfit, trace, white};

const RATE_HZ: f64 = 7.68e6;

fn radios(model: Model, antennas: usize, users: usize) -> RadioConfig {
    let mut config = RadioConfig::new(ChannelConfig::default(), RATE_HZ);
    (config.channel.model, config.channel.antennas, config.users) = (model, antennas, users);
    config
}

fn part(signal: &Signal, range: Range<usize>) -> Signal {
    let mut part = Signal::new(signal.antennas(), range.len());
    (0..signal.antennas()).for_each(|at| part.antenna_mut(at).copy_from_slice(&signal.antenna(at)[range.clone()]));
    part
}

/// Sends in blocks of the lengths that `cut` gives, with a block of zeros as `None` if `is_sparse`.
fn send_cut(channel: &mut RadioChannel, sent: &[Signal], is_sparse: bool, mut cut: impl FnMut() -> usize) -> Signal {
    let (mut heard, mut block, mut start) = (Signal::new(channel.antennas().1, sent[0].len()), Signal::default(), 0);
    while start < heard.len() {
        let range = start..heard.len().min(start.saturating_add(cut()));
        let parts: Vec<_> = sent.iter().map(|sent| part(sent, range.clone())).collect();
        let is_given = |part: &&Signal| !is_sparse || power(part.samples()) > 0.0;
        let given: Vec<_> = parts.iter().map(|part| Some(part).filter(is_given)).collect();
        channel.process(&given, range.len(), &mut block);
        (0..heard.antennas()).for_each(|at| heard.antenna_mut(at)[range.clone()].copy_from_slice(block.antenna(at)));
        start = range.end;
    }
    heard
}

fn send(channel: &mut RadioChannel, sent: &[Signal]) -> Signal {
    send_cut(channel, sent, false, || usize::MAX)
}

fn downlink(config: &RadioConfig, user: usize, sent: &Signal) -> Signal {
    send(&mut RadioChannel::downlink(config, user).unwrap(), std::slice::from_ref(sent))
}

fn uplink(config: &RadioConfig, sent: &[Signal]) -> Signal {
    send(&mut RadioChannel::uplink(config).unwrap(), sent)
}

fn power(samples: &[Complex32]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / samples.len() as f64
}

fn cis(cycles: f64) -> Complex32 {
    let turn = Complex64::cis(TAU * cycles);
    Complex32::new(turn.re as f32, turn.im as f32)
}

fn tone(antennas: usize, cycles_per_sample: f64, len: usize) -> Signal {
    let mut tone = Signal::new(antennas, len);
    tone.antenna_mut(0).iter_mut().enumerate().for_each(|(at, sample)| *sample = cis(cycles_per_sample * at as f64));
    tone
}

/// White noise whose amplitude at each sample is what `envelope` gives.
fn bursts(seed: u64, antennas: usize, len: usize, envelope: impl Fn(usize) -> f32) -> Signal {
    let mut signal = white(seed, antennas, len);
    signal.samples_mut().iter_mut().enumerate().for_each(|(at, sample)| *sample *= envelope(at % len));
    signal
}

#[test]
fn how_the_samples_are_cut_or_shared_changes_neither_signal_nor_noise() {
    let mut random = StdRng::seed_from_u64(1);
    for (case, model) in [Model::Rayleigh, Model::Tdl(Profile::Eva)].iter().cycle().take(8).enumerate() {
        let mut config = radios(model.clone(), 2, 2);
        (config.ue_antennas, config.channel.doppler_hz, config.snr_db) = (2, 300.0, Some(5.0));
        config.cfo_hz = vec![1e3, -2e4];
        config.flight_time_us = if case % 4 < 2 { vec![25.0, 0.0] } else { vec![0.0, random.random_range(0.0..99.0)] };
        let on = |user: usize| move |at: usize| f32::from(at > 777 && (at / (1501 + 700 * user)) % 3 != 1);
        let sent = [0, 1].map(|user| bursts((2 * case + user) as u64, 2, 60_000, on(user)));
        let (build, sent): (&dyn Fn() -> RadioChannel, _) = match case / 4 {
            0 => (&|| RadioChannel::downlink(&config, 1).unwrap(), &sent[..1]),
            _ => (&|| RadioChannel::uplink(&config).unwrap(), &sent[..]),
        };
        let (mut whole, mut cut) = (build(), build());
        let expected = send(&mut whole, sent);
        let mut threaded = build();
        threaded.set_pool(Pool::new(3));
        assert!(send(&mut threaded, sent) == expected, "case {case}");
        let found = send_cut(&mut cut, sent, true, || random.random_range(0..2000) >> random.random_range(0..10));
        assert!(misfit(found.samples(), expected.samples()) < 1e-4, "case {case}");
        assert!(matches!(whole.level(), Level::Held(_)) && whole.level() == cut.level(), "case {case}");
    }
}

#[test]
fn each_ue_has_its_own_loss_flight_time_and_offset_both_ways() {
    let mut config = radios(Model::Awgn, 1, 3);
    (config.flight_time_us, config.cfo_hz) = (vec![0.0, 3.21, 100.0], vec![500.0, 0.0, -7e3]);
    config.channel.path_loss_db = vec![0.0, 20.0, -6.0];
    let late = RadioChannel::uplink(&config).unwrap().filter_delay() as f64;
    for (user, frequency) in [(0, 0.39), (1, -0.4), (1, 0.1), (2, 0.25)] {
        let (sent, mut all) = (tone(1, frequency, 3000), vec![Signal::new(1, 3000); 3]);
        all[user] = sent.clone();
        for (sign, heard) in [(1.0, downlink(&config, user, &sent)), (-1.0, uplink(&config, &all))] {
            let (flight, offset) = (config.flight_time_us[user] * 1e-6 * RATE_HZ, sign * config.cfo_hz[user] / RATE_HZ);
            let gain = 10f32.powf(-config.channel.path_loss_db[user] as f32 / 20.0);
            let exact = |time: f64| cis(frequency * (time - flight) + offset * time) * gain;
            let expected: Vec<_> = (1000..3000).map(|at| exact(at as f64 - late)).collect();
            assert!(misfit(&heard.samples()[1000..], &expected) < 2e-3, "UE {user} at {frequency}, sign {sign}");
            assert!(power(&heard.samples()[..1 + flight as usize]) < 1e-6, "it arrives too early");
        }
    }
}

#[test]
fn fading_is_a_ue_s_own_and_reciprocal_but_for_fdd_even_after_changes() {
    let mut config = radios(Model::Tdl(Profile::Epa), 1, 2);
    config.channel.doppler_hz = 200.0;
    let (sent, silence) = (white(1, 1, 5000), Signal::new(1, 5000));
    let (down, both) = (downlink(&config, 1, &sent), [silence, sent.clone()]);
    assert!(misfit(uplink(&config, &both).samples(), down.samples()) < 1e-4);
    assert!(misfit(downlink(&config, 0, &sent).samples(), down.samples()) > 0.5);

    // The downlink has run ahead when the change comes.
    let (mut ahead, mut behind) = (RadioChannel::downlink(&config, 1).unwrap(), RadioChannel::uplink(&config).unwrap());
    ahead.skip(&[Some(&sent)], 5000);
    for channel in [&mut ahead, &mut behind] {
        channel.set_doppler_hz(900.0, 5000).and(channel.set_path_loss_db(1, 10.0)).unwrap();
    }
    behind.skip(&[None, None], 5000);
    let changed = send(&mut ahead, &both[1..]);
    assert!(misfit(send(&mut behind, &both).samples(), changed.samples()) < 1e-4);

    config.fdd = true;
    assert_eq!(downlink(&config, 1, &sent), down);
    assert!(misfit(uplink(&config, &both).samples(), down.samples()) > 0.5);
}

#[test]
fn the_level_is_that_of_the_signal_while_it_is_on_and_then_stays() {
    for (level_db, floor, burst, period) in [(52.0, 0.0, 100, 1003), (-28.0, 0.0, 5000, 6000), (0.0, 0.02, 300, 3001)] {
        let mut config = radios(Model::Awgn, 2, 1);
        config.snr_db = Some(10.0);
        let (amplitude, len) = (10f32.powf(level_db / 20.0) / 2f32.sqrt(), 34_000 / burst * period + period);
        let sent = bursts(3, 2, len, |at| amplitude * if at % period >= period - burst { 1.0 } else { floor });
        let mut channel = RadioChannel::downlink(&config, 0).unwrap();
        send(&mut channel, &[sent]);
        let Level::Held(held_db) = channel.level() else { panic!("{:?}", channel.level()) };
        assert!((held_db - f64::from(level_db)).abs() < SIGMAS * 4.34 / 256.0, "{held_db} is not {level_db}");
        send(&mut channel, &[bursts(4, 2, 50_000, |_| 100.0 * amplitude)]);
        let noise = power(&send(&mut channel, &[Signal::new(2, 40_000)]).samples()[100..]);
        assert!((noise / 10f64.powf(held_db / 10.0 - 1.0) - 1.0).abs() < SIGMAS / 200.0, "{noise} at {held_db} dB");
    }
}

#[test]
fn each_receiver_gets_its_own_noise_once_and_only_with_an_snr_and_a_level() {
    let mut config = radios(Model::Rayleigh, 1, 4);
    let silence = vec![Signal::new(1, 40_000); 4];
    config.snr_db = Some(3.0);
    assert_eq!(uplink(&config, &silence), silence[0]);
    (config.level_db, config.uplink_level_db) = (Some(3.0), Some(23.0));
    let (up, down) = (uplink(&config, &silence), [0, 1].map(|user| downlink(&config, user, &silence[0])));
    let sum: Vec<_> =
        (0..40_000).map(|at| up.samples()[at] / 10.0 + down[0].samples()[at] + down[1].samples()[at]).collect();
    for (found, expected) in [(up.samples(), 100.0), (down[1].samples(), 1.0), (&sum, 3.0)] {
        assert!((power(found) / expected - 1.0).abs() < SIGMAS / 200.0, "{} is not {expected}", power(found));
    }
    config.snr_db = None;
    assert_eq!(uplink(&config, &silence), silence[0]);
}

#[test]
fn a_frequency_response_is_met_at_its_subcarriers() {
    for (subcarriers, spacing_khz) in [(30, 200.0), (53, 110.0), (2, 1000.0)] {
        let Model::Trace(trace) = trace(1, subcarriers) else { unreachable!() };
        let (paths, lead_s) = response_as_paths(&trace, spacing_khz).unwrap();
        let config = RadioConfig { ue_antennas: 2, lead_s, ..radios(Model::Paths(paths.into()), 4, 2) };
        let late = RadioChannel::downlink(&config, 1).unwrap().filter_delay() as f64;
        for subcarrier in [0, subcarriers / 2, subcarriers - 1] {
            let frequency = (subcarrier as f64 - (subcarriers / 2) as f64) * spacing_khz * 1e3 / RATE_HZ;
            let (heard, gain) = (downlink(&config, 1, &tone(4, frequency, 500)), trace.matrix(0, subcarrier)[9]);
            let error = |at: usize| (heard.antenna(1)[at] - gain * cis(frequency * (at as f64 - late))).norm();
            assert!((200..500).all(|at| error(at) < 3e-3), "subcarrier {subcarrier} of {subcarriers}");
        }
    }
}

#[test]
fn settings_that_cannot_hold_are_refused() {
    type Spoil = fn(&mut RadioConfig);
    let cases: [(Spoil, _); 5] = [
        (|config| config.cfo_hz = vec![4e6], "cfo-hz"),
        (|config| config.flight_time_us = vec![1.0; 3], "flight-time-us"),
        (|config| config.flight_time_us = vec![1e6], "flight-time-us"),
        (|config| config.level_db = Some(f64::NAN), "level-db"),
        (|config| config.fdd = true, "fdd"),
    ];
    for (spoil, setting) in cases {
        let mut config = radios(Model::Awgn, 1, 2);
        spoil(&mut config);
        assert_eq!(config.validate().unwrap_err().setting(), Some(setting));
    }
}
