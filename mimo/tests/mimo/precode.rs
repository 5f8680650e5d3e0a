//! The precoders and the transmitter, against the reference vectors and on channels that break them.

use blindlink_mimo::precode::{design_at, encode};
use blindlink_mimo::{Channels, Matrices, Scheme, Transmitter, Weights};
use blindlink_modem::simd::{Level, available};
use blindlink_modem::{Format, LANES, Signal, Symbols, Tile, vectorized};
use num_complex::Complex32;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::Value;

type Pair = [Complex32; 2];

const POWER: f32 = 10.0;

/// The two additions on what a user with this `[antenna]` channel hears of an `[antenna]` block, with no noise.
fn combined(block: &[Pair], channel: &[Pair]) -> Pair {
    let r = |slot: usize, ue: usize| block.iter().zip(channel).map(|(x, h)| x[slot] * h[ue]).sum::<Complex32>();
    [r(0, 0) + r(1, 1).conj(), r(0, 1) - r(1, 0).conj()].map(|y| y * (POWER / 2.0).sqrt())
}

/// Each of `batch` is `[user][antenna]`.
fn designed(level: Level, scheme: Scheme, antennas: usize, batch: &[&[Pair]]) -> Weights {
    let channels = Channels::new(batch[0].len() / antennas, antennas, batch.concat().as_flattened()).unwrap();
    let mut weights = Weights::default();
    design_at(level, scheme, &channels, POWER, &mut weights);
    weights
}

/// One lane's block, at unit power.
fn block(level: Level, weights: &Weights, symbols: &[Pair], lane: usize) -> Vec<Pair> {
    let symbols: Vec<_> = symbols.iter().map(|&pair| Tile::splat(pair)).collect();
    let mut sent = vec![Tile::default(); weights.tiles().len() / symbols.len()];
    vectorized!(level, simd => encode(simd, weights.tiles(), &symbols, &mut sent));
    sent.iter().map(|tile| tile.get(lane)).collect()
}

fn distance(first: &[Pair], second: &[Pair]) -> f32 {
    assert_eq!(first.len(), second.len());
    first.as_flattened().iter().zip(second.as_flattened()).map(|(a, b)| (a - b).norm_sqr()).sum::<f32>().sqrt()
}

fn random_pairs(rng: &mut StdRng, count: usize) -> Vec<Pair> {
    let mut number = || Complex32::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0));
    (0..count).map(|_| [number(), number()]).collect()
}

/// The block that a [`Transmitter`] sends last in a short frame.
fn transmitted(scheme: Scheme, channels: &[Pair], symbols: &[Pair]) -> (Transmitter, Vec<Pair>) {
    let (users, antennas, mut format) = (symbols.len(), channels.len() / symbols.len(), Format::default());
    (format.users, format.frame) = (users, 38);
    let mut transmitter = Transmitter::new(&format, antennas, scheme).unwrap();
    let matrices = Matrices { users, antennas, span: 38, coefficients: channels.as_flattened().into() };
    transmitter.design(0, &matrices, u32::MAX, 10.0 * f64::from(POWER).log10());
    let (mut grids, mut sent) = (vec![Symbols::new(1, 19); users], Signal::default());
    grids.iter_mut().zip(symbols).for_each(|(grid, &pair)| grid.set(18, pair));
    transmitter.transmit(&grids, &mut sent);
    (transmitter, (0..antennas).map(|antenna| sent.antenna(antenna).as_chunks().0[18]).collect())
}

#[test]
fn the_reference_vectors_hold_to_single_precision() {
    fn numbers(value: &Value) -> Vec<Complex32> {
        match value[0].as_f64() {
            Some(re) => vec![Complex32::new(re as f32, value[1].as_f64().unwrap() as f32)],
            None => value.as_array().unwrap().iter().flat_map(numbers).collect(),
        }
    }
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/vectors.json")).unwrap();
    assert_eq!(cases.len(), 32);
    for case in cases {
        let scheme = *Scheme::ALL.iter().find(|scheme| case["scheme"] == scheme.name()).unwrap();
        let [channels, symbols, expected] = ["channels[user][bs][ue]", "symbols[user][2]", "combined[user][2]"]
            .map(|key| numbers(&case[key]).as_chunks::<2>().0.to_vec());
        let (antennas, slots) = (channels.len() / symbols.len(), numbers(&case["block[slot][bs]"]));
        let reference: Vec<_> =
            (0..antennas).map(|i| [slots[i], slots[antennas + i]].map(|x| x / POWER.sqrt())).collect();
        assert_eq!(case["power"], f64::from(POWER));

        let mut blocks = vec![transmitted(scheme, &channels, &symbols).1];
        for (_, level) in available() {
            let weights = designed(level, scheme, antennas, &vec![&channels[..]; LANES]);
            blocks.extend([0, LANES - 1].map(|lane| block(level, &weights, &symbols, lane)));
        }
        for block in blocks {
            let heard: Vec<_> = channels.chunks(antennas).map(|channel| combined(&block, channel)).collect();
            let errors = [distance(&block, &reference), distance(&heard, &expected) / POWER.sqrt()];
            assert!(errors.iter().all(|&error| error < 1e-5), "{scheme}, {antennas} x {}: {errors:?}", symbols.len());
        }
    }
}

