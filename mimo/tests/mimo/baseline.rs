//! The baselines' kernels, against the reference vectors and against plain linear algebra, at every SIMD level.

use blindlink_mimo::baseline::{
    DualOstbc, EigenBeams, Mmse, Nulling, add_block, propagate, receive_informed, strongest_eigenmode,
};
use blindlink_modem::simd::available;
use blindlink_modem::{LANES, Tile, kernel, vectorized};
use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::Value;

type Matrix = DMatrix<Complex32>;

fn random_tiles(seed: u64, count: usize) -> Vec<Tile> {
    let mut rng = StdRng::seed_from_u64(seed);
    (0..count).map(|_| Tile([(); 4].map(|()| std::array::from_fn(|_| rng.random_range(-1.0..1.0))))).collect()
}

/// One lane, with a row for each tile.
fn rows(tiles: &[Tile], lane: usize) -> Matrix {
    Matrix::from_fn(tiles.len(), 2, |row, column| tiles[row].get(lane)[column])
}

/// W, whose column for an antenna is the first column of that antenna's A(a, b).
fn precoder(weights: &[Tile], lane: usize) -> Matrix {
    Matrix::from_fn(2, weights.len(), |row, antenna| {
        let [a, b] = weights[antenna].get(lane);
        [a, -b.conj()][row]
    })
}

#[track_caller]
fn assert_near(found: f32, expected: f32) {
    assert!((found - expected).abs() < 1e-3 * (1.0 + expected.abs()), "{found} is not {expected}");
}

#[test]
fn blocks_arrive_as_in_the_reference_vectors() {
    let number = |value: &Value| Complex32::new(value[0].as_f64().unwrap() as f32, value[1].as_f64().unwrap() as f32);
    let pair = |value: &Value| [number(&value[0]), number(&value[1])];
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/vectors.json")).unwrap();
    for (case, (_, level)) in cases.iter().flat_map(|case| available().into_iter().map(move |level| (case, level))) {
        let (antennas, slots) = (0..case["antennas"].as_u64().unwrap() as usize, &case["block[slot][bs]"]);
        let block: Vec<_> = antennas.clone().map(|i| Tile::splat([0, 1].map(|t| number(&slots[t][i])))).collect();
        for (user, expected) in case["combined[user][2]"].as_array().unwrap().iter().enumerate() {
            let rows = &case["channels[user][bs][ue]"][user];
            let channel: Vec<_> = antennas.clone().map(|i| Tile::splat(pair(&rows[i]))).collect();
            let combined = vectorized!(level, simd => {
                let [first, second] = propagate(simd, &block, &channel, &Default::default());
                kernel::combine(simd, &first, &second)
            });
            for (found, expected) in combined.get(LANES - 1).into_iter().zip(pair(expected)) {
                assert_near((found - expected).norm(), 0.0);
            }
        }
    }
}

#[test]
fn the_informed_receiver_collects_the_whole_channel() {
    let (channel, symbols) = (random_tiles(1, 3), random_tiles(2, 1));
    for (_, level) in available() {
        let mut heard = [Tile::default(); 3];
        let (found, gain) = vectorized!(level, simd => {
            add_block(simd, &symbols[0], 1.0, &channel, &[Tile::default(); 3], &mut heard);
            receive_informed(simd, &heard, &channel)
        });
        for (lane, gain) in gain.into_iter().enumerate() {
            let [s1, s2] = symbols[0].get(lane);
            let block = Matrix::from_row_slice(2, 2, &[s1, s2, -s2.conj(), s1.conj()]);
            assert_near((block * rows(&channel, lane).transpose() - rows(&heard, lane).transpose()).norm(), 0.0);
            assert_near(gain, rows(&channel, lane).norm());
            assert_near((rows(&[found], lane) - rows(&symbols, lane).scale(gain)).norm(), 0.0);
        }
    }
}

