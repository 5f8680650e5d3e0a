//! The predictor on channels of known motion, against the Wiener predictor that is told the spectrum.

use std::f64::consts::{PI, TAU};

use blindlink_mimo::{Channels, Forecast, Predictor};
use blindlink_modem::{Format, Ofdm, Pool, Waveform};
use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const ANTENNAS: usize = 4;
/// A user's coefficients.
const LINKS: usize = 2 * ANTENNAS;
/// That of 64 pilot slots at 12 dB.
const NOISE: f64 = 0.002;
const PARTS: usize = 16;

fn gaussian(rng: &mut StdRng) -> Complex64 {
    Complex64::from_polar((-(1.0 - rng.random::<f64>()).ln()).sqrt(), TAU * rng.random::<f64>())
}

/// A coefficient, by the time in frames and by its link.
type Motion = Box<dyn Fn(f64, usize) -> Complex64>;

/// Jakes fading with a Doppler shift of `spread` turns a frame, about `centre`.
fn jakes(spread: f64, centre: f64, seed: u64) -> Motion {
    const WAVES: usize = 24;
    let rng = &mut StdRng::seed_from_u64(seed);
    let wave = |at| {
        let angle = PI * ((at % WAVES) as f64 + rng.random::<f64>()) / WAVES as f64;
        (TAU * (centre + spread * angle.cos()), TAU * rng.random::<f64>())
    };
    let waves: Vec<_> = (0..LINKS * WAVES).map(wave).collect();
    Box::new(move |time, link| {
        let own = waves[link * WAVES..][..WAVES].iter();
        own.map(|(rate, phase)| Complex64::cis(rate * time + phase)).sum::<Complex64>() / (WAVES as f64).sqrt()
    })
}

/// Fades of so many frames, beside a line of sight with this share of the power.
fn blocks(frames: f64, direct: f64) -> Motion {
    Box::new(move |time, link| {
        let rng = &mut StdRng::seed_from_u64((time / frames) as u64 * LINKS as u64 + link as u64);
        gaussian(rng) * (1.0 - direct).sqrt() + direct.sqrt()
    })
}

/// The mean error over a frame of the best linear predictor from 32 soundings.
fn wiener_bound(spread: f64) -> f64 {
    let correlation = |lag: f64| libm::j0(TAU * spread * lag);
    let among = DMatrix::from_fn(32, 32, |i, j| correlation(i as f64 - j as f64) + if i == j { NOISE } else { 0.0 });
    let solver = among.cholesky().unwrap();
    let error = |part| {
        let ahead = DVector::from_fn(32, |age, _| correlation(age as f64 + (part as f64 + 0.5) / PARTS as f64));
        1.0 - ahead.dot(&solver.solve(&ahead))
    };
    (0..PARTS).map(error).sum::<f64>() / PARTS as f64
}

/// A flat cell of two users.
struct Cell {
    predictor: Predictor,
    rng: StdRng,
    frame: u64,
    attached: u32,
}

/// Means over some frames, for one user.
#[derive(Clone, Copy, Debug, Default)]
struct Errors {
    made: f64,
    /// What the predictor itself expected.
    claimed: f64,
    /// That of the sounding alone.
    held: f64,
}

impl Cell {
    fn new(follow_phase: bool) -> Self {
        let predictor = Predictor::new(&Format::default(), ANTENNAS, follow_phase, Pool::default()).unwrap();
        Self { predictor, rng: StdRng::seed_from_u64(1), frame: 0, attached: 0b11 }
    }

    /// Sounds one of `motions`, and scores against `truths`.
    fn play_against(&mut self, frames: usize, motions: [&Motion; 2], truths: [&Motion; 2]) -> [Errors; 2] {
        let mut errors = [Errors::default(); 2];
        for _ in 0..frames {
            let start = self.frame as f64;
            let sound = |at: usize| motions[at / LINKS](start, at % LINKS) + gaussian(&mut self.rng) * NOISE.sqrt();
            let sounding: Vec<_> = (0..2 * LINKS).map(sound).map(single).collect();
            self.predictor.observe(self.frame, &Channels::new(2, ANTENNAS, &sounding).unwrap(), self.attached);
            self.frame += 1;
            let held = sounding.repeat(PARTS);
            let predicted = self.predictor.forecast(0b11).map_or(held.clone(), |it| it.bands()[0].to_vec());
            for (at, (predicted, held)) in predicted.iter().zip(&held).enumerate() {
                let (user, time) = (at / LINKS % 2, start + ((at / LINKS / 2) as f64 + 0.5) / PARTS as f64);
                let (truth, terms) = (single(truths[user](time, at % LINKS)), (frames * PARTS * LINKS) as f64);
                errors[user].made += f64::from((predicted - truth).norm_sqr()) / terms;
                errors[user].held += f64::from((held - truth).norm_sqr()) / terms;
            }
            for (user, errors) in errors.iter_mut().enumerate() {
                let mut snr = [1.0; PARTS];
                self.predictor.count_error(user, 0.0, &mut snr);
                errors.claimed +=
                    snr.iter().map(|&snr| 1.0 / f64::from(snr) - 1.0).sum::<f64>() / (frames * PARTS) as f64;
            }
        }
        errors
    }

