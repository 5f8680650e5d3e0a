//! Any signal through any taps, against exact delays and theory.

use std::f64::consts::TAU;

use blindlink_channel::*;
use blindlink_modem::Signal;
use num_complex::{Complex32, Complex64};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::models::{j0, mean};
use crate::{SIGMAS, misfit, white, wideband};

/// Paths as (input, output, delay, gain, Doppler shift).
#[derive(Clone)]
struct Rays((usize, usize), Vec<(usize, usize, f64, Complex64, f64)>);

impl Taps for Rays {
    fn antennas(&self) -> (usize, usize) {
        self.0
    }

    fn longest_delay_s(&self) -> f64 {
        self.1.iter().map(|ray| ray.2).fold(0.0, f64::max)
    }

    fn doppler_hz(&self) -> f64 {
        self.1.iter().map(|ray| ray.4.abs()).fold(0.0, f64::max)
    }

    fn write(&mut self, time_s: f64, response: &mut ImpulseResponse) {
        for &(input, output, delay_s, gain, shift_hz) in &self.1 {
            response.add(input, output, delay_s, narrow(gain * Complex64::cis(TAU * shift_hz * time_s)));
        }
    }
}

pub fn narrow(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

fn fading(model: Model, doppler_hz: f64, (antennas, ue_antennas): (usize, usize), user: usize) -> Fading {
    let mut config = ChannelConfig::default();
    (config.model, config.doppler_hz, config.antennas) = (model, doppler_hz, antennas);
    Fading::new(&config, user, ue_antennas).unwrap()
}

/// A tone on each antenna, in cycles for each sample.
fn tones(frequencies: &[f64], len: usize) -> Signal {
    let mut signal = Signal::new(frequencies.len(), len);
    for (antenna, frequency) in frequencies.iter().enumerate() {
        let samples = signal.antenna_mut(antenna).iter_mut().enumerate();
        samples.for_each(|(at, sample)| *sample = narrow(Complex64::cis(TAU * frequency * at as f64)));
    }
    signal
}

/// Sends `input` in blocks of the lengths that `next_len` gives.
fn send<T: Taps>(propagation: &mut Propagation<T>, input: &Signal, mut next_len: impl FnMut() -> usize) -> Signal {
    let (mut whole, mut heard, mut start) = (Signal::new(propagation.antennas().1, input.len()), Signal::default(), 0);
    while start < input.len() {
        let end = input.len().min(start + next_len());
        let mut block = Signal::new(input.antennas(), end - start);
        (0..input.antennas()).for_each(|at| block.antenna_mut(at).copy_from_slice(&input.antenna(at)[start..end]));
        propagation.process(&block, &mut heard);
        (0..heard.antennas()).for_each(|at| whole.antenna_mut(at)[start..end].copy_from_slice(heard.antenna(at)));
        start = end;
    }
    whole
}

#[test]
fn a_caller_s_paths_are_exact_over_the_passband_in_both_directions() {
    let mut rng = StdRng::seed_from_u64(1);
    for case in 0..36 {
        let mut config = PropagationConfig::new([1.92e6, 23.04e6, 122.88e6][case % 3]);
        (config.reverse, config.passband) = (case % 2 == 1, [0.8, 0.8, 0.9, 0.3][case / 9]);
        let (rate, antennas) = (config.sample_rate_hz, (rng.random_range(1..6), rng.random_range(1..9)));
        let (longest, fastest) = ([0.0, 3.0, 700.0][case / 3 % 3] / rate, [0.0, 1e-4][case % 5 % 2] * rate);
        let links = (0..antennas.0).flat_map(|input| (0..antennas.1).map(move |output| (input, output)));
        let mut ray = |(input, output)| {
            let [delay, turn, shift]: [f64; 3] = rng.random();
            (input, output, delay * longest, Complex64::cis(TAU * turn), (2.0 * shift - 1.0) * fastest)
        };
        let rays = Rays(antennas, links.flat_map(|link| [ray(link), ray(link)]).collect());
        let mut propagation = Propagation::new(rays.clone(), &config).unwrap();
        let (inputs, outputs) = propagation.antennas();
        // The first antenna's tone is at the passband's very edge.
        let share = |input| if input == 0 { -0.5 } else { rng.random_range(-0.5..0.5) };
        let frequencies: Vec<_> = (0..inputs).map(share).map(|share| share * config.passband).collect();
        let heard = send(&mut propagation, &tones(&frequencies, 3000), || 1100);
        let (settled, mut error) = (propagation.memory(), 0.0);
        for (antenna, at) in (0..outputs).flat_map(|antenna| (settled..3000).map(move |at| (antenna, at))) {
            let expected = rays.1.iter().filter_map(|&(from, to, delay_s, gain, shift_hz)| {
                let (from, to) = if config.reverse { (to, from) } else { (from, to) };
                let sent_at = at as f64 - delay_s * rate - propagation.filter_delay() as f64;
                let turns = frequencies[from] * sent_at + shift_hz * at as f64 / rate;
                (to == antenna).then(|| gain * Complex64::cis(TAU * turns))
            });
            error += (heard.antenna(antenna)[at] - narrow(expected.sum())).norm_sqr();
        }
        let error_db = 10.0 * (error / (rays.1.len() * (3000 - settled)) as f32).log10();
        assert!(error_db < if fastest > 0.0 { -55.0 } else { -60.0 }, "case {case}: {error_db} dB");
    }
}

#[test]
fn how_the_input_is_cut_changes_no_sample() {
    let mut rng = StdRng::seed_from_u64(2);
    let models = [Model::Rayleigh, Model::Rician, Model::Tdl(Profile::Etu), Model::Tdl(Profile::TdlD)];
    for case in 0..16 {
        let (antennas, mut config) =
            ((rng.random_range(1..5), rng.random_range(1..4)), PropagationConfig::new(23.04e6));
        config.reverse = rng.random();
        let start = [0, 1 << 40][case % 3 % 2];
        let build = || {
            let taps = fading(models[case % 4].clone(), [0.0, 30.0, 900.0, 9000.0][case / 4], antennas, 0);
            let mut propagation = Propagation::new(taps, &config).unwrap();
            propagation.set_noise_power(0.3).unwrap();
            propagation.seek(start);
            propagation
        };
        let input = white(3, build().antennas().0, 5000);
        let whole = send(&mut build(), &input, || 5000);
        for longest in [20, 2000] {
            let cut = send(&mut build(), &input, || rng.random_range(0..longest));
            assert!(misfit(cut.samples(), whole.samples()) < 2e-5, "case {case}, blocks under {longest}");
        }
    }
}

#[test]
fn the_cell_s_air_is_the_same_propagation() {
    let (mut format, mut config) = wideband(10.0);
    (format.users, config.doppler_hz) = (1, 200.0);
    let mut settings = PropagationConfig::new(format.sample_rate_hz);
    settings.passband = 300.0 / 512.0;
    let mut propagation = Propagation::new(Fading::new(&config, 0, 2).unwrap(), &settings).unwrap();
    propagation.set_gain(10f64.sqrt()).and(propagation.set_noise_power(1.0)).unwrap();
    let (mut air, mut in_cell, mut alone) =
        (Air::new(&format, &config).unwrap(), [Signal::default()], Signal::default());
    for frame in 0..3 {
        let sent = white(frame, 4, format.frame);
        air.downlink(frame, &sent, 1, &mut in_cell);
        propagation.process(&sent, &mut alone);
        assert!(misfit(alone.samples(), in_cell[0].samples()) < 1e-5);
    }
}

/// Two tones go through the same channel, so their fading shows its correlation in time, frequency and space.
#[test]
fn tones_through_tdl_c_have_the_standard_s_correlations() {
    const BLOCKS: usize = 3000;
    let (rate, frequencies) = (1.92e6, [-0.375, 0.375]);
    let [low, high] = frequencies.map(|frequency| {
        let mut config = ChannelConfig::default();
        (config.model, config.delay_spread_ns) = (Model::Tdl(Profile::TdlC), Some(300.0));
        (config.antennas, config.doppler_hz) = (1, 400.0);
        let taps = Fading::new(&config, 0, 3).unwrap();
        let mut propagation = Propagation::new(taps, &PropagationConfig::new(rate)).unwrap();
        let (tone, mut heard) = (tones(&[frequency], 480), Signal::default());
        let sent = tone.antenna(0)[479 - propagation.filter_delay()];
        let mut block = |_| {
            propagation.process(&tone, &mut heard);
            [0, 1, 2]
                .map(|antenna| heard.antenna(antenna)[479] / sent)
                .map(|h| Complex64::new(h.re.into(), h.im.into()))
        };
        (0..BLOCKS).map(&mut block).collect::<Vec<_>>()
    });
    // There are about two independent values in each of the 300 periods of each link.
    let tolerance = SIGMAS / (2.0 * 300.0 * 3.0f64).sqrt();
    let correlation = |a: &[[Complex64; 3]], b: &[[Complex64; 3]], turn: usize| {
        mean(a.iter().zip(b).flat_map(|(a, b)| (0..3).map(move |at| a[at] * b[(at + turn) % 3].conj())))
    };
    for lag in [0, 1, 2, 4, 6, 11] {
        assert!((correlation(&low[lag..], &low, 0) - j0(TAU * 0.1 * lag as f64)).norm() < tolerance, "lag {lag}");
    }
    assert!(correlation(&low, &low, 1).norm() < tolerance);
    let row = include_str!("profiles.txt").lines().find(|row| row.starts_with("tdl-c;")).unwrap();
    let numbers = |field| row.split(';').nth(field).unwrap().split(' ').map(|number| number.parse::<f64>().unwrap());
    let powers = || numbers(4).map(|power_db| 10f64.powf(power_db / 10.0));
    let turned =
        numbers(3).zip(powers()).map(|(delay, power)| Complex64::cis(-TAU * 0.75 * rate * delay * 3e-7) * power);
    let expected = turned.sum::<Complex64>() / powers().sum::<f64>();
    assert!((correlation(&high, &low, 0) - expected).norm() < tolerance && expected.norm() > 4.0 * tolerance);
}

#[test]
fn a_new_doppler_shift_goes_on_from_where_the_channel_is() {
    let build = |hz| Propagation::new(fading(Model::Rician, hz, (1, 4), 0), &PropagationConfig::new(1e6)).unwrap();
    let hear = |propagation: &mut Propagation, len| send(propagation, &tones(&[0.0], len), || len);
    let (mut changed, steady) = (build(0.0), hear(&mut build(100.0), 9000));
    let mut passed = 0;
    // In each stretch, the channel must be the steady one's, played `speed` times as fast.
    for speed in [0, 1, 3, 0, 2] {
        changed.set_doppler_hz(100.0 * speed as f64).unwrap();
        let heard = hear(&mut changed, 1111);
        let expected: Vec<_> =
            (0..4 * 1111).map(|at| steady.antenna(at / 1111)[passed + speed * (at % 1111)]).collect();
        assert!(misfit(heard.samples(), &expected) < 5e-3, "at {speed} times");
        passed += speed * 1111;
    }
}

#[test]
fn the_largest_array_has_unit_links_the_set_noise_and_independent_users() {
    let (input, config) = (white(5, 256, 2000), PropagationConfig::new(122.88e6));
    let [first, second, noise] = [(0, 1.0, 0.0), (1, 1.0, 0.0), (0, 0.0, 256.0)].map(|(user, gain, noise_power)| {
        let mut propagation = Propagation::new(fading(Model::Rayleigh, 100.0, (256, 8), user), &config).unwrap();
        propagation.set_gain(gain).and(propagation.set_noise_power(noise_power)).unwrap();
        send(&mut propagation, &input, || 700)
    });
    let product = |a: &Signal, b: &Signal| {
        a.samples().iter().zip(b.samples()).map(|(a, b)| a * b.conj()).sum::<Complex32>() / (256.0 * 16_000.0)
    };
    let [of_links, of_samples] = [2048f32, 16_000.0].map(|count| SIGMAS as f32 / count.sqrt());
    assert!((product(&first, &first).re - 1.0).abs() < of_links && product(&first, &second).norm() < of_links);
    assert!((product(&noise, &noise).re - 1.0).abs() < of_samples);
}

#[test]
fn an_error_identifies_its_setting() {
    type Change = fn(&mut ChannelConfig, &mut PropagationConfig);
    let cases: [(&str, Change); 8] = [
        ("sample-rate-hz", |_, settings| settings.sample_rate_hz = f64::NAN),
        ("passband", |_, settings| settings.passband = 1.0),
        ("antennas", |config, _| config.antennas = 0),
        ("doppler-hz", |config, _| config.doppler_hz = 1e5),
        ("csit-error-db", |config, _| config.csit_error_db = Some(-10.0)),
        ("cfo-hz", |config, _| config.cfo_hz = 10.0),
        ("path-loss-db", |config, _| config.path_loss_db = vec![0.0; 2]),
        ("sample-rate-hz", |config, _| (config.model, config.delay_spread_ns) = (Model::Tdl(Profile::TdlA), Some(1e9))),
    ];
    for (setting, change) in cases {
        let (mut config, mut settings) = (ChannelConfig::default(), PropagationConfig::new(1e6));
        change(&mut config, &mut settings);
        let error = Fading::new(&config, 2, 1).and_then(|taps| Propagation::new(taps, &settings)).unwrap_err();
        assert!(error.setting() == Some(setting) && !error.to_string().contains("--"), "{error}");
    }
    let mut fixed = Propagation::new(fading(Model::Awgn, 0.0, (1, 1), 0), &PropagationConfig::new(1e6)).unwrap();
    assert!(matches!(fixed.set_doppler_hz(5.0), Err(ConfigError::NoEffect { .. })));
}
