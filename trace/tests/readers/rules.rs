//! What happens to any array on its way to being a trace: axes, pairing, drops, joining and scaling.

use blindlink_trace::Normalize;
use rand::prelude::*;

use super::*;

#[test]
fn any_order_of_axes_in_either_memory_order_pairs_as_the_rule_says() {
    let mut random = StdRng::seed_from_u64(1);
    for _ in 0..200 {
        let mut lengths: [usize; 5] = std::array::from_fn(|_| random.random_range(1..=5));
        // Long enough to cross the blocks in which values are read.
        lengths[0] *= random.random_range(1..40);
        let [time, subcarriers, users, antennas, ue] = lengths;
        let mut order = [0, 1, 2, 3, 4];
        order.shuffle(&mut random);
        let fortran = random.random();
        let mut slowest_first = order;
        if fortran {
            slowest_first.reverse();
        }
        let value = |n: usize| Complex32::new(1e6, n as f32);
        let stored =
            |index: [usize; 5]| value(slowest_first.iter().fold(0, |n, &axis| n * lengths[axis] + index[axis]));
        let data = little_endian((0..lengths.iter().product()).map(value));
        let names = order.map(|axis| ["time", "subcarrier", "user", "bs", "ue"][axis]).join(",");
        let result =
            load_bytes(npy_with("<c8", fortran, &order.map(|axis| lengths[axis]), &data), &options("", &names));
        if users * ue == 1 {
            assert_refused(result, "two antennas");
            continue;
        }
        let trace = result.unwrap();
        let paired = if users > 1 && ue > 1 { users } else { users * ue / 2 };
        assert_eq!(trace.shape(), Shape { time, subcarriers, users: paired, antennas });
        assert_eq!(trace.notes().is_empty(), ue == 2 && antennas > 1);
        for (n, &h) in trace.coefficients().iter().enumerate() {
            let (matrix, user, bs, own) =
                (n / 2 / antennas / paired, n / 2 / antennas % paired, n / 2 % antennas, n % 2);
            let (user, own) = match (users, ue) {
                (1, _) => (0, 2 * user + own),
                (_, 1) => (2 * user + own, 0),
                _ => (user, own),
            };
            assert_eq!(h, stored([matrix / subcarriers, matrix % subcarriers, user, bs, own]), "{names} {lengths:?}");
        }
    }
}

#[test]
fn axes_of_length_one_need_no_name_and_others_can_be_passed_over() {
    let file = npy(&[1, 3, 2, 1, 2, 3, 2], coefficient);
    assert_is_sample(&load_bytes(file, &options("", "time,subcarrier,user,bs,ue")).unwrap(), "short axes");
    let trace =
        load_bytes(npy(&[4, 3, 2, 2, 3, 2], coefficient), &options("", "_,time,subcarrier,user,bs,ue")).unwrap();
    assert_is_sample(&trace, "a batch");
    assert_noted(&trace, "first of the 4 entries");
    let parts = npy_with("<f4", false, &[3, 2, 2, 3, 2, 2], &little_endian((0..72).map(coefficient)));
    assert_is_sample(&load_bytes(parts, &options("", "time,subcarrier,user,bs,ue,reim")).unwrap(), "reim");
}

#[test]
fn dead_subcarriers_are_dropped_before_snapshots_with_gaps() {
    let value = |time: usize, subcarrier: usize| match (time, subcarrier) {
        (_, 0) | (1, 3) | (2, 1) => f32::NAN,
        (_, 1) => 0.09,
        (_, 2) => 0.11,
        _ => 1.0,
    };
    let file = npy(&[4, 6, 1, 1, 2], |n| Complex32::new(value(n / 12, n / 2 % 6), (n / 12) as f32 * 1e-3));
    let trace = load_bytes(file, &options("", "")).unwrap();
    assert_eq!(trace.shape(), Shape { time: 3, subcarriers: 4, users: 1, antennas: 1 });
    assert_eq!(trace.matrix(1, 0)[0], Complex32::new(0.11, 2e-3));
    for words in ["1 of 6 subcarriers: they are never finite", "1 of 6 subcarriers: they are more", "1 of 4 snapshots"]
    {
        assert_noted(&trace, words);
    }
    for (value, words) in [(0.0, "zero"), (f32::INFINITY, "not finite")] {
        assert_refused(load_bytes(npy(&[2, 2, 1, 2, 2], |_| value.into()), &options("", "")), words);
    }
    assert_refused(load_bytes(npy(&[0, 2, 1, 2, 2], coefficient), &options("", "")), "empty");
}

#[test]
fn one_file_for_each_user_is_cut_to_the_shortest() {
    let user = |user: usize, time| npy(&[time, 2, 1, 3, 2], |n| coefficient(n / 6 * 12 + user * 6 + n % 6));
    let trace = load_all(&[&user(0, 5), &user(1, 3)], &options("", "")).unwrap();
    assert_is_sample(&trace, "two files");
    assert_noted(&trace, "cut from 5 snapshots to 3");
    assert_refused(load_all(&[&user(0, 3), &npy(&[3, 2, 1, 4, 2], coefficient)], &options("", "")), "must agree");
}

#[test]
fn selecting_and_normalising() {
    let whole = load_bytes(sample("native.npy"), &options("", "")).unwrap();
    let mut part = whole.clone();
    assert!(part.select(4, 1).is_err() && part.select(2, 3).is_err() && part.select(0, 1).is_err());
    part.select(2, 2).unwrap();
    assert_eq!(part.matrix(2, 1), [60, 61, 62, 63, 66, 67, 68, 69].map(coefficient));

    let powers = |how| {
        let mut trace = whole.clone();
        trace.normalize(how);
        trace.user_powers()
    };
    let (raw, global) = (powers(Normalize::None), powers(Normalize::Global));
    let first_user = (0..72).filter(|n| n / 6 % 2 == 0).map(|n| f64::from(coefficient(n).norm_sqr()));
    assert_eq!(raw[0], first_user.sum::<f64>() / 36.0);
    assert!(powers(Normalize::User).iter().all(|power| (power - 1.0).abs() < 1e-6));
    assert!((global[0] + global[1] - 2.0).abs() < 1e-6 && (global[0] / global[1] - raw[0] / raw[1]).abs() < 1e-6);
}

#[test]
fn a_written_trace_is_the_file_that_numpy_writes_and_a_failure_leaves_nothing() {
    let trace = load_bytes(sample("table.csv"), &options("", "")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    trace.write_npy(&folder.path().join("out.npy")).unwrap();
    let written = fs::read(folder.path().join("out.npy")).unwrap();
    assert_eq!(written, sample("native.npy"));
    assert!(matches!(trace.write_npy(folder.path()), Err(Error::Write { .. })));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
