//! `ic-level`, against a slow solution from `ic`'s gains.

use blindlink_mimo::{Channels, Matrices, Precoder, Scheme, Transmitter, Weights};
use blindlink_modem::{Format, Multiplexer, Ofdm, Signal, Symbols, Waveform};
use num_complex::Complex32;
use rand::{RngExt, SeedableRng, rngs::StdRng};

const SNR_DB: f64 = 10.0;
const POWER: f64 = 10.0;

fn band(users: usize, subcarriers: usize) -> Format {
    let mut format = Format::default();
    format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers, prefix: 0 });
    (format.users, format.frame) = (users, 4096);
    format
}

fn fading(rng: &mut StdRng, format: &Format, antennas: usize) -> Matrices {
    let count = format.blocks() * format.users * antennas * 2;
    let coefficients = (0..count).map(|_| Complex32::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0)));
    Matrices { users: format.users, antennas, span: 0, coefficients: coefficients.collect() }
}

fn fade(matrices: &mut Matrices, subcarrier: usize, user: usize, amplitude: f32) {
    let size = 2 * matrices.antennas;
    matrices.coefficients[(subcarrier * matrices.users + user) * size..][..size]
        .iter_mut()
        .for_each(|h| *h *= amplitude);
}

fn designed(scheme: Scheme, format: &Format, matrices: &Matrices, peak_db: f64) -> Transmitter {
    let mut transmitter = Transmitter::new(format, matrices.antennas, scheme).unwrap().with_peak_db(peak_db);
    transmitter.design(0, matrices, u32::MAX, SNR_DB);
    transmitter
}

fn snrs(transmitter: &Transmitter, user: usize) -> Vec<f64> {
    let mut snrs = Vec::new();
    transmitter.predicted_snr(user, &mut snrs);
    snrs.into_iter().map(f64::from).collect()
}

/// The share of P on each subcarrier, from the samples that are sent to one user at a time.
fn spectrum(transmitter: &mut Transmitter, format: &Format) -> Vec<f64> {
    let (columns, mut sent) = (format.blocks(), Signal::default());
    let (mut powers, mut slots) = (vec![0.0; columns], Symbols::new(1, columns));
    let mut multiplexer = Multiplexer::new(format.waveform);
    for user in 0..format.users {
        let mut symbols = vec![Symbols::new(1, columns); format.users];
        symbols[user].copy_from(0, &vec![Complex32::ONE; 2 * columns]);
        transmitter.transmit(&symbols, &mut sent);
        for antenna in 0..sent.antennas() {
            multiplexer.read_row(sent.antenna(antenna), 0, slots.row_mut(0));
            for (column, power) in powers.iter_mut().enumerate() {
                *power += slots.get(column).iter().map(|x| f64::from(x.norm_sqr()) / 2.0).sum::<f64>();
            }
        }
    }
    powers
}

#[test]
fn any_band_is_levelled_as_far_as_the_peak_and_the_power_allow() {
    let mut rng = StdRng::seed_from_u64(18);
    for case in 0..60 {
        let (users, subcarriers) = (rng.random_range(1..=3), [2, 15, 17, 100, 333][case % 5]);
        let (format, peak_db) = (band(users, subcarriers), [0.0, 1.0, 6.0, 20.0][case % 4]);
        let antennas = rng.random_range(users..=4);
        let mut matrices = fading(&mut rng, &format, antennas);
        for amplitude in [0.0, 0.0, 1e-4, 0.03].into_iter().take(rng.random_range(0..=4)) {
            fade(&mut matrices, rng.random_range(0..subcarriers), rng.random_range(0..users), amplitude);
        }
        // With P / K, `ic` gives a user this SNR. So each unit of SNR costs it 1 / (K SNR) of P.
        let equal = designed(Scheme::Ic, &format, &matrices, 0.0);
        let equal: Vec<_> = (0..users).map(|user| snrs(&equal, user)).collect();
        let served = |at: usize| equal.iter().map(move |snrs| snrs[at]).filter(|snr| *snr > 0.0);
        let costs: Vec<f64> =
            (0..subcarriers).map(|at| served(at).map(|snr| 1.0 / (users as f64 * snr)).sum()).collect();
        let power = |snr: f64, cost: f64| (snr * cost).min(10f64.powf(peak_db / 10.0));
        let (mut low, mut high) = (1e-30f64, 1e30);
        for _ in 0..60 {
            let middle = (low * high).sqrt();
            let fits = costs.iter().map(|&cost| power(middle, cost)).sum::<f64>() <= subcarriers as f64;
            *(if fits { &mut low } else { &mut high }) = middle;
        }

        let mut levelled = designed(Scheme::IcLevel, &format, &matrices, peak_db);
        for (user, equal) in equal.iter().enumerate() {
            for ((found, &cost), equal) in snrs(&levelled, user).into_iter().zip(&costs).zip(equal) {
                let expected = if *equal > 0.0 { power(low, cost) / cost } else { 0.0 };
                assert!((found - expected).abs() <= 1e-3 * expected, "case {case}: {found} is not {expected}");
            }
        }
        let sent = spectrum(&mut levelled, &format);
        assert!(sent.iter().sum::<f64>() <= 1.0001 * subcarriers as f64, "case {case}");
        for (sent, &cost) in sent.into_iter().zip(&costs) {
            assert!((sent - power(low, cost)).abs() <= 1e-3 * sent + 1e-6, "case {case}: {sent}");
        }
    }
}

#[test]
fn a_notch_costs_the_frame_no_more_than_the_peak_and_an_outage_costs_it_nothing() {
    let format = band(2, 1200);
    let mut matrices = fading(&mut StdRng::seed_from_u64(1), &format, 4);
    let snr = |matrices: &Matrices, peak_db| snrs(&designed(Scheme::IcLevel, &format, matrices, peak_db), 0)[0];
    let clear = snr(&matrices, 20.0);
    assert!(clear > 0.5 * POWER);
    (100..150).for_each(|subcarrier| fade(&mut matrices, subcarrier, 1, 0.0));
    let with_outages = snr(&matrices, 20.0);
    assert!(with_outages > clear);
    assert_eq!(designed(Scheme::IcLevel, &format, &matrices, 20.0).outages(1), 50);
    (600..602).for_each(|subcarrier| fade(&mut matrices, subcarrier, 1, 1e-3));
    assert!((snr(&matrices, 20.0) / with_outages - 1000.0 / 1200.0).abs() < 0.01);
    assert!(snr(&matrices, 60.0) < 0.01 * with_outages);
}

#[test]
fn each_band_of_a_batch_is_levelled_on_its_own() {
    let (format, mut rng) = (band(2, 21), StdRng::seed_from_u64(2));
    let frames = [(); 3].map(|()| fading(&mut rng, &format, 3));
    let weights = |frames: &[Matrices]| {
        let mut channels = Channels::empty(2, 3, format.waveform);
        frames.iter().for_each(|frame| channels.extend(&Default::default(), &frame.coefficients));
        let mut weights = Weights::zeros(&channels);
        Scheme::IcLevel.design(&channels, 10.0, &mut weights).unwrap();
        weights.check(&channels).unwrap();
        weights.to_vec()
    };
    assert_eq!(weights(&frames), frames.chunks(1).flat_map(weights).collect::<Vec<_>>());
}
