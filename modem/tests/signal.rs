//! The modem's kernels at every SIMD level, and its frames at awkward sizes, against plain loops.

use std::f32::consts::{FRAC_1_SQRT_2, TAU};

use blindlink_modem::simd::available;
use blindlink_modem::*;
use num_complex::Complex32;
use rand::{RngExt, SeedableRng, rngs::StdRng};

fn random(rng: &mut StdRng, count: usize) -> Vec<Complex32> {
    (0..count).map(|_| Complex32::new(rng.random_range(-1.5..1.5), rng.random_range(-1.5..1.5))).collect()
}

fn nearest(modulation: Modulation, y: Complex32) -> u32 {
    let distance = |label: &u32| (y - modulation.point(*label)).norm();
    (0..1 << modulation.bits()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap()
}

#[test]
fn constellations_have_unit_energy_and_gray_labels() {
    for &modulation in Modulation::ALL {
        let points: Vec<_> = (0..1 << modulation.bits()).map(|label| modulation.point(label)).collect();
        assert!((points.iter().map(Complex32::norm_sqr).sum::<f32>() / points.len() as f32 - 1.0).abs() < 1e-6);
        let pairs = || (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let least = pairs().map(|(a, b)| (points[a] - points[b]).norm()).fold(f32::MAX, f32::min);
        assert!(pairs().all(|(a, b)| (points[a] - points[b]).norm() > 1.01 * least || (a ^ b).is_power_of_two()));
    }
    // TS 38.211 clause 5.1, for b0 b1 b2 b3 (b4 b5) = 1 0 0 1 (1 0).
    assert!((Modulation::Qam16.point(0b1001) * 10f32.sqrt() - Complex32::new(-1.0, 3.0)).norm() < 1e-5);
    assert!((Modulation::Qam64.point(0b01_1001) * 42f32.sqrt() - Complex32::new(-1.0, 5.0)).norm() < 1e-5);
}

#[test]
fn every_level_maps_decides_and_counts_as_a_plain_loop_does() {
    let mut rng = StdRng::seed_from_u64(1);
    for (name, level) in available() {
        for &modulation in Modulation::ALL.iter().cycle().take(200) {
            let (sent, heard) = (std::array::from_fn(|_| rng.random()), random(&mut rng, 2 * LANES));
            let gains: [f32; LANES] = std::array::from_fn(|_| rng.random_range(0.5..2.0));
            let (mapped, decided, errors) = vectorized!(level, simd => {
                let decided = kernel::decide(simd, modulation, &kernel::from_pairs(simd, &heard), &gains);
                (kernel::map(simd, modulation, &sent), decided, kernel::bit_errors(simd, modulation, &sent, &decided))
            });
            for lane in 0..LANES {
                let mut wrong = 0;
                for symbol in 0..2 {
                    let label = sent[lane] >> (16 * symbol) & ((1 << modulation.bits()) - 1);
                    assert!((mapped.get(lane)[symbol] - modulation.point(label)).norm() < 1e-6, "{name} {modulation}");
                    let expected = nearest(modulation, heard[2 * lane + symbol] / gains[lane]);
                    assert_eq!(decided[lane] >> (16 * symbol) & 0xffff, expected, "{name} {modulation}");
                    wrong += (label ^ expected).count_ones();
                }
                assert_eq!(errors[lane], wrong);
            }
        }
    }
}

#[test]
fn every_level_makes_the_two_additions_at_any_length() {
    let mut rng = StdRng::seed_from_u64(2);
    for ((name, level), blocks) in available().into_iter().flat_map(|level| (0..=LANES).map(move |n| (level, n))) {
        let [first, second, mut found] = [(); 3].map(|()| random(&mut rng, 2 * blocks));
        vectorized!(level, simd => {
            let tile = kernel::combine(simd, &kernel::from_pairs(simd, &first), &kernel::from_pairs(simd, &second));
            kernel::to_pairs(simd, &tile, &mut found);
        });
        for at in (0..2 * blocks).step_by(2) {
            let expected = [first[at] + second[at + 1].conj(), second[at] - first[at + 1].conj()];
            assert!((0..2).all(|i| (found[at + i] - expected[i] * FRAC_1_SQRT_2).norm() < 1e-6), "{name} at {blocks}");
        }
    }
}

#[test]
fn every_level_finds_the_gain_of_clean_qam() {
    let mut rng = StdRng::seed_from_u64(3);
    for ((name, level), modulation) in
        available().into_iter().flat_map(|l| [(l, Modulation::Qam16), (l, Modulation::Qam64)])
    {
        let mut tiles = vec![Tile::default(); 101];
        for (tile, lane) in (0..tiles.len()).flat_map(|tile| (0..LANES).map(move |lane| (tile, lane))) {
            tiles[tile].set(lane, [(); 2].map(|()| modulation.point(rng.random()) * (1 + lane) as f32));
        }
        let gains = vectorized!(level, simd => kernel::blind_gain(simd, modulation, &tiles));
        assert!((0..LANES).all(|lane| (gains[lane] / (1 + lane) as f32 - 1.0).abs() < 1e-4), "{name}: {gains:?}");
    }
}

/// The gain ripples, falls into sharp nulls, or steps as a trace's does. The rival is told it.
#[test]
fn the_gain_is_followed_across_subcarriers() {
    let ripple = |column: f32| 1.0 + 0.4 * (column / 9.0).sin();
    let nulls = |column: f32| 4.0 * (column / 25.0).sin().hypot(0.12);
    let steps = |column: f32| 1.0 + 0.4 * (column / 23.0).floor().powi(2).sin();
    let shapes: [(&dyn Fn(f32) -> f32, f32); 3] = [(&ripple, 0.5), (&nulls, 1.0), (&steps, 0.5)];
    let (mut rng, mut format, mut decisions) = (StdRng::seed_from_u64(6), Format::default(), Decisions::default());
    (format.waveform, format.gain_span) = (Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1199, prefix: 144 }), 12);
    for (modulation, noisy_db) in [(Modulation::Qam16, 17.0), (Modulation::Qam64, 23.0)] {
        format.modulation = modulation;
        for (index, (shape, loss_db)) in shapes.into_iter().enumerate() {
            let handicap = 10f32.powf(loss_db / 20.0);
            // Our errors at one SNR, and the rival's at `loss_db` less.
            let mut errors = |snr_db: f32| {
                let (mut symbols, mut told) = (Symbols::new(7, 1199), 0);
                let sent: Vec<[u32; 2]> =
                    (0..7 * 1199).map(|_| [(); 2].map(|()| rng.random_range(0..1 << modulation.bits()))).collect();
                for (block, labels) in sent.iter().enumerate() {
                    let gain = shape((block % 1199) as f32) * 10f32.powf(snr_db / 20.0);
                    let hear = |label: u32| {
                        let noise = Complex32::from_polar(
                            (-(1.0 - rng.random::<f32>()).ln()).sqrt(),
                            TAU * rng.random::<f32>(),
                        );
                        told += (label ^ nearest(modulation, modulation.point(label) + noise * handicap / gain))
                            .count_ones();
                        modulation.point(label) * gain + noise
                    };
                    symbols.set(block, labels.map(hear));
                }
                Receiver::new(&format, 0).decide(0, &symbols, 0, &mut decisions);
                let wrong =
                    |block: usize| (0..2).map(|i| (sent[block][i] ^ decisions.get(block)[i]).count_ones()).sum::<u32>();
                ((0..sent.len()).map(wrong).sum::<u32>() as f32, told as f32)
            };
            let (blind, told) = errors(noisy_db);
            assert!(told > 100.0 && blind < told + 3.0 * told.sqrt(), "{modulation} {index}: {blind} against {told}");
            assert_eq!(errors(noisy_db + 25.0), (0.0, 0.0), "{modulation} {index}");
        }
    }
}