#[test]
fn the_eigenmode_has_the_largest_singular_value() {
    for (antennas, (_, level)) in [1, 2, 5].into_iter().flat_map(|n| available().into_iter().map(move |l| (n, l))) {
        let (mut channel, mut weights) = (random_tiles(3, antennas), vec![Tile::default(); antennas]);
        // Lane 0 has two equal modes, where there is room for two.
        for (antenna, tile) in channel.iter_mut().enumerate() {
            tile.set(0, [0, 1].map(|column| f32::from(antenna == column).into()));
        }
        vectorized!(level, simd => strongest_eigenmode(simd, &channel, &mut weights));
        for lane in 0..LANES {
            let (w, h) = (precoder(&weights, lane), rows(&channel, lane));
            assert_near(w.norm(), 1.0);
            assert_near((w * &h).norm(), h.singular_values()[0]);
        }
    }
}

#[test]
fn nulling_keeps_all_that_the_other_users_do_not_hear() {
    for (served, antennas, users) in [(1, 2, 2), (1, 5, 3), (2, 4, 2), (2, 7, 3), (2, 3, 1)] {
        let design = if served == 1 { Nulling::zero_forcing } else { Nulling::block_diagonal };
        let channels = random_tiles(4, antennas * users);
        for (_, level) in available() {
            let (mut nulling, mut weights) = (design(antennas, users), channels.clone());
            vectorized!(level, simd => nulling.design(simd, &channels, &mut weights));
            for (lane, user) in (0..LANES).flat_map(|lane| (0..users).map(move |user| (lane, user))) {
                let all = Matrix::from_fn(antennas, users * served, |antenna, column| {
                    channels[column / served * antennas + antenna].get(lane)[column % served]
                });
                let (own, others) =
                    (all.columns(user * served, served), all.clone().remove_columns(user * served, served));
                let gram = (others.adjoint() * &others).try_inverse().unwrap();
                let left = own - &others * gram * others.adjoint() * own;
                let w = precoder(&weights[user * antennas..][..antennas], lane);
                assert_near(w.norm_squared() * users as f32, 1.0);
                assert_near((&w * others).norm(), 0.0);
                assert_near((w * own).norm_squared() * (users * served) as f32, left.norm_squared());
            }
        }
    }
}

#[test]
fn a_dead_or_repeated_user_is_sent_nothing_and_the_rest_are_served() {
    let (twice, once) = (random_tiles(5, 8), random_tiles(6, 8));
    let channels = [&twice[..], &twice, &[Tile::default(); 8], &once].concat();
    for mut nulling in [Nulling::zero_forcing(8, 4), Nulling::block_diagonal(8, 4)] {
        let mut weights = channels.clone();
        vectorized!(available()[0].1, simd => nulling.design(simd, &channels, &mut weights));
        assert_eq!(weights[..24], [Tile::default(); 24]);
        (0..LANES).for_each(|lane| assert_near(precoder(&weights[24..], lane).norm_squared(), 0.25));
    }
}

#[test]
fn the_dual_orthogonal_codes_decode_by_additions() {
    let (channel, source) = (random_tiles(7, 2 * 3), random_tiles(8, 3));
    let symbols = [0, 1, 2].map(|index| [source[index].0[0], source[index].0[1]]);
    let halves = [0, 1].map(|half| channel[half..].iter().step_by(2).copied().collect::<Vec<_>>());
    for (ue_antennas, (_, level)) in [3, 4].into_iter().flat_map(|m| available().into_iter().map(move |l| (m, l))) {
        let (code, mut block, mut heard) =
            (DualOstbc::new(ue_antennas).unwrap(), channel.clone(), [Tile::default(); 8]);
        let found = vectorized!(level, simd => {
            code.transmit(simd, &symbols, 3.0, &channel, &mut block);
            for (index, slots) in heard.as_chunks_mut().0.iter_mut().enumerate() {
                *slots = propagate(simd, &block[index / 2 * 3..], &halves[index % 2], &Default::default());
            }
            code.combine(simd, &heard)
        });
        for lane in 0..LANES {
            let energy = rows(&halves[0], lane).norm_squared()
                + rows(&halves[1], lane).columns(0, ue_antennas - 2).norm_squared();
            assert_near(rows(&block, lane).norm_squared(), 4.0 * rows(&source, lane).column(0).norm_squared());
            for (found, sent) in found.as_flattened().iter().zip(symbols.as_flattened()) {
                assert_near(found[lane], sent[lane] * (4.0 / ue_antennas as f32 * energy).sqrt());
            }
        }
    }
}

