//! Traces of paths, and traces that play in their own time, against the exact channel from which they were sampled.

use std::f64::consts::TAU;
use std::sync::Arc;

use blindlink_channel::{Air, ChannelConfig, Fading, Model, Propagation, PropagationConfig};
use blindlink_mimo::{Matrices, Scheme};
use blindlink_modem::{Format, Multiplexer, Signal, Symbols, Waveform};
use blindlink_trace::{DelayLayout, PathShape, Paths, Shape, Trace};
use num_complex::{Complex32, Complex64};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::cell::run;
use crate::propagation::narrow;
use crate::{NOISELESS_DB, SIGMAS, flat, sounded, trace, white, wideband};

const PATHS: usize = 12;
const SAMPLE_RATE_HZ: f64 = 7.68e6;
/// Half of the interpolation filter of [`wideband`].
const LATENCY_S: f64 = 5.0 / SAMPLE_RATE_HZ;

/// The gain, delay and Doppler shift of each path of 2 users x 4 antennas x 2 UE antennas.
struct Scene(Vec<[(Complex64, f64, f64); PATHS]>);

impl Scene {
    fn new(longest_s: f64, doppler_hz: f64) -> Self {
        let mut rng = StdRng::seed_from_u64(4);
        let mut path = |index| {
            let [turn, delay, angle]: [f64; 3] = rng.random();
            let delay_s = if index == 0 { 0.0 } else { delay * longest_s };
            (Complex64::cis(TAU * turn) / (PATHS as f64).sqrt(), delay_s, doppler_hz * (TAU * angle).cos())
        };
        Self((0..16).map(|_| std::array::from_fn(&mut path)).collect())
    }

    fn response(&self, link: usize, time_s: f64, frequency_hz: f64) -> Complex32 {
        let turned =
            |&(gain, delay_s, shift_hz)| gain * Complex64::cis(TAU * (shift_hz * time_s - frequency_hz * delay_s));
        narrow(self.0[link].iter().map(turned).sum())
    }

    /// As a ray tracer gives them: in another order in each snapshot.
    fn paths(&self, time: usize, rate_hz: f64) -> Model {
        let path = |at: usize| {
            let snapshot = at / (16 * PATHS);
            let (gain, delay_s, shift_hz) = self.0[at / PATHS % 16][(at + 5 * snapshot) % PATHS];
            (narrow(gain * Complex64::cis(TAU * shift_hz * snapshot as f64 / rate_hz)), delay_s)
        };
        let (gains, delays_s): (_, Vec<_>) = (0..time * 16 * PATHS).map(path).unzip();
        let shape = PathShape { time, users: 2, antennas: 4, ue_antennas: 2, paths: PATHS };
        Model::Paths(Arc::new(
            Paths::new(shape, gains, &delays_s, DelayLayout { moving: true, per_pair: true }).unwrap(),
        ))
    }

    fn responses(&self, time: usize, rate_hz: f64, subcarriers: usize) -> Model {
        let coefficient = |at: usize| {
            self.response(at % 16, (at / 16 / subcarriers) as f64 / rate_hz, frequency_hz(at / 16 % subcarriers))
        };
        let coefficients = (0..time * subcarriers * 16).map(coefficient).collect();
        let shape = Shape { time, subcarriers, users: 2, antennas: 4 };
        Model::Trace(Arc::new(Trace::from_coefficients(shape, coefficients).unwrap()))
    }
}

fn frequency_hz(subcarrier: usize) -> f64 {
    (subcarrier as f64 - 150.0) * 15e3
}

fn on(model: Model, rate_hz: Option<f64>, (format, mut config): (Format, ChannelConfig)) -> (Format, ChannelConfig) {
    (config.model, config.trace_rate_hz, config.delay_spread_ns) = (model, rate_hz, None);
    (format, config)
}

/// The mean squared difference in dB, for values of unit power.
fn error_db(pairs: impl Iterator<Item = (Complex32, Complex32)>) -> f32 {
    let (sum, count) = pairs.fold((0.0, 0.0), |(sum, count), (a, b)| (sum + (a - b).norm_sqr(), count + 1.0));
    10.0 * f32::log10(sum / count)
}

/// Of the worst subcarrier.
fn matrices_error_db(scene: &Scene, matrices: &Matrices, time_s: f64, latency_s: f64) -> f32 {
    let error = |subcarrier: usize| {
        let late = narrow(Complex64::cis(-TAU * frequency_hz(subcarrier) * latency_s));
        let exact = (0..16).map(|link| scene.response(link, time_s, frequency_hz(subcarrier)) * late);
        error_db(matrices.matrix(subcarrier).iter().copied().zip(exact))
    };
    (0..300).map(error).max_by(f32::total_cmp).unwrap()
}