/// Each lane has its own trouble, and says who must then be in outage.
fn troubled_channels(rng: &mut StdRng, antennas: usize, users: usize) -> Vec<(Vec<Pair>, Vec<usize>)> {
    let last = users - 1;
    let lane = |lane| {
        let mut channels = random_pairs(rng, users * antennas);
        let (others, own) = channels.split_at_mut(last * antennas);
        let mut map = |change: &dyn Fn(usize, Pair) -> Pair| {
            own.iter_mut().enumerate().for_each(|(antenna, pair)| *pair = change(antenna, *pair));
        };
        match lane {
            0 => map(&|_, _| [Complex32::ZERO; 2]),
            1 => map(&|_, [a, _]| [a, f32::NAN.into()]),
            2 => map(&|_, [a, _]| [a, f32::INFINITY.into()]),
            3 if users > 1 => map(&|antenna, _| others[antenna]),
            4 if users > 1 => map(&|antenna, _| others[antenna].map(|h| h * -3.0)),
            5 => channels.fill([Complex32::ZERO; 2]),
            // A rank-one channel, a faint one and a loud one are no outages.
            6 => map(&|_, [a, _]| [a, a]),
            7 => map(&|_, pair| pair.map(|h| h * 1e-8)),
            8 => map(&|_, pair| pair.map(|h| h * 1e8)),
            _ => {}
        }
        let outages = match lane {
            0..=2 => vec![last],
            3 | 4 if users > 1 => vec![0, last],
            5 => (0..users).collect(),
            _ => vec![],
        };
        (channels, outages)
    };
    (0..LANES).map(lane).collect()
}

#[test]
fn outages_are_counted_and_the_others_still_served() {
    use Scheme::*;
    let mut rng = StdRng::seed_from_u64(1);
    let any_size = [(1, 1), (2, 2), (4, 2), (5, 3), (33, 32), (256, 32)].into_iter();
    let cells = any_size.flat_map(|cell| [Ic, IcPa, IcMmse].map(|scheme| (scheme, cell)));
    for (scheme, (antennas, users)) in cells.chain([(IcPrinted, (4, 2)), (IcPrintedPa, (3, 2))]) {
        let lanes = troubled_channels(&mut rng, antennas, users);
        let batch: Vec<_> = lanes.iter().map(|(channels, _)| &channels[..]).collect();
        for (name, level) in available() {
            let weights = designed(level, scheme, antennas, &batch);
            for (lane, (channels, outages)) in lanes.iter().enumerate() {
                let what = format!("{scheme}, {antennas} x {users}, {name}, lane {lane}");
                let power: f64 = weights.tiles().iter().flat_map(|w| w.get(lane)).map(|w| w.norm_sqr() as f64).sum();
                assert!(power < 1.0001 && (power > 0.9999 || !outages.is_empty()), "{what}: {power}");
                let symbols = random_pairs(&mut rng, users);
                let block = block(level, &weights, &symbols, lane);
                for (user, channel) in channels.chunks(antennas).enumerate() {
                    let (outage, snr) = (weights.power(lane, user) == 0.0, weights.snr()[user][lane]);
                    assert_eq!((outage, snr > 0.0), (outages.contains(&user), !outage), "{what}, user {user}");
                    assert!(snr.is_finite(), "{what}");
                    if !outage && scheme != IcMmse {
                        let norm = distance(channel, &vec![[Complex32::ZERO; 2]; antennas]);
                        let error = distance(&[combined(&block, channel)], &[symbols[user].map(|s| s * snr.sqrt())]);
                        assert!(error < 1e-3 * norm, "{what}, user {user}: {error}");
                    }
                }
            }
        }
    }
}

#[test]
fn a_transmitter_reports_outages_and_stays_finite() {
    let mut rng = StdRng::seed_from_u64(2);
    for (scheme, antennas, users) in [(Scheme::Ic, 4, 2), (Scheme::IcPa, 4, 3), (Scheme::Ic, 256, 32)] {
        for (channels, outages) in troubled_channels(&mut rng, antennas, users).into_iter().take(9) {
            let (transmitter, block) = transmitted(scheme, &channels, &vec![[Complex32::ONE; 2]; users]);
            assert!(block.as_flattened().iter().all(|x| x.is_finite()));
            for user in 0..users {
                assert_eq!(transmitter.outages(user), if outages.contains(&user) { 19 } else { 0 });
                assert!(!outages.contains(&user) || transmitter.expected_ber(user) == Some(0.5));
            }
        }
    }
}

#[test]
fn tdma_serves_the_strongest_user_alone() {
    let mut rng = StdRng::seed_from_u64(3);
    let (mut channels, symbols) = (random_pairs(&mut rng, 3 * 2), random_pairs(&mut rng, 3));
    channels[2] = [Complex32::new(3.0, 1.0); 2];
    let (transmitter, block) = transmitted(Scheme::TdmaDa, &channels, &symbols);
    assert_eq!(transmitter.served(), 0b010);
    assert!(distance(&block, &transmitted(Scheme::DualAlamouti, &channels[2..4], &symbols[1..2]).1) < 1e-6);
}
