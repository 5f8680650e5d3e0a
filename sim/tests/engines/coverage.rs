//! Over many seeds, each 95% interval holds the long-run rate as often as it says, and is not needlessly wide.

use std::sync::Arc;

use blindlink_channel::{Csit, Gaussian, Model};
use blindlink_mimo::Scheme;
use blindlink_modem::{Modulation, Ofdm, SYNC_BLOCKS, Waveform};
use blindlink_sim::{Measurement, Point, Stop, measure};
use blindlink_trace::{PathShape, Paths, Shape, Trace};
use num_complex::Complex32;

use crate::frames::{ofdm, short_flat_frames};
use crate::prediction::predicted;
use crate::{run, usual};

const SEEDS: u64 = 400;
/// A true 95% interval misses 20 times, give or take 4.4. This is 3.5 deviations more.
const MOST_MISSES: usize = 35;
/// Where 95% of the seeds' rates lie in a range narrower than the rate, a typical interval may be this many times as wide.
const MOST_WIDENING: f64 = 2.0;

fn over_seeds(point: &Point, stop: Stop) -> Vec<Measurement> {
    let mut point = point.clone();
    let with_seed = |seed| {
        point.channel.seed = seed;
        measure(&point, &stop, 1).unwrap()
    };
    (0..SEEDS).map(with_seed).collect()
}

fn bit_rates(found: &Measurement) -> [f64; 3] {
    [found.ber_low, found.ber, found.ber_high]
}

fn block_rates(found: &Measurement) -> [f64; 3] {
    found.coded.map(|coded| [coded.bler_low, coded.bler, coded.bler_high]).unwrap()
}