#[test]
fn without_a_rate_each_frame_plays_the_response_of_one_snapshot() {
    let scene = Scene::new(3e-6, 300.0);
    let (format, config) = on(scene.paths(3, 100.0), None, wideband(10.0));
    let (mut air, mut truth) = (Air::new(&format, &config).unwrap(), Matrices::default());
    for frame in [0, 4, 2, 7, 3] {
        air.truth(frame, &mut truth);
        assert!(matrices_error_db(&scene, &truth, (frame % 3) as f64 / 100.0, LATENCY_S) < -60.0);
    }
    assert_eq!(config.trace_coverage(&format, 2).map(|trace| (trace.played, trace.frames_to_cover)), Some((2, 3)));
}

/// Frames fall between the snapshots, and the first and last of each lap lie at the trace's very ends.
#[test]
fn the_truth_and_old_knowledge_follow_the_scene_over_several_laps() {
    for (doppler_hz, bound_db) in [(100.0, -45.0), (400.0, -30.0)] {
        let scene = Scene::new(2e-6, doppler_hz);
        for (model, latency_s) in [(scene.paths(20, 1700.0), LATENCY_S), (scene.responses(20, 1700.0, 300), 0.0)] {
            assert_eq!(model.trace_motion(1700.0).unwrap().warning, None);
            let (format, mut config) = on(model, Some(1700.0), wideband(10.0));
            config.csit_delay_ms = 2.125;
            // The trace lasts 11.2 ms.
            assert_eq!(config.trace_coverage(&format, 0).unwrap().frames_to_cover, 9);
            let (mut air, mut matrices) = (Air::new(&format, &config).unwrap(), Matrices::default());
            for frame in 0..20 {
                let known_s = (frame % 9) as f64 * 1e-3;
                air.genie(frame, &mut matrices);
                assert!(matrices_error_db(&scene, &matrices, known_s, latency_s) < bound_db, "frame {frame}");
                air.truth(frame, &mut matrices);
                assert!(
                    matrices_error_db(&scene, &matrices, known_s + 2.125e-3, latency_s) < bound_db,
                    "frame {frame}"
                );
            }
        }
    }
}

/// One subcarrier is sent, so each sample shows the channel of its instant. On the flat waveform, each lap takes the
/// trace's next subcarrier.
#[test]
fn the_downlink_moves_with_every_sample_and_no_frame_meets_the_jump() {
    const SUBCARRIER: usize = 230;
    let (scene, frame_s) = (Scene::new(2e-6, 150.0), 1e-3);
    for (cell, latency_s) in [
        (on(scene.paths(11, 2500.0), Some(2500.0), wideband(NOISELESS_DB)), LATENCY_S),
        (on(scene.responses(11, 2500.0, 300), Some(2500.0), wideband(NOISELESS_DB)), 0.0),
        (on(scene.responses(11, 2500.0, 2), Some(2500.0), flat(7680, NOISELESS_DB)), 0.0),
    ] {
        let ((format, config), mut sent) = (cell, white(1, 4, 7680));
        (0..3).for_each(|antenna| sent.antenna_mut(antenna).fill(Complex32::ZERO));
        let mut samples: Vec<usize> = (0..7680).collect();
        if let Waveform::Ofdm(ofdm) = format.waveform {
            let (mut row, mut multiplexer) = (Symbols::new(1, 300), Multiplexer::new(format.waveform));
            row.set(SUBCARRIER, [Complex32::from(512f32.sqrt()); 2]);
            (0..7).for_each(|pair| multiplexer.write_row(row.row(0), pair, sent.antenna_mut(3)));
            samples =
                (0..14).flat_map(|symbol| ofdm.window(7680, symbol) - 10..ofdm.window(7680, symbol) + 512).collect();
        }
        let (mut air, mut heard) = (Air::new(&format, &config).unwrap(), vec![Signal::default(); 2]);
        for frame in 0..9 {
            air.downlink(frame, &sent, 0b11, &mut heard);
            let frequency_hz =
                frequency_hz(if format.waveform == Waveform::Flat { frame as usize / 4 % 2 } else { SUBCARRIER });
            let late = narrow(Complex64::cis(-TAU * frequency_hz * latency_s));
            let pair = |&at: &usize| {
                let gain = scene.response(15, (frame % 4) as f64 * frame_s + at as f64 / SAMPLE_RATE_HZ, frequency_hz);
                (heard[1].antenna(1)[at] / 1e5, sent.antenna(3)[at] * gain * late)
            };
            let error_db = error_db(samples.iter().map(pair));
            assert!(error_db < -45.0, "{:?}, frame {frame}: {error_db} dB", config.model);
        }
    }
}

