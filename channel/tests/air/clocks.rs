//! A UE's sample clock, against sums of tones worked out in double precision.

use std::f64::consts::TAU;

use blindlink_channel::{Air, ChannelConfig, Csit, Model};
use blindlink_mimo::{Matrices, Scheme, Sounder, Transmitter};
use blindlink_modem::{Format, Ofdm, Signal, Symbols, TestStream, UplinkTransmitter, Waveform};
use num_complex::{Complex32, Complex64};

use crate::{NOISELESS_DB, misfit, sounded, trace, wideband};

type Cell = (Format, ChannelConfig);

fn shape(format: &Format) -> Ofdm {
    let Waveform::Ofdm(ofdm) = format.waveform else { panic!("a clock needs OFDM") };
    ofdm
}

/// What each UE hears of one frame of the test stream, precoded on what the base station has learned.
fn hear((format, config): &Cell, frame: u64) -> Vec<Signal> {
    let (mut air, mut matrices, mut signal) =
        (Air::new(format, config).unwrap(), Matrices::default(), Signal::default());
    let (mut heard, mut symbols) = (vec![Signal::default(); 2], vec![Symbols::default(); 2]);
    for user in 0..2 {
        UplinkTransmitter::new(format, user).transmit(None, &mut heard[user]);
        TestStream::new(user).fill(format, frame, 0, &mut symbols[user]);
    }
    if config.csit == Csit::Sounded {
        air.uplink(frame, &[Some(&heard[0]), Some(&heard[1])], &mut signal);
        Sounder::new(format, config.antennas, false).estimate(&signal, config.snr_db, &mut matrices);
    } else {
        air.genie(frame, &mut matrices);
    }
    let mut transmitter = Transmitter::new(format, config.antennas, Scheme::Ic).unwrap();
    transmitter.design(frame, &matrices, 0b11, config.snr_db);
    transmitter.transmit(&symbols, &mut signal);
    air.downlink(frame, &signal, 0b11, &mut heard);
    heard
}

fn on_time((format, config): &Cell) -> Cell {
    let mut config = config.clone();
    (config.timing_offset_ns, config.clock_ppm, config.cfo_hz) = (0.0, 0.0, 0.0);
    (config.timing_offset_ns_per_ue, config.clock_ppm_per_ue) = Default::default();
    (config.phase_offset_deg_per_ue, config.cfo_hz_per_ue) = Default::default();
    (*format, config)
}

/// The frequency in Hz and the amplitude of each used subcarrier, in the window that starts at a sample.
fn tones(format: &Format, samples: &[Complex32], window: usize) -> Vec<(f64, Complex64)> {
    let Ofdm { fft_size, subcarriers, .. } = shape(format);
    let tone = |subcarrier: usize| {
        let cycles = (subcarrier as f64 - (subcarriers / 2) as f64) / fft_size as f64;
        let term = |n: usize| {
            let Complex32 { re, im } = samples[window + n];
            Complex64::new(re.into(), im.into()) * Complex64::cis(-TAU * cycles * n as f64)
        };
        (cycles * format.sample_rate_hz, (0..fft_size).map(term).sum::<Complex64>() / fft_size as f64)
    };
    (0..subcarriers).map(tone).collect()
}

/// How far a user's samples are from those of a UE on time, taken `lateness_s` later and turned by `turns`. Both are
/// functions of the time in the frame.
fn misfit_of(cell: &Cell, frame: u64, user: usize, lateness_s: impl Fn(f64) -> f64, turns: impl Fn(f64) -> f64) -> f32 {
    let (format, ofdm) = (&cell.0, shape(&cell.0));
    let (found, punctual) = (&hear(cell, frame)[user], &hear(&on_time(cell), frame)[user]);
    let misfits = [(0, 0), (1, 7), (0, 13)].map(|(antenna, symbol)| {
        let window = ofdm.window(format.frame, symbol);
        let tones = tones(format, punctual.antenna(antenna), window);
        let value = |n: usize| {
            let (now_s, window_s) = (n as f64 / format.sample_rate_hz, window as f64 / format.sample_rate_hz);
            let time_s = now_s - window_s + lateness_s(now_s);
            let sum: Complex64 =
                tones.iter().map(|(hz, tone)| tone * Complex64::cis(TAU * (hz * time_s + turns(now_s)))).sum();
            Complex32::new(sum.re as f32, sum.im as f32)
        };
        let expected: Vec<_> = (window..window + ofdm.fft_size).map(value).collect();
        misfit(&found.antenna(antenna)[window..][..ofdm.fft_size], &expected)
    });
    misfits.into_iter().fold(0.0, f32::max)
}

/// The noise and the resampler's series each leave under a third of this in the worst sample.
const EXACT: f32 = 1e-3;

#[test]
fn a_late_clock_turns_each_subcarrier_once_with_a_genie_and_twice_with_sounding() {
    for model in [wideband(0.0).1.model, Model::Rayleigh, trace(3, 300)] {
        for offset_ns in [500.0, -777.7] {
            let mut cell = wideband(NOISELESS_DB);
            cell.1.delay_spread_ns = matches!(model, Model::Tdl(_)).then_some(300.0);
            (cell.1.model, cell.1.timing_offset_ns) = (model.clone(), offset_ns);
            for (cell, times) in [(cell.clone(), 1.0), (sounded(cell), 2.0)] {
                let misfit = misfit_of(&cell, 2, 1, |_| times * 1e-9 * offset_ns, |_| 0.0);
                assert!(misfit < EXACT, "{}, {offset_ns} ns, {times} times: {misfit}", model.name());
            }
        }
    }
}