#[test]
fn eigen_is_regularised_zero_forcing_among_the_strongest_modes() {
    for (antennas, users, power) in [(1, 1, 10.0), (2, 2, 0.01), (4, 2, 6.0), (5, 4, 1e4)] {
        let (channels, mut weights) = (random_tiles(7, antennas * users), vec![Tile::default(); antennas * users]);
        for (_, level) in available() {
            vectorized!(level, simd => EigenBeams::new(antennas, users, power).design(simd, &channels, &mut weights));
            for lane in 0..LANES {
                let strongest = |channel: &[Tile]| {
                    let svd = rows(channel, lane).svd(true, false);
                    svd.u.unwrap().column(0) * Complex32::from(svd.singular_values[0])
                };
                let modes = Matrix::from_columns(&channels.chunks(antennas).map(strongest).collect::<Vec<_>>());
                let loading = Matrix::identity(users, users) * Complex32::from(users as f32 / power);
                let beams = (modes.adjoint() * &modes + loading).try_inverse().unwrap() * modes.adjoint();
                for (expected, found) in beams.row_iter().zip(weights.chunks(antennas)) {
                    // A singular vector has any phase.
                    let found = precoder(found, lane);
                    assert_near(found.norm_squared(), 1.0 / users as f32);
                    assert_near(found.row(0).dotc(&expected.normalize()).norm_sqr(), 1.0 / users as f32);
                }
            }
        }
    }
}

#[test]
fn the_mmse_receiver_has_the_textbook_sinr_in_each_slot() {
    let pilot = Tile::splat([Complex32::cis(0.3), Complex32::cis(2.0)]);
    for (others, interference) in [(0, 1.0), (1, 3.0), (1, 300.0), (3, 1.0)] {
        let mut beams = random_tiles(8, 2 * (1 + others));
        beams[2..].iter_mut().flat_map(|tile| tile.0.as_flattened_mut()).for_each(|x| *x *= interference);
        let beams = beams.as_chunks::<2>().0;
        for (_, level) in available() {
            let (symbols, gains) = vectorized!(level, simd => {
                let mut mmse = Mmse::default();
                mmse.tell_own(simd, &beams[0], &pilot);
                beams[1..].iter().for_each(|beam| mmse.tell_other(simd, beam));
                mmse.receive(simd, &beams[0])
            });
            for (lane, slot) in (0..LANES).flat_map(|lane| [(lane, 0), (lane, 1)]) {
                let heard =
                    |beam: &[Tile; 2]| rows(beam, lane).column(slot).map(|h| Complex64::new(h.re.into(), h.im.into()));
                let add = |sum, beam| sum + heard(beam) * heard(beam).adjoint();
                let covariance: DMatrix<Complex64> = beams[1..].iter().fold(DMatrix::identity(2, 2), add);
                let sinr = heard(&beams[0]).dotc(&(covariance.try_inverse().unwrap() * heard(&beams[0]))).re as f32;
                let gain = gains.get(lane)[slot];
                assert!((gain.re * gain.re / sinr - 1.0).abs() < 0.02, "{gain} and {sinr}");
                assert_near((symbols.get(lane)[slot] - gain * pilot.get(lane)[slot]).norm(), 0.0);
            }
        }
    }
}
