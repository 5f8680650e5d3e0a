//! What rate adaptation delivers, against Shannon's bound.

use blindlink_link::Endpoint;
use blindlink_modem::{Ofdm, Waveform};
use num_complex::Complex32;
use rand::RngExt;

use crate::cell::{Cell, Numbered, exponential, faded_snr, format, from_db};

type Link = Cell<Endpoint<Numbered>>;

/// Delivered bits as a share of log2(1 + SNR) for each symbol, downlink and uplink. `draw` gives a frame's SNRs, and
/// by how many decibels the symbols fall short of them and the prediction errs.
fn efficiency(cell: &mut Link, frames: usize, mut draw: impl FnMut(&mut Link) -> (Vec<f32>, f32, f32)) -> [f32; 2] {
    let mut capacity = 0.0;
    let before = [cell.ue.stream().received, cell.bs.stream().received];
    for _ in 0..frames {
        let (snr, loss_db, error_db) = draw(cell);
        capacity += snr.iter().map(|snr| (1.0 + snr).log2()).sum::<f32>() / snr.len() as f32;
        let scaled = |db: f32| snr.iter().map(|snr| snr * from_db(db)).collect::<Vec<_>>();
        cell.step_with(&scaled(error_db), &scaled(-loss_db));
    }
    let format = cell.format;
    let symbols = |samples| 2.0 * (format.grid(samples).0 * format.grid(samples).1) as f32;
    [
        8.0 * (cell.ue.stream().received - before[0]) as f32 / symbols(format.frame) / capacity,
        8.0 * (cell.bs.stream().received - before[1]) as f32
            / symbols(format.uplink_slots * format.slot_samples())
            / capacity,
    ]
}

fn fading(snr_db: f32, loss_db: f32) -> impl FnMut(&mut Link) -> (Vec<f32>, f32, f32) {
    move |cell| (vec![faded_snr(snr_db, &mut cell.rng)], loss_db, cell.rng.random_range(-0.15..0.15))
}

#[test]
fn block_fading_delivers_most_of_capacity() {
    for (snr_db, least) in [(-8.0, 0.35), (0.0, 0.65), (4.0, 0.7), (10.0, 0.7), (16.0, 0.7)] {
        // The handshake's frames count too. Sounding costs 0.15 dB.
        let mut cell = Link::new(format(30720, 7680), 1);
        let [down, up] = efficiency(&mut cell, 300, fading(snr_db, 0.15));
        println!("{snr_db} dB: downlink {down:.3}, uplink {up:.3}, {:?} {:?}", cell.bs.counters(), cell.ue.counters());
        assert!(down > least && (snr_db < 0.0 || up > 0.45));
    }
}

#[test]
fn the_outer_loop_corrects_a_wrong_prediction_and_then_recovers() {
    let mut cell = Link::new(format(8192, 1024), 2);
    let mut settled = |error_db: f32| {
        let mut draw = |cell: &mut Link| (vec![faded_snr(6.0, &mut cell.rng)], 0.0, error_db);
        efficiency(&mut cell, 200, &mut draw);
        efficiency(&mut cell, 200, &mut draw)[0]
    };
    let [honest, misled, recovered] = [0.0, 8.0, 0.0].map(&mut settled);
    println!("{honest} {misled} {recovered}");
    assert!(honest > 0.7 && misled > 0.85 * honest && recovered > 0.95 * honest);
}

#[test]
fn subcarriers_with_their_own_gains_deliver_most_of_capacity() {
    let mut format = format(30720, 4);
    format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 });
    (format.gain_span, format.pilot_slots) = (12, 4);
    for snr_db in [0.0, 10.0, 16.0] {
        let draw = |cell: &mut Link| {
            let mut tap = || {
                Complex32::from_polar(
                    exponential(&mut cell.rng).sqrt() / 2.0,
                    cell.rng.random_range(0.0..std::f32::consts::TAU),
                )
            };
            // Two independent branches of four taps each.
            let branches: [[Complex32; 4]; 2] = std::array::from_fn(|_| std::array::from_fn(|_| tap()));
            let power = |subcarrier: usize, taps: &[Complex32; 4]| {
                let turn = Complex32::cis(subcarrier as f32 * 0.01);
                taps.iter().fold(Complex32::ZERO, |sum, tap| sum * turn + tap).norm_sqr()
            };
            let snr =
                |subcarrier| branches.iter().map(|taps| power(subcarrier, taps)).sum::<f32>() * from_db(snr_db) / 2.0;
            ((0..1200).map(snr).collect(), 0.0, 0.0)
        };
        let [down, up] = efficiency(&mut Link::new(format, 3), 200, draw);
        println!("{snr_db} dB: downlink {down:.3}, uplink {up:.3}");
        assert!(down > 0.6 && up > 0.3);
    }
}

#[test]
fn levelling_the_downlink_costs_the_uplink_nothing() {
    let ofdm = Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 };
    let selective: Vec<_> = (0..1200u16).map(|at| 100.0 * ((f32::from(at) / 90.0).sin().powi(2) + 0.1)).collect();
    let [plain, levelled] = [false, true].map(|is_levelled| {
        let mut format = format(30720, 4);
        (format.waveform, format.pilot_slots) = (Waveform::Ofdm(ofdm), 4);
        format.gain_span = ofdm.gain_span(is_levelled);
        let mut cell = Link::new(format, 4);
        // Without data the downlink carries only headers, which both spans read.
        cell.bs.stream_mut().paused = true;
        efficiency(&mut cell, 100, |_| (selective.clone(), 0.0, 0.0))[1]
    });
    assert!(plain > 0.3 && levelled == plain, "{plain} {levelled}");
}