#[test]
fn a_fast_clock_gains_from_sample_to_sample_and_is_steered_back_between_frames() {
    // A ninth of the prefix of 36 samples at 7.68 MHz.
    const STEP_NS: f64 = 4e9 / 7.68e6;
    // At 2 ppm a clock gains 2 ns in a frame, so it passes half a step between frames 130 and 131.
    for (ppm, frame, steps) in
        [(2.0, 0, 0.0), (2.0, 130, 0.0), (2.0, 131, 1.0), (-100.0, 3, -1.0), (2.0, 1_000_000_100, 3_840_000.0)]
    {
        let mut cell = wideband(NOISELESS_DB);
        (cell.1.timing_offset_ns, cell.1.clock_ppm) = (-300.0, ppm);
        let start_s = 1e-9 * (-300.0 - ppm * frame as f64 + steps * STEP_NS);
        // The uplink has the clock of the frame's first sample.
        for (cell, times) in [(cell.clone(), 1.0), (sounded(cell), 2.0)] {
            let misfit = misfit_of(&cell, frame, 0, |now_s| times * start_s - 1e-6 * ppm * now_s, |_| 0.0);
            assert!(misfit < EXACT, "{ppm} ppm, frame {frame}, {times} times: {misfit}");
        }
    }
}

#[test]
fn the_clock_is_exact_to_the_edge_of_a_full_band_and_of_the_prefix() {
    for (fft_size, prefix) in [(64, 16), (75, 6), (8, 8)] {
        let (mut format, mut config) = sounded(wideband(NOISELESS_DB));
        format.waveform = Waveform::Ofdm(Ofdm { fft_size, subcarriers: fft_size, prefix });
        (format.frame, format.sample_rate_hz) = (14 * (fft_size + prefix) + 6, 1e6);
        (config.model, config.delay_spread_ns) = (Model::Rayleigh, None);
        for offset_ns in [499.999, -499.999, 123.4].map(|each| each * prefix as f64) {
            config.timing_offset_ns = offset_ns;
            let misfit = misfit_of(&(format, config.clone()), 0, 0, |_| 2e-9 * offset_ns, |_| 0.0);
            assert!(misfit < EXACT, "{fft_size} points, {offset_ns} ns: {misfit}");
        }
    }
}

#[test]
fn each_ue_has_a_clock_and_an_oscillator_of_its_own() {
    let mut cell = wideband(NOISELESS_DB);
    (cell.1.timing_offset_ns, cell.1.timing_offset_ns_per_ue) = (100.0, vec![400.0, -900.0]);
    (cell.1.clock_ppm, cell.1.clock_ppm_per_ue) = (1.0, vec![-1.0, 30.0]);
    (cell.1.cfo_hz, cell.1.cfo_hz_per_ue, cell.1.phase_offset_deg_per_ue) =
        (50.0, vec![0.0, -320.0], vec![90.0, -36.0]);
    for (user, offset_s, ppm, turns, hz) in [(0, 500e-9, 0.0, 0.25, 50.0), (1, -800e-9, 31.0, -0.1, -270.0)] {
        let lateness_s = |now_s| offset_s - 1e-6 * ppm * (3e-3 + now_s);
        let misfit = misfit_of(&cell, 3, user, lateness_s, |now_s| turns + hz * (3e-3 + now_s));
        assert!(misfit < EXACT, "UE {user}: {misfit}");
    }
}

#[test]
fn each_ue_sends_with_its_own_clock_and_oscillator() {
    let (format, mut config) = sounded(wideband(NOISELESS_DB));
    (config.timing_offset_ns_per_ue, config.phase_offset_deg_per_ue) = (vec![1000.0, -1000.0], vec![90.0, -36.0]);
    let mut air = Air::new(&format, &config).unwrap();
    let ([mut first, mut second, mut heard], [mut truth, mut found]): ([Signal; 3], [Matrices; 2]) = Default::default();
    UplinkTransmitter::new(&format, 0).transmit(None, &mut first);
    UplinkTransmitter::new(&format, 1).transmit(None, &mut second);
    air.uplink(0, &[Some(&first), Some(&second)], &mut heard);
    Sounder::new(&format, 4, false).estimate(&heard, NOISELESS_DB, &mut found);
    air.truth(0, &mut truth);
    for (place, coefficient) in truth.coefficients.iter_mut().enumerate() {
        let (hz, (lateness_s, turns)) =
            (15e3 * ((place / 16) as f64 - 150.0), [(1e-6, 0.25), (-1e-6, -0.1)][place / 8 % 2]);
        *coefficient *= Complex32::cis((-TAU * (hz * lateness_s + turns)) as f32);
    }
    assert!(misfit(&found.coefficients, &truth.coefficients) < EXACT);
}

#[test]
fn an_offset_takes_twice_its_size_from_the_room_for_echoes() {
    // These echoes last 2.9 us, and the prefix 4.7.
    for (offset_ns, outlast) in [(-100.0, false), (-2000.0, true)] {
        let mut cell = wideband(NOISELESS_DB);
        (cell.1.delay_spread_ns, cell.1.timing_offset_ns) = (Some(600.0), offset_ns);
        let misfit = misfit_of(&cell, 0, 0, |_| 1e-9 * offset_ns, |_| 0.0);
        assert_eq!((cell.1.echoes_outlast_prefix(&cell.0), misfit > 10.0 * EXACT), (outlast, outlast), "{misfit}");
    }
}