    fn play(&mut self, frames: usize, motions: [&Motion; 2]) -> [Errors; 2] {
        self.play_against(frames, motions, motions)
    }
}

fn single(value: Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// Twelve soundings and their estimated spectrum cost about a fifth. Each frame gives a new error on each link.
#[track_caller]
fn assert_near_bound(errors: Errors, spread: f64, frames: usize) {
    let (ratio, chance) = (errors.made / wiener_bound(spread), 4.5 / ((frames * LINKS) as f64).sqrt());
    assert!((1.0 - chance..1.3 + chance).contains(&ratio), "{ratio} times the bound at {spread}: {errors:?}");
}

#[test]
fn each_user_is_predicted_at_its_own_speed_and_its_error_is_known() {
    for spreads in [[0.04, 0.16], [0.25, 0.1]] {
        let (mut cell, motions) = (Cell::new(false), [jakes(spreads[0], 0.0, 1), jakes(spreads[1], 0.0, 2)]);
        cell.play(80, motions.each_ref());
        for (errors, spread) in cell.play(200, motions.each_ref()).into_iter().zip(spreads) {
            assert_near_bound(errors, spread, 200);
            assert!((errors.claimed / errors.made - 1.0).abs() < 0.2, "{errors:?}");
        }
    }
}

#[test]
fn a_user_that_cannot_be_predicted_keeps_its_sounding_beside_one_that_can() {
    let cases = [
        ("block fading", blocks(1.0, 0.0)),
        ("Rician block fading", blocks(1.0, 0.9)),
        ("fades of 2 frames", blocks(2.0, 0.0)),
        ("fades of 5 frames", blocks(5.0, 0.0)),
        ("fades of 40 frames", blocks(40.0, 0.0)),
        ("a still channel", blocks(1e9, 0.0)),
        ("2,000 Hz", jakes(2.0, 0.0, 3)),
    ];
    for (name, motion) in cases {
        let [held, moving] = Cell::new(false).play(150, [&motion, &jakes(0.1, 0.0, 4)]);
        assert_eq!((held.made, held.claimed), (held.held, 0.0), "{name}");
        assert!(moving.made < moving.held / 5.0, "{name}");
    }
}

#[test]
fn it_settles_within_100_frames_of_a_new_speed() {
    let (mut cell, other) = (Cell::new(false), jakes(0.1, 0.0, 5));
    for (seed, spread) in [0.16, 0.03, 0.2, 0.12].into_iter().enumerate() {
        // The same waves go on from the same phases, so that no jump gives the change away.
        let (waves, start) = (jakes(1.0, 0.0, 6), cell.frame as f64);
        let turned = [0.0, 0.16, 0.19, 0.39][seed] * 160.0;
        let motion: Motion = Box::new(move |time, link| waves(turned + spread * (time - start), link));
        cell.play(100, [&motion, &other]);
        assert_near_bound(cell.play(60, [&motion, &other])[0], spread, 60);
    }
}

#[test]
fn a_user_who_joins_is_learned_afresh_and_disturbs_no_other() {
    let (mut cell, stays) = (Cell::new(false), jakes(0.1, 0.0, 7));
    cell.play(80, [&stays, &jakes(0.03, 0.0, 8)]);
    cell.attached = 0b01;
    let (silence, joins): (Motion, _) = (Box::new(|_, _| Complex64::ZERO), jakes(0.16, 0.0, 9));
    cell.play(5, [&stays, &silence]);
    cell.attached = 0b11;
    let [stayed, joined] = cell.play(40, [&stays, &joins]);
    assert_near_bound(stayed, 0.1, 40);
    assert!(joined.made < joined.held / 3.0, "{joined:?}");
    assert_near_bound(cell.play(60, [&stays, &joins])[1], 0.16, 60);
}

#[test]
fn a_jump_or_a_gap_costs_only_a_few_frames() {
    for gap in [0, 7] {
        let (mut cell, motions) = (Cell::new(false), [10, 11, 12].map(|seed| jakes(0.13, 0.0, seed)));
        cell.play(80, [&motions[0], &motions[1]]);
        cell.frame += gap;
        let [jumped, _] = cell.play(4, [&motions[2], &motions[1]]);
        assert!(jumped.made < jumped.held, "{jumped:?}");
        cell.play(30, [&motions[2], &motions[1]]).into_iter().for_each(|errors| assert_near_bound(errors, 0.13, 30));
    }
}

#[test]
fn a_spectrum_off_the_centre_is_followed_or_its_turn_is_left_to_the_receiver() {
    let mut cell = Cell::new(false);
    let motions = [jakes(0.1, 0.3, 13), jakes(0.1, -0.45, 14)];
    cell.play(80, motions.each_ref());
    cell.play(100, motions.each_ref()).into_iter().for_each(|errors| assert_near_bound(errors, 0.1, 100));

    // An oscillator turns the soundings, by far more than they can show. Within a frame it is the receiver's affair.
    let (mut cell, offsets) = (Cell::new(true), [0.5, -2.3]);
    let motions = offsets.map(|offset| jakes(0.1, offset, 15));
    let truths = offsets.map(|offset| -> Motion {
        let fading = jakes(0.1, 0.0, 15);
        Box::new(move |time, link| fading(time, link) * Complex64::cis(TAU * offset * time.floor()))
    });
    cell.play(80, motions.each_ref());
    for errors in cell.play_against(100, motions.each_ref(), truths.each_ref()) {
        // The middle of the spectrum is an estimate, so a little of the fading's own turn is left to the receiver too.
        assert!(errors.made < 2.0 * wiener_bound(0.1), "{errors:?}");
    }
}

#[test]
fn a_dead_link_or_one_that_is_not_finite_is_not_predicted_and_leaves_no_trace() {
    for value in [0.0, f64::NAN, f64::INFINITY, 1e30] {
        let (mut cell, sound) = (Cell::new(false), jakes(0.1, 0.0, 16));
        let sounding = Channels::new(2, ANTENNAS, &[single(value.into()); 2 * LINKS]).unwrap();
        for frame in 0..20 {
            cell.predictor.observe(frame, &sounding, 0b11);
            assert!(cell.predictor.forecast(0b11).is_none(), "{value}");
        }
        cell.frame = 20;
        cell.play(80, [&sound, &sound]);
        assert_near_bound(cell.play(30, [&sound, &sound])[0], 0.1, 30);
    }
}

/// The mean sample index of each part, from the blocks that take its channel.
fn middles(format: &Format, forecast: &Forecast) -> Vec<f64> {
    let (rows, bands) = (format.grid(format.frame).0, forecast.bands().len());
    let band_of = |row| (0..bands).find(|&band| Forecast::rows_of(band, bands, rows).contains(&row));
    let part_of = |slot: usize| match format.waveform {
        Waveform::Ofdm(ofdm) => {
            (band_of(slot / 2).unwrap(), (ofdm.window(format.frame, slot) + ofdm.fft_size / 2) as f64)
        }
        _ => (slot / forecast.span() as usize, slot as f64),
    };
    let slots: Vec<_> = (0..if forecast.span() == 0 { 2 * rows } else { format.frame }).map(part_of).collect();
    let mean = |part: &[(usize, f64)]| part.iter().map(|slot| slot.1).sum::<f64>() / part.len() as f64;
    slots.chunk_by(|a, b| a.0 == b.0).map(mean).collect()
}

#[test]
fn every_part_of_any_frame_gets_its_own_time_on_any_number_of_threads() {
    let rng = &mut StdRng::seed_from_u64(17);
    for case in 0..30 {
        let (mut format, antennas) = (Format::default(), rng.random_range(1..40));
        let subcarriers = if case % 2 == 0 { 1 } else { rng.random_range(1..=128) };
        (format.users, format.frame) = (rng.random_range(1..4), 2 * rng.random_range(1..700));
        if case % 2 == 1 {
            format.waveform = Waveform::Ofdm(Ofdm { fft_size: 128, subcarriers, prefix: 9 });
            format.frame = 274 * rng.random_range(1..40) + 2 * rng.random_range(0..9);
        }
        let (users, picked) = (format.users, rng.random_range(1..1 << format.users));
        let gains: Vec<_> = (0..subcarriers * users * 2 * antennas).map(|_| gaussian(rng)).collect();
        let user_of = |at: usize| at / (2 * antennas) % users;
        let turning =
            |time: f64, at: usize| single(gains[at] * Complex64::cis(time * (0.9 - 0.7 * user_of(at) as f64)));
        let mut predictor = Predictor::new(&format, antennas, false, Pool::new(1 + case % 3)).unwrap();
        for frame in 0..=30 {
            let sounding: Vec<_> = (0..gains.len()).map(|at| turning(frame as f64, at)).collect();
            predictor.observe(frame, &Channels::new(users, antennas, &sounding).unwrap(), u32::MAX);
        }
        let forecast = predictor.forecast(picked).unwrap();
        let in_part = |middle: f64| (0..gains.len()).map(move |at| turning(30.0 + middle / format.frame as f64, at));
        let expected: Vec<_> = middles(&format, forecast).into_iter().flat_map(in_part).collect();
        let found: Vec<_> = forecast.bands().iter().flat_map(|band| band.to_vec()).collect();
        assert_eq!(found.len(), expected.len(), "{format:?}");
        let mut pairs = found.iter().zip(&expected).enumerate().filter(|(at, _)| picked >> user_of(*at) & 1 == 1);
        assert!(pairs.all(|(_, (found, expected))| (found / expected - 1.0).norm() < 5e-3), "{format:?}");
    }
}