/// Each run is `[low, rate, high]`. Without a `truth`, it is their mean, whose error is a twentieth of one run's.
#[track_caller]
fn assert_covers(runs: impl Iterator<Item = [f64; 3]>, truth: Option<f64>) {
    let runs: Vec<_> = runs.collect();
    let truth = truth.unwrap_or(runs.iter().map(|[_, rate, _]| rate).sum::<f64>() / runs.len() as f64);
    let misses = runs.iter().filter(|[low, _, high]| !(low..=high).contains(&&truth)).count();
    let sorted = |value: fn(&[f64; 3]) -> f64| {
        let mut values: Vec<_> = runs.iter().map(value).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    let (rates, widths) = (sorted(|[_, rate, _]| *rate), sorted(|[low, _, high]| high - low));
    let range = rates[runs.len() * 39 / 40] - rates[runs.len() / 40];
    let widening = widths[runs.len() / 2] / range;
    assert!(truth > 0.0 && misses <= MOST_MISSES, "{misses} of {SEEDS} intervals miss {truth:e}");
    assert!(range > truth || widening < MOST_WIDENING, "the intervals are {widening:.1} times too wide");
}

/// Checks each interval of runs of so many bits.
#[track_caller]
fn check(point: &Point, bits: u64, true_ber: Option<f64>) {
    let runs = over_seeds(point, Stop::bits(bits));
    assert_covers(runs.iter().map(bit_rates), true_ber);
    if point.code_rate.is_some() {
        assert_covers(runs.iter().map(block_rates), None);
    }
}

/// Two symbols of 48 subcarriers.
fn narrow_ofdm(scheme: Scheme, snr_db: f64) -> Point {
    let mut point = ofdm(scheme, snr_db);
    point.format.waveform = Waveform::Ofdm(Ofdm { fft_size: 64, subcarriers: 48, prefix: 16 });
    (point.format.frame, point.format.sample_rate_hz) = (2 * 80, 1.92e6);
    point
}

fn coded(mut point: Point, frame: usize) -> Point {
    (point.code_rate, point.format.frame) = (Some(0.5), frame);
    if point.format.waveform == Waveform::Flat {
        point.format.gain_span = frame;
    }
    point
}

/// A channel that fades by 9 dB from its first snapshot to its last, as when a user walks away.
fn walking_away(time: usize, subcarriers: usize) -> Model {
    let mut coefficients = vec![Complex32::ZERO; time * subcarriers * 16];
    Gaussian::new(6, 0, 0).fill(bytemuck::cast_slice_mut(&mut coefficients));
    for (index, snapshot) in coefficients.chunks_exact_mut(subcarriers * 16).enumerate() {
        snapshot.iter_mut().for_each(|h| *h *= 10f32.powf(-0.45 * index as f32 / time as f32));
    }
    let shape = Shape { time, subcarriers, users: 2, antennas: 4 };
    Model::Trace(Arc::new(Trace::from_coefficients(shape, coefficients).unwrap()))
}

/// Theory over every matrix of the point's trace.
fn whole_trace_ber(point: &Point) -> Option<f64> {
    Some(run(point, run(point, 1).trace?.bits_to_cover).theory.unwrap())
}

#[test]
fn flat_fading() {
    let point = usual(Scheme::Ic, 10.0);
    check(&point, 1, point.closed_form());
    let mut bursts = Point::new(Scheme::DualAlamouti, Modulation::Qpsk, 1, 1, 12.0);
    bursts.channel.coherence = Some(256);
    check(&bursts, 500_000, bursts.closed_form());
}

#[test]
fn a_few_long_fades() {
    for (antennas, snr_db) in [(4, 8.0), (2, 16.0)] {
        let mut point = Point::new(Scheme::Ic, Modulation::Qpsk, antennas, 2, snr_db);
        point.channel.coherence = Some(2048);
        check(&point, 60_000, point.closed_form());
    }
}

#[test]
fn runs_that_end_on_their_errors() {
    for errors in [30, 300] {
        let mut point = short_flat_frames(Scheme::Ic, 8.0);
        point.channel.doppler_hz = 0.01;
        let runs = over_seeds(&point, Stop::errors(errors));
        assert_covers(runs.iter().map(bit_rates), point.closed_form());
    }
}

#[test]
fn ofdm_with_echoes() {
    for scheme in [Scheme::Ic, Scheme::Bd] {
        let point = narrow_ofdm(scheme, 8.0);
        check(&point, 10_000, point.closed_form());
    }
}

#[test]
fn doppler_slow_and_fast() {
    let mut point = short_flat_frames(Scheme::Ic, 8.0);
    point.channel.doppler_hz = 0.01;
    check(&point, 20_000, point.closed_form());
    point.channel.doppler_hz = 150.0;
    check(&point, 10_000, None);
    let mut point = narrow_ofdm(Scheme::Ic, 8.0);
    point.channel.doppler_hz = 1.0;
    check(&point, 5_000, point.closed_form());
}

#[test]
fn mismatch_and_sounding() {
    let mut point = narrow_ofdm(Scheme::Ic, 12.0);
    (point.channel.csit, point.channel.mismatch_phase_deg) = (Csit::Sounded, 12.0);
    check(&point, 10_000, None);
}

#[test]
fn a_tracked_oscillator() {
    let mut point = short_flat_frames(Scheme::Ic, 6.0);
    (point.format.frame, point.format.sync_blocks, point.channel.cfo_hz) = (256, SYNC_BLOCKS, 0.3);
    check(&point, 8_000, None);
}

/// Turned by half a circle, every bit is inverted. So over all phases, half are wrong.
#[test]
fn the_slowest_oscillator_gives_its_long_run_rate_at_any_length() {
    for csit in [Csit::Genie, Csit::Sounded] {
        let mut point = short_flat_frames(Scheme::Ic, 12.0);
        (point.channel.csit, point.channel.cfo_hz) = (csit, 1e-3);
        for found in over_seeds(&point, Stop::bits(5_000)) {
            assert!((found.ber_low..found.ber_high).contains(&0.5), "{found:?}");
        }
        assert!((run(&point, 500_000).ber - 0.5).abs() < 0.01);
    }
}

#[test]
fn a_trace_that_is_played_in_part() {
    let mut flat = usual(Scheme::Ic, 8.0);
    (flat.channel.model, flat.channel.coherence) = (walking_away(256, 16), Some(256));
    check(&flat, 1, whole_trace_ber(&flat));
    let mut wide = narrow_ofdm(Scheme::Ic, 8.0);
    (wide.channel.model, wide.channel.delay_spread_ns) = (walking_away(400, 4), None);
    check(&wide, 8_000, whole_trace_ber(&wide));
    // In its own time, three frames to a snapshot. The channel then moves, so theory does not hold.
    wide.channel.trace_rate_hz = Some(4000.0);
    check(&wide, 8_000, Some(run(&wide, 10 * run(&wide, 1).trace.unwrap().bits_to_cover).ber));
}

/// Neighbouring frames see nearly one channel, and the user walks away as the paths turn.
#[test]
fn paths_that_are_played_in_their_own_time() {
    let shape = PathShape { time: 60, users: 2, antennas: 4, ue_antennas: 2, paths: 2 };
    let mut draws = [Complex32::ZERO; 64];
    Gaussian::new(6, 0, 0).fill(bytemuck::cast_slice_mut(&mut draws));
    let gain = |at: usize| {
        let (time, path) = ((at / 32) as f32, at % 32);
        draws[path] * Complex32::from_polar(10f32.powf(-0.3 * time / 60.0), 0.1 * draws[32 + path].re * time)
    };
    let paths = Paths::new(shape, (0..60 * 32).map(gain).collect(), &[0.0, 1e-6, 0.0, 2e-6], Default::default());
    let mut point = narrow_ofdm(Scheme::Ic, 6.0);
    (point.channel.model, point.channel.delay_spread_ns) = (Model::Paths(Arc::new(paths.unwrap())), None);
    point.channel.trace_rate_hz = Some(1000.0);
    check(&point, 6_000, whole_trace_ber(&point));
}

#[test]
fn a_trace_that_is_played_many_times() {
    let mut point = usual(Scheme::Ic, 12.0);
    point.channel.model = walking_away(10, 10);
    let whole = run(&point, 2_000_000).theory;
    check(&point, 1, whole);
}

/// At 20 Hz the frames of a run are nearly one fade, and an interval that took them as independent would be far too narrow.
#[test]
fn runs_of_predicted_frames() {
    let mut point = predicted(Scheme::Ic, 6.0, 20.0);
    (point.format.frame, point.format.sample_rate_hz, point.format.pilot_slots) = (64, 64e3, 16);
    check(&point, 40_000, None);
}

#[test]
fn coded_blocks_that_share_a_fade() {
    let mut point = coded(short_flat_frames(Scheme::IcPa, 9.0), 768);
    point.format.users = 4;
    check(&point, 8_000, None);
}

#[test]
fn coded_ofdm_with_doppler() {
    let mut point = coded(narrow_ofdm(Scheme::Ic, 2.0), 16 * 80);
    point.channel.doppler_hz = 100.0;
    check(&point, 5_000, None);
}

#[test]
fn coded_blocks_on_a_trace() {
    let mut point = coded(short_flat_frames(Scheme::Ic, 6.0), 768);
    point.channel.model = walking_away(200, 1);
    let (runs, whole) = (over_seeds(&point, Stop::bits(8_000)), run(&point, 1_000_000));
    assert_covers(runs.iter().map(bit_rates), Some(whole.ber));
    assert_covers(runs.iter().map(block_rates), Some(block_rates(&whole)[1]));
}
