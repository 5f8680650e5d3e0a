//! Each model's statistics, measured on the matrices that the air plays.

use std::f64::consts::{PI, TAU};

use blindlink_channel::{Air, ChannelConfig, Correlation, Model};
use blindlink_mimo::Matrices;
use blindlink_modem::{Format, Ofdm, Waveform};
use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};

use crate::{SIGMAS, flat, wideband};

type View = fn(&mut Air, u64, &mut Matrices);

/// The coefficients of each frame.
fn play((format, config): &(Format, ChannelConfig), view: View, frames: u64) -> Vec<Vec<Complex64>> {
    let (mut air, mut matrices) = (Air::new(format, config).unwrap(), Matrices::default());
    let frame = |frame| {
        view(&mut air, frame, &mut matrices);
        matrices.coefficients.iter().map(|&Complex32 { re, im }| Complex64::new(re.into(), im.into())).collect()
    };
    (0..frames).map(frame).collect()
}

pub fn mean(values: impl Iterator<Item = Complex64>) -> Complex64 {
    let (sum, count) = values.fold((Complex64::ZERO, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// Bessel's integral.
pub fn j0(x: f64) -> f64 {
    (0..200).map(|step| (x * (PI * (f64::from(step) + 0.5) / 200.0).sin()).cos()).sum::<f64>() / 200.0
}

/// Fits a gain at each of the table's delays to the frequency responses. Nothing may be left over.
#[test]
fn tap_powers_and_delay_spreads_match_the_standards() {
    const SUBCARRIERS: usize = 600;
    const FRAMES: u64 = 200;
    /// Half an interpolation filter.
    const LATENCY_SAMPLES: f64 = 5.0;
    let rows: Vec<_> = include_str!("profiles.txt").lines().skip(1).collect();
    assert_eq!(rows.len(), Model::ALL.iter().filter(|model| matches!(model, Model::Tdl(_))).count());
    for row in rows {
        let fields: Vec<_> = row.split(';').collect();
        let numbers = |field: usize| fields[field].split(' ').map(|number| number.parse::<f64>().unwrap());
        let mut taps: Vec<(f64, f64)> = Vec::new();
        for (delay, power_db) in numbers(3).zip(numbers(4)).chain([0.0].into_iter().zip(numbers(2))) {
            match taps.iter_mut().find(|tap| tap.0 == delay) {
                Some(tap) => tap.1 += 10f64.powf(power_db / 10.0),
                None => taps.push((delay, 10f64.powf(power_db / 10.0))),
            }
        }
        // At a rate that spreads the taps over most of a symbol, even the closest two can be told apart.
        let samples_per_unit = 900.0 / taps.iter().map(|tap| tap.0).fold(0.0, f64::max);
        let (mut format, mut config) = wideband(10.0);
        format.waveform = Waveform::Ofdm(Ofdm { fft_size: 1024, subcarriers: SUBCARRIERS, prefix: 72 });
        config.model = Model::from_name(fields[0]).unwrap();
        config.delay_spread_ns = config.delay_spread_ns.filter(|_| fields[0].starts_with("tdl-"));
        format.sample_rate_hz = 1e9 * samples_per_unit / config.delay_spread_ns.unwrap_or(1.0);
        let basis = DMatrix::from_fn(SUBCARRIERS, taps.len(), |subcarrier, tap| {
            let frequency = (subcarrier as f64 - (SUBCARRIERS / 2) as f64) / 1024.0;
            Complex64::cis(-TAU * frequency * (taps[tap].0 * samples_per_unit + LATENCY_SAMPLES))
        });
        let solver = (basis.adjoint() * &basis).try_inverse().unwrap() * basis.adjoint();
        let mut powers = DVector::<f64>::zeros(taps.len());
        for (frame, coefficients) in play(&(format, config), Air::truth, FRAMES).iter().enumerate() {
            let responses = DMatrix::from_row_slice(SUBCARRIERS, 16, coefficients);
            let gains = &solver * &responses;
            assert!(frame > 0 || (&basis * &gains - &responses).norm() < 1e-3 * responses.norm(), "{}", fields[0]);
            powers += gains.map(|gain| gain.norm_sqr()).column_mean() / FRAMES as f64;
        }
        let (total, tolerance) = (taps.iter().map(|tap| tap.1).sum::<f64>(), SIGMAS / (16.0 * FRAMES as f64).sqrt());
        for (found, (delay, power)) in powers.iter().zip(&taps) {
            assert!((found * total / power - 1.0).abs() < tolerance, "{} at {delay}: {found}", fields[0]);
        }
        let moment = |order| powers.iter().zip(&taps).map(|(power, tap)| power * tap.0.powi(order)).sum::<f64>();
        let rms = (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt();
        assert!((rms / numbers(1).sum::<f64>() - 1.0).abs() < tolerance / 2.0, "{}: {rms}", fields[0]);
    }
}

#[test]
fn the_autocorrelation_in_time_is_j0() {
    let mut narrow = wideband(10.0);
    narrow.0.waveform = Waveform::Ofdm(Ofdm { fft_size: 16, subcarriers: 1, prefix: 16 });
    for mut cell in [flat(7680, 10.0), narrow] {
        cell.1.doppler_hz = 70.0;
        let frames = play(&cell, Air::truth, 15_000);
        // There are about two independent values in each of the 1,050 periods of each of the 16 links.
        let tolerance = SIGMAS / (2.0 * 1050.0 * 16.0f64).sqrt();
        for lag in [0, 1, 2, 3, 5, 9, 12, 16, 23] {
            let pairs = frames.iter().flatten().zip(frames[lag..].iter().flatten());
            let found = mean(pairs.map(|(early, late)| late * early.conj()));
            assert!((found - j0(TAU * 0.07 * lag as f64)).norm() < tolerance, "{lag} ms: {found}");
        }
    }
}

#[test]
fn old_knowledge_is_the_channel_of_that_long_ago() {
    let mut cell = flat(64, 10.0);
    (cell.1.doppler_hz, cell.1.csit_delay_ms) = (40.0, 3.0);
    let (truth, known) = (play(&cell, Air::truth, 50), play(&cell, Air::genie, 50));
    assert!(truth.iter().flatten().zip(known[3..].iter().flatten()).all(|(a, b)| (a - b).norm() < 1e-4));
    assert!((truth[3][0] - known[3][0]).norm() > 1e-2);
}

#[test]
fn antennas_are_correlated_as_the_standards_matrix_says() {
    const FRAMES: u64 = 6000;
    let levels = [(0.0f64, 0.0), (0.3, 0.9), (0.3, 0.3874), (0.9, 0.9)];
    let mut narrow = wideband(10.0);
    narrow.0.waveform = Waveform::Ofdm(Ofdm { fft_size: 16, subcarriers: 1, prefix: 16 });
    for (level, (alpha, beta)) in Correlation::ALL.iter().zip(levels) {
        for mut cell in [flat(64, 10.0), narrow.clone()] {
            (cell.1.bs_correlation, cell.1.ue_correlation) = level.coefficients();
            let frames = play(&cell, Air::truth, FRAMES);
            for (a, b) in (0..16usize).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                let bs = alpha.powf([0.0, 1.0 / 9.0, 4.0 / 9.0, 1.0][(a / 2 % 4).abs_diff(b / 2 % 4)]);
                let expected = if a / 8 != b / 8 { 0.0 } else { bs * if a % 2 == b % 2 { 1.0 } else { beta } };
                let found = mean(frames.iter().map(|h| h[a] * h[b].conj()));
                assert!((found - expected).norm() < SIGMAS / (FRAMES as f64).sqrt(), "{level:?} ({a}, {b}): {found}");
            }
        }
    }
}

#[test]
fn a_rician_channel_has_its_k_factor_and_each_user_its_path_loss() {
    const FRAMES: u64 = 20_000;
    let mut cell = flat(64, 10.0);
    (cell.1.model, cell.1.k_factor_db, cell.1.path_loss_db) = (Model::Rician, Some(6.0), vec![0.0, 10.0]);
    let (frames, k) = (play(&cell, Air::truth, FRAMES), 10f64.powf(0.6));
    for (link, power) in (0..16).map(|link| (link, [1.0, 0.1][link / 8])) {
        let direct = mean(frames.iter().map(|h| h[link]));
        let scattered = mean(frames.iter().map(|h| (h[link] - direct).norm_sqr().into())).re;
        for share in [direct.norm_sqr() / k, scattered] {
            assert!((share * (k + 1.0) / power - 1.0).abs() < SIGMAS / (FRAMES as f64).sqrt(), "link {link}");
        }
    }
}

#[test]
fn the_knowledge_error_has_its_power_on_each_subcarrier() {
    let mut cell = wideband(10.0);
    cell.1.csit_error_db = Some(-13.0);
    let (truth, known) = (play(&cell, Air::truth, 300), play(&cell, Air::genie, 300));
    let errors = truth.iter().flatten().zip(known.iter().flatten()).map(|(a, b)| (a - b).norm_sqr().into());
    assert!((mean(errors).re / 10f64.powf(-1.3) - 1.0).abs() < SIGMAS / (16.0 * 300.0f64).sqrt());
}

#[test]
fn mismatch_is_one_factor_for_each_antenna() {
    const FRAMES: u64 = 5000;
    let mut cell = flat(64, 10.0);
    (cell.1.mismatch_gain_db, cell.1.mismatch_phase_deg) = (0.5, 7.0);
    let (truth, known) = (play(&cell, Air::truth, FRAMES), play(&cell, Air::genie, FRAMES));
    let logs: Vec<Vec<_>> =
        truth.iter().zip(&known).map(|(a, b)| a.iter().zip(b).map(|(a, b)| (b / a).ln()).collect()).collect();
    // Links 0 and 9 share a base-station antenna, as do 2 and 11. Links 0 and 2 share a UE's, as do 9 and 11.
    assert!(logs.iter().all(|log| (log[0] - log[2] - log[9] + log[11]).norm() < 1e-4));
    let squares = mean(logs.iter().map(|log| Complex64::new(log[5].re.powi(2), log[5].im.powi(2))));
    // A link has a chain at each end.
    let found = [(squares.re / 2.0).sqrt() * 20.0 / 10f64.ln() / 0.5, (squares.im / 2.0).sqrt().to_degrees() / 7.0];
    assert!(found.iter().all(|ratio| (ratio - 1.0).abs() < SIGMAS / (2.0 * FRAMES as f64).sqrt()), "{found:?}");
}