#[test]
fn transforms_are_plain_sums_in_both_directions() {
    let mut rng = StdRng::seed_from_u64(5);
    for size in [60, 256, 512, 1024, 2048, 4096] {
        let roots: Vec<_> = (0..size).map(|power| Complex32::cis(TAU * power as f32 / size as f32)).collect();
        for (mut fft, sign) in [(Fft::forward(size), size - 1), (Fft::inverse(size), 1)] {
            let (mut values, mut found) = (random(&mut rng, size), vec![Complex32::ZERO; size]);
            fft.apply(&values, &mut found);
            for (bin, found) in found.iter().enumerate().step_by(3) {
                let terms = values.iter().enumerate().map(|(at, value)| value * roots[at * bin * sign % size]);
                assert!((found - terms.sum::<Complex32>()).norm() < 2e-5 * (size as f32).sqrt(), "{size} at {bin}");
            }
            fft.in_place(&mut values);
            assert!(values.iter().zip(&found).all(|(a, b)| (a - b).norm() < 1e-5), "{size}");
        }
    }
}

#[test]
fn ofdm_is_a_unitary_transform_with_a_cyclic_prefix() {
    let mut rng = StdRng::seed_from_u64(4);
    for (fft_size, subcarriers, prefix, len) in
        [(64, 48, 16, 326), (9, 9, 0, 18), (30, 17, 3, 130), (128, 1, 128, 1024)]
    {
        let ofdm = Ofdm { fft_size, subcarriers, prefix };
        let (rows, mut multiplexer) = (ofdm.symbols_in(len) / 2, Multiplexer::new(Waveform::Ofdm(ofdm)));
        let (slots, mut grid) = (random(&mut rng, 2 * rows * subcarriers), Symbols::new(rows, subcarriers));
        let mut samples = random(&mut rng, len);
        grid.copy_from(0, &slots);
        (0..rows).for_each(|row| multiplexer.write_row(grid.row(row), row, &mut samples));
        for (at, sample) in samples.iter().enumerate() {
            let symbol = (0..).find(|&symbol| at < ofdm.window(len, symbol) + fft_size).unwrap();
            let time = (at + 8 * fft_size - ofdm.window(len, symbol)) % fft_size;
            let tone = |column: usize| {
                let turns = ((column + fft_size - subcarriers / 2) * time % fft_size) as f32 / fft_size as f32;
                grid.get(symbol / 2 * subcarriers + column)[symbol % 2] * Complex32::cis(TAU * turns)
            };
            let expected = (0..subcarriers).map(tone).sum::<Complex32>() / (fft_size as f32).sqrt();
            assert!((sample - expected).norm() < 1e-5, "{ofdm:?} at {at}");
        }
        let mut found = slots.clone();
        grid.clear();
        (0..rows).for_each(|row| multiplexer.read_row(&samples, row, grid.row_mut(row)));
        grid.copy_to(0, &mut found);
        assert!(found.iter().zip(&slots).all(|(found, sent)| (found - sent).norm() < 1e-5), "{ofdm:?}");
    }
}