#[test]
fn any_signal_crosses_one_user_s_paths_at_any_sample_rate() {
    let scene = Scene::new(2e-6, 150.0);
    let (_, mut config) = on(scene.paths(9, 2000.0), Some(2000.0), wideband(0.0));
    (config.antennas, config.path_loss_db) = (1, vec![0.0, 20.0]);
    for sample_rate_hz in [1.92e6, 23.04e6] {
        let taps = Fading::new(&config, 1, 2).unwrap();
        let mut propagation = Propagation::new(taps, &PropagationConfig::new(sample_rate_hz)).unwrap();
        // In the second lap, which starts after 4.5 ms.
        propagation.seek((5.5e-3 * sample_rate_hz) as u64);
        let (mut tone, mut heard) = (Signal::new(1, 4000), Signal::default());
        let wave = |at: usize| narrow(Complex64::cis(TAU * 0.39 * at as f64));
        tone.samples_mut().iter_mut().enumerate().for_each(|(at, sample)| *sample = wave(at));
        propagation.process(&tone, &mut heard);
        let pair = |at: usize| {
            let gain = scene.response(9, 1e-3 + at as f64 / sample_rate_hz, 0.39 * sample_rate_hz);
            (heard.antenna(1)[at] * 10.0, wave(at - propagation.filter_delay()) * gain)
        };
        assert!(error_db((propagation.memory()..4000).map(pair)) < -50.0);
    }
}

#[test]
fn paths_meet_theory_may_be_smoothed_and_interfere_past_the_prefix() {
    let cell = |longest_s, snr_db| on(Scene::new(longest_s, 400.0).paths(20, 100.0), None, wideband(snr_db));
    run(&cell(1e-6, 5.0), Scheme::Ic, 20, 0.0).assert_meets_theory("a genie");
    // Without smoothing, these pilots cost about 2 dB.
    run(&sounded(cell(1e-6, 8.0)), Scheme::Ic, 40, 0.5).assert_meets_theory("sounded");
    let [short, long] = [3e-6, 50e-6].map(|longest_s| run(&cell(longest_s, 60.0), Scheme::Ic, 10, 0.0).ber());
    assert!(short == 0.0 && long > 1e-3, "{short} and {long}");
}

#[test]
fn the_knowledge_error_on_paths_has_its_power() {
    let (format, mut config) = on(Scene::new(2e-6, 0.0).paths(2, 1.0), None, wideband(10.0));
    config.csit_error_db = Some(-13.0);
    let (mut air, mut pairs) = (Air::new(&format, &config).unwrap(), Vec::new());
    let [mut truth, mut known] = <[Matrices; 2]>::default();
    for frame in 0..100 {
        air.truth(frame, &mut truth);
        air.genie(frame, &mut known);
        pairs.extend(truth.coefficients.iter().copied().zip(known.coefficients.iter().copied()));
    }
    assert!((error_db(pairs.into_iter()) + 13.0).abs() < 4.35 * SIGMAS as f32 / 1600f32.sqrt());
}

#[test]
fn a_trace_shows_its_doppler_spread_or_that_it_is_too_sparse() {
    let scene = Scene::new(2e-6, 100.0);
    for model in [scene.paths(400, 2000.0), scene.responses(400, 2000.0, 8)] {
        // The RMS of a Jakes spectrum, from 96 shifts for each user.
        let spreads_hz = model.trace_motion(2000.0).unwrap().doppler_spreads_hz;
        assert!(spreads_hz.iter().all(|hz| (hz / 70.7 - 1.0).abs() < SIGMAS * 0.36 / 96f64.sqrt()), "{spreads_hz:?}");
    }
    for model in [scene.paths(100, 200.0), trace(50, 4), trace(2, 30)] {
        assert!(model.trace_motion(200.0).unwrap().warning.unwrap().contains("too far apart"));
    }
    assert_eq!(Scene::new(2e-6, 0.0).paths(3, 1.0).trace_motion(1.0).unwrap().warning, None);
}

#[test]
fn what_cannot_be_played_is_refused() {
    type Change = fn(&mut Format, &mut ChannelConfig);
    let cases: [(&str, &str, Change); 8] = [
        ("waveform", "ofdm", |format, _| format.waveform = Waveform::Flat),
        ("trace-rate-hz", "lasts 0.500 ms", |_, config| config.trace_rate_hz = Some(8000.0)),
        ("trace-rate-hz", "`csit-delay` before it", |_, config| config.csit_delay_ms = 3.5),
        ("trace-rate-hz", "is 0", |_, config| config.trace_rate_hz = Some(0.0)),
        ("trace-rate-hz", "one snapshot", |_, config| config.model = trace(1, 3)),
        ("trace-rate-hz", "no effect", |_, config| config.model = Model::Rayleigh),
        ("csit-delay", "give `trace-rate-hz`", |_, config| (config.trace_rate_hz, config.csit_delay_ms) = (None, 1.0)),
        ("doppler-hz", "no effect", |_, config| config.doppler_hz = 5.0),
    ];
    for (setting, words, change) in cases {
        let (mut format, mut config) = on(Scene::new(1e-6, 10.0).paths(5, 1000.0), Some(1000.0), wideband(10.0));
        config.validate(&format).unwrap();
        change(&mut format, &mut config);
        let error = config.validate(&format).unwrap_err();
        assert!(error.setting() == Some(setting) && error.to_string().contains(words), "{error}");
    }
}
