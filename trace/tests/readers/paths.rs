//! Gains and delays: the tools' own layouts, what real files hold, and what is refused.

use std::f64::consts::TAU;

use blindlink_trace::{DelayLayout, Loaded, Normalize, PathShape, Paths, from_arrays, load_any};
use num_complex::Complex64;
use rand::prelude::*;

use super::guesses::npz;
use super::*;

/// The files of paths that `make.py` wrote.
pub(crate) const FILES: [&str; 4] =
    ["quadriga_lib.h5", "quadriga_saved.mat", "quadriga_structs.mat", "quadriga_one.mat"];

pub(crate) fn load_paths(files: &[&[u8]], options: &LoadOptions) -> Result<Paths, Error> {
    let folder = tempfile::tempdir().unwrap();
    let names: Vec<PathBuf> = (0..files.len()).map(|index| folder.path().join(format!("file{index}"))).collect();
    names.iter().zip(files).for_each(|(name, bytes)| fs::write(name, bytes).unwrap());
    match load_any(&names, options)? {
        Loaded::Paths(paths) => Ok(paths),
        Loaded::Response(_) => Err(Error::Input("it was read as a frequency response".into())),
    }
}

fn with_delays(name: &str, mut options: LoadOptions) -> LoadOptions {
    options.delays = Some(name.into());
    options
}

fn reals(lengths: &[usize], value: impl Fn(usize) -> f64) -> Vec<u8> {
    let bytes: Vec<u8> = (0..lengths.iter().product()).flat_map(|n| value(n).to_le_bytes()).collect();
    npy_with("<f8", false, lengths, &bytes)
}

/// Sionna's `a` and `tau` for two users with two antennas, three base-station antennas and two snapshots.
fn sionna(gain: impl Fn(usize) -> Complex32, delays: &[f64]) -> Vec<u8> {
    let paths = delays.len() / 2;
    let a = npy(&[1, 2, 2, 1, 3, paths, 2], |n| gain(n / 2 % paths));
    npz(&[("a", a), ("tau", reals(&[1, 2, 1, paths], |n| delays[n]))])
}

#[track_caller]
fn assert_ns(seconds: impl Into<f64>, nanoseconds: f64) {
    let seconds = seconds.into();
    assert!((seconds * 1e9 - nanoseconds).abs() < 1e-3, "{seconds} s is not {nanoseconds} ns");
}