#[test]
fn the_test_stream_is_its_formula_and_each_wrong_bit_is_counted() {
    for (blocks, first_block) in [(1, 0), (15, 3), (17, 16), (333, 70)] {
        let (mut format, mut symbols, mut decisions) = (Format::default(), Symbols::default(), Decisions::default());
        format.frame = 2 * blocks;
        let (stream, mut receiver) = (TestStream::new(2), Receiver::new(&format, 0));
        stream.fill(&format, 5, first_block, &mut symbols);
        for block in first_block..blocks {
            let x = ((5 * blocks + block) as u32).wrapping_add(3u32.wrapping_mul(0x9E37_79B9));
            let x = (x ^ x >> 16).wrapping_mul(0x85EB_CA6B);
            let x = (x ^ x >> 13).wrapping_mul(0xC2B2_AE35);
            assert_eq!(symbols.get(block), [x ^ x >> 16, x >> 16].map(|label| Modulation::Qpsk.point(label)));
        }
        let [s1, s2] = symbols.get(blocks - 1);
        symbols.set(blocks - 1, [-s1, s2.conj()]);
        receiver.decide(5, &symbols, first_block, &mut decisions);
        let expected = Count { bits: 4 * (blocks - first_block) as u64, errors: 3 };
        assert_eq!(stream.count(&format, 5, first_block, &decisions), expected);
    }
}

#[test]
fn blocks_trade_places_in_pairs() {
    for (blocks, sync_blocks) in [(2, 1), (65, 64), (100, 64), (129, 64), (15360, 64), (1000, 7)] {
        let mut format = Format::default();
        (format.frame, format.sync_blocks) = (2 * blocks, sync_blocks);
        assert!((0..blocks).all(|block| format.place(block) < blocks && format.place(format.place(block)) == block));
        assert_eq!(format.place(sync_blocks - 1), (sync_blocks - 1) * blocks / sync_blocks);
        format.track_timing = true;
        assert!((0..blocks).all(|block| format.place(block) < blocks && format.place(format.place(block)) == block));
    }
}

#[test]
fn a_tracking_receiver_survives_silence_and_nonsense() {
    let mut format = Format::default();
    (format.frame, format.sync_blocks, format.modulation) = (256, SYNC_BLOCKS, Modulation::Qam16);
    let mut timed = format;
    (timed.waveform, timed.track_timing) = (Waveform::Ofdm(Ofdm { fft_size: 60, subcarriers: 50, prefix: 4 }), true);
    for format in [format, timed] {
        let (mut receiver, mut heard, mut symbols) =
            (Receiver::new(&format, 0), Signal::new(2, 256), Symbols::default());
        for value in [f32::NAN, f32::INFINITY, f32::MAX, 0.0] {
            heard.samples_mut().fill(value.into());
            receiver.combine(&heard, &mut symbols);
            receiver.decide(0, &symbols, SYNC_BLOCKS, &mut Decisions::default());
        }
        assert!((0..format.blocks()).all(|block| symbols.get(block) == [Complex32::ZERO; 2]));
    }
}