#[track_caller]
fn assert_fails(result: Result<Paths, Error>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

fn suggestion(result: Result<Paths, Error>) -> String {
    let Err(Error::NeedsOptions { suggestion, .. }) = result else { panic!("{result:?} asks nothing") };
    suggestion.join(" ")
}

#[test]
fn the_files_of_quadriga_and_its_library_need_no_options() {
    for file in FILES {
        let paths = load_paths(&[&sample(file)], &options("", "")).unwrap_or_else(|error| panic!("{file}: {error}"));
        let (users, count) = if file == "quadriga_one.mat" { (1, 2) } else { (2, 3) };
        assert_eq!(paths.shape(), PathShape { time: 3, users, antennas: 3, ue_antennas: 2, paths: count }, "{file}");
        assert_eq!(paths.layout(), DelayLayout::default(), "{file}");
        assert!(paths.notes()[0].contains("downlink"), "{file}");
        for n in (0..72).filter(|n| n / 6 % 2 < users) {
            let (time, path, user, bs, ue) = (n / 24, n / 12 % 2, n / 6 % 2, n / 2 % 3, n % 2);
            assert_eq!(paths.gains(time, user, bs, ue)[path], coefficient(n), "{file}");
            assert_ns(paths.delays_s(time, user, bs, ue)[path], 50.0 * path as f64);
            assert_ns(paths.first_arrival_s(user), 100.0 * (user + 1) as f64);
        }
    }
}

#[test]
fn sionnas_arrays_need_no_options_in_any_of_their_four_forms() {
    // Batch, users, antennas and transmitters are all 2 long, so that only their places tell them apart.
    let gains = [2, 2, 2, 2, 2, 5, 3];
    for delays in [&[2, 2, 2, 5][..], &[2, 2, 2, 2, 2, 5], &[2, 2, 5], &[2, 2, 2, 2, 5]] {
        let (batch, per_pair) = (delays.len() % 2 == 0, delays.len() > 4);
        let a = npy(&gains[usize::from(!batch)..], coefficient);
        let file = npz(&[("a", a), ("tau", reals(delays, |n| n as f64 * 1e-9))]);
        let paths = load_paths(&[&file], &options("", "")).unwrap();
        assert!(paths.notes()[0].contains("downlink"));
        assert_eq!(paths.layout(), DelayLayout { moving: false, per_pair });
        // User 1, its antenna 1, transmitter 0, its antenna 1, path 4, snapshot 2.
        assert_eq!(paths.gains(2, 1, 1, 1)[4], coefficient((0b1101 * 5 + 4) * 3 + 2));
        let (first, own) = if per_pair { (0b1000 * 5, 0b1101 * 5 + 4) } else { (0b10 * 5, 0b10 * 5 + 4) };
        assert_ns(paths.first_arrival_s(1), first.into());
        assert_ns(paths.delays_s(2, 1, 1, 1)[4], (own - first).into());
    }
}

#[test]
fn a_batch_of_drops_with_no_time_is_played_drop_after_drop() {
    let batch = |time| {
        let file = npz(&[
            ("a", npy(&[4, 2, 2, 1, 3, 5, time], coefficient)),
            ("tau", reals(&[4, 2, 1, 5], |n| n as f64 * 1e-9)),
        ]);
        load_paths(&[&file], &options("", "")).unwrap()
    };
    let drops = batch(1);
    assert!(drops.shape().time == 4 && drops.notes()[0].contains("the 4 drops"), "{drops:?}");
    assert_eq!(drops.gains(3, 1, 2, 1)[4], coefficient(239));
    assert_ns(drops.delays_s(3, 1, 2, 1)[4], 34.0);
    assert!(batch(2).notes()[0].contains("`axes=time,user,ue,_,bs,path,_`"));
}

#[test]
fn any_order_of_axes_and_any_sharing_of_delays_gives_the_response_of_the_formula() {
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..200 {
        // Time, users, base-station antennas, UE antennas and paths, each of a length of its own.
        let lengths = [5, 3, 4, 2, 6];
        let mut order = [0, 1, 2, 3, 4];
        order.shuffle(&mut random);
        let (moving, per_user, per_pair) = random.random();
        let has = [moving, per_user, per_pair, per_pair, true];
        let place = |index: [usize; 5], has: [bool; 5]| {
            order.iter().filter(|&&axis| has[axis]).fold(0, |n, &axis| n * lengths[axis] + index[axis])
        };
        let keeps_ones = random.random();
        let own = order.iter().filter(|&&axis| has[axis] || keeps_ones);
        let delay_lengths: Vec<usize> = own.map(|&axis| if has[axis] { lengths[axis] } else { 1 }).collect();
        let gains: Vec<Complex32> = (0..720).map(|_| Complex32::new(random.random(), random.random()) * 1e-6).collect();
        let count = delay_lengths.iter().product();
        let delays: Vec<f64> = (0..count).map(|_| random.random_range(3e-6..5e-6)).collect();
        let names = order.map(|axis| ["time", "user", "bs", "ue", "path"][axis]).join(",");
        let values = (gains.clone(), &order.map(|axis| lengths[axis])[..]);
        let Loaded::Paths(paths) = from_arrays(values, Some((&delays, &delay_lengths)), &options("", &names)).unwrap()
        else {
            panic!("no paths")
        };
        assert_eq!(paths.layout(), DelayLayout { moving, per_pair });

        let [time, user, bs, ue, _] = lengths.map(|length| random.random_range(0..length));
        let terms = (0..6).map(|path| {
            let (index, first_s) = ([time, user, bs, ue, path], paths.first_arrival_s(user));
            let gain = gains[place(index, [true; 5])];
            Complex64::new(gain.re.into(), gain.im.into())
                * Complex64::cis(-TAU * 9e6 * (delays[place(index, has)] - first_s))
        });
        let (expected, got) =
            (terms.sum::<Complex64>(), paths.response(3, 9e6, 1).unwrap().matrix(time, 2)[(user * 4 + bs) * 2 + ue]);
        assert!((Complex64::new(got.re.into(), got.im.into()) - expected).norm() < 2e-10, "{names} {delay_lengths:?}");
    }
}

#[test]
fn unused_paths_count_for_nothing_whatever_marks_them() {
    for (gain, delay) in [(0.0, -1.0), (0.0, f64::NAN), (0.0, 0.999_999_8), (0.0, 0.0), (f32::NAN, f64::NAN)] {
        let file = sionna(|path| [1e-6, gain, 3e-6][path].into(), &[2e-6, delay, 2.1e-6, 5.2e-6, delay, 5e-6]);
        let mut paths = load_paths(&[&file], &options("", "")).unwrap();
        assert_eq!((paths.gains(1, 1, 2, 1)[1], paths.delays_s(1, 1, 2, 1)[1]), (Complex32::ZERO, 0.0));
        assert_ns(paths.longest_delay_s(), 200.0);
        assert!(paths.notes().iter().any(|note| note.contains("first arrival: 2000.0, 5000.0 ns")), "{paths:?}");
        // Two paths d apart, with a tenth and nine tenths of the power, spread by d sqrt(0.09).
        assert_ns(paths.delay_spread_s(0), 30.0);
        assert_ns(paths.delay_spread_s(1), 60.0);
        paths.normalize(Normalize::User);
        assert!((paths.gains(0, 0, 0, 0)[2].norm_sqr() - 0.9).abs() < 1e-6);
        let profile = paths.delay_profile(1, 100e-9);
        assert!(profile.iter().zip([0.9, 0.0, 0.1]).all(|(power, right)| (power - right).abs() < 1e-6), "{profile:?}");
    }
}

#[test]
fn nanoseconds_get_a_question_whose_answer_loads() {
    let file = sionna(|_| Complex32::ONE, &[300.0, 420.0, 0.0, 1.0]);
    assert_fails(load_paths(&[&file], &options("", "")), "Are they nanoseconds?");
    assert_eq!(suggestion(load_paths(&[&file], &options("", ""))), "--delays tau:ns");
    let paths = load_paths(&[&file], &with_delays("tau:ns", options("", ""))).unwrap();
    assert_ns(paths.delays_s(0, 0, 0, 0)[1], 120.0);
    assert_ns(paths.delays_s(0, 1, 0, 0)[1], 1.0);
}

#[test]
fn gains_beside_delays_are_never_offered_as_a_frequency_response() {
    let (a, tau) = (npy(&[1, 3, 2, 1, 4, 23, 5], coefficient), reals(&[1, 3, 1, 23], |n| n as f64 * 1e-9));
    let both = npz(&[("h_freq", npy(&[1, 3, 2, 1, 4, 5, 48], coefficient)), ("a", a), ("tau", tau)]);
    assert_fails(load_paths(&[&both], &options("", "")), "say which to play");
    assert_eq!(suggestion(load_paths(&[&both], &options("", ""))), "--variable a");
    assert!(load_paths(&[&both], &options("a", "")).is_ok());
    assert!(load_paths(&[&both], &with_delays("tau", options("", ""))).is_ok());
    assert!(load_bytes(&both, &options("h_freq", "user,ue,bs,time,subcarrier")).unwrap().notes().is_empty());
    assert_noted(&load_bytes(&both, &options("a", "user,ue,bs,time,subcarrier")).unwrap(), "lie beside it");
    assert_refused(load_bytes(&both, &options("a", "")), "holds paths");

    for (gains, delays, axes) in [
        (&[50, 4, 2, 12][..], &[12][..], "--axes time,bs,ue,path"),
        (&[50, 12, 9, 4, 2], &[12], "--axes time,path,user,bs,ue"),
        (&[1, 3, 2, 1, 4, 23, 5], &[1, 3, 1, 23], "--axes _,user,ue,_,bs,path,time"),
        (&[300, 12], &[12], ""),
    ] {
        let file = npz(&[("cir", npy(gains, coefficient)), ("path_delays", reals(delays, |_| 0.0))]);
        assert_eq!(suggestion(load_paths(&[&file], &options("", ""))), axes);
    }
}

#[test]
fn what_cannot_be_played_is_refused_with_its_cause() {
    let one = |_| Complex32::ONE;
    let pair = |gains: &[usize], delays: &[usize]| npz(&[("g", npy(gains, one)), ("d", reals(delays, |_| 0.0))]);
    let named = |axes| with_delays("d", options("", axes));
    for (file, options, words) in [
        (sionna(one, &[0.0; 2 * 4097]), options("", ""), "4097 paths, past the limit of 4096"),
        (sionna(one, &[0.0, 1e-6, 1e-3, 1.2e-3]), options("", ""), "user 1 has a path 200.0 µs after its first"),
        (sionna(one, &[0.0, -1.0, 0.0, 0.0]), options("", ""), "path 1 of user 0"),
        (sionna(one, &[0.0, 0.0, f64::NAN, 0.0]), options("", ""), "path 0 of user 1"),
        (sionna(|_| f32::NAN.into(), &[0.0; 2]), options("", ""), "the gain NaN"),
        (sionna(|_| Complex32::ZERO, &[0.0; 2]), options("", ""), "every path's gain is zero"),
        (sionna(one, &[0.0; 4]), with_delays("a", options("", "")), "complex"),
        (sionna(one, &[0.0; 4]), with_delays("t", options("", "")), "`delays` \"t\" is not in the file"),
        (sionna(one, &[0.0; 4]), limited(100, options("", "")), "`max-trace-gib`"),
        (sample("quadriga_lib.h5"), limited(700, options("", "")), "`max-trace-gib`"),
        (pair(&[4, 2, 7], &[6]), named("bs,ue,path"), "do not fit the gains"),
        (pair(&[4, 2, 7], &[4, 2, 1]), named("bs,ue,path"), "do not fit the gains"),
        (pair(&[3, 3, 2, 7], &[3, 7]), named("time,user,ue,path"), "could be time,path or user,path"),
        (pair(&[4, 2, 7], &[7]), named("bs,ue,subcarrier"), "no subcarriers"),
        (pair(&[4, 2, 7], &[7]), named("bs,ue,time"), "need a path axis"),
        (pair(&[4, 2, 7], &[7]), options("", "bs,ue,path"), "name their array with `delays`"),
        (npy(&[4, 2, 7], one), options("", "bs,ue,path"), "numpy.savez"),
        (sample("table.csv"), named(""), "no paths"),
    ] {
        assert_fails(load_paths(&[&file], &options), words);
    }
    assert_fails(load_paths(&[&sample(FILES[0]), &sample("native.npy")], &options("", "")), "must agree");
}

#[test]
fn users_are_paired_selected_and_joined_with_their_own_delays() {
    let shape = PathShape { time: 1, users: 5, antennas: 2, ue_antennas: 1, paths: 2 };
    let delays: Vec<f64> = (0..10).map(|n| f64::from(n % 2 * n) * 1e-9).collect();
    let mut paths = Paths::new(shape, (0..20).map(coefficient).collect(), &delays, DelayLayout::default()).unwrap();
    paths.pair().unwrap();
    assert_eq!(paths.shape(), PathShape { users: 2, ue_antennas: 2, ..shape });
    assert!(paths.select(3, 2, 2).is_err() && paths.select(2, 3, 2).is_err() && paths.select(2, 2, 3).is_err());
    paths.select(1, 2, 2).unwrap();
    assert_eq!(paths.gains(0, 1, 0, 1), [12, 13].map(coefficient));
    assert_ns(paths.delays_s(0, 1, 0, 1)[1], 7.0);

    let short = sionna(coefficient, &[1e-6, 1.1e-6, 1.4e-6, 0.0, 0.0, 0.0]);
    let joined = load_paths(&[&sample("quadriga_one.mat"), &short], &options("", "")).unwrap();
    assert_eq!(joined.shape(), PathShape { time: 2, users: 2, antennas: 3, ue_antennas: 2, paths: 3 });
    assert_eq!(joined.gains(1, 0, 0, 0), [coefficient(24), coefficient(36), Complex32::ZERO]);
    assert_ns(joined.delays_s(1, 1, 2, 1)[2], 400.0);
    assert_ns(joined.first_arrival_s(1), 1000.0);
}

#[test]
fn written_paths_load_as_they_were_and_a_later_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let shape = PathShape { time: 2, users: 2, antennas: 2, ue_antennas: 3, paths: 2 };
    for (moving, per_pair) in [(false, false), (false, true), (true, false), (true, true)] {
        let layout = DelayLayout { moving, per_pair };
        let delays: Vec<f64> =
            (0..shape.delay_lengths(layout).iter().product()).map(|n: usize| (n + 1) as f64 * 1e-8).collect();
        let paths = Paths::new(shape, (0..48).map(coefficient).collect(), &delays, layout).unwrap();
        paths.write_npz(&folder.path().join("out")).unwrap();
        let read = load_paths(&[&fs::read(folder.path().join("out")).unwrap()], &options("", "")).unwrap();
        assert_eq!((read.shape(), read.layout(), read.notes()), (shape, layout, &[][..]));
        assert_eq!(read.first_arrival_s(1), paths.first_arrival_s(1));
        for n in 0..24 {
            let (time, user, bs, ue) = (n / 12, n / 6 % 2, n / 3 % 2, n % 3);
            assert_eq!(read.gains(time, user, bs, ue), paths.gains(time, user, bs, ue));
            assert_eq!(read.delays_s(time, user, bs, ue), paths.delays_s(time, user, bs, ue));
        }
    }
    let later = npz(&[("blindlink_paths_version", reals(&[1], |_| 2.0))]);
    assert_fails(load_paths(&[&later], &options("", "")), "upgrade");
}
