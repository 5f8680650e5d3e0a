//! Counts depend on the seed and on nothing else.

use std::ops::ControlFlow;

use blindlink_mimo::Scheme;
use blindlink_sim::{Point, Shard, Simulation, Stop, measure, measure_watched};

use crate::frames::ofdm;
use crate::prediction::{predicted, predicted_ofdm};
use crate::{run, usual};

/// One point for each engine, and those whose state could leak from one frame into the next.
fn points() -> [Point; 6] {
    let (mut echoing, mut moving) = (ofdm(Scheme::Ic, 8.0), ofdm(Scheme::Bd, 8.0));
    echoing.channel.delay_spread_ns = Some(3000.0);
    moving.channel.doppler_hz = 50.0;
    let (flat, wide) = (predicted(Scheme::Ic, 6.0, 150.0), predicted_ofdm(Scheme::Bd, 6.0, 150.0));
    [usual(Scheme::Ic, 8.0), usual(Scheme::Differential, 0.0), echoing, moving, flat, wide]
}

#[test]
fn threads_change_no_count() {
    for point in points() {
        let stop = Stop::errors(3000);
        let [one, three] = [1, 3].map(|threads| measure(&point, &stop, threads).unwrap());
        assert!(one.bit_errors >= 3000);
        assert_eq!((one.bits, one.bit_errors, one.ber_high), (three.bits, three.bit_errors, three.ber_high));
    }
}

#[test]
fn shards_add_up_to_one_run() {
    for point in points() {
        let part = |index| {
            let shard = Shard::new(index, 7).unwrap();
            Simulation::new(&point)
                .threads(2)
                .measure_shard(100_000, shard, |_| ControlFlow::Continue(()))
                .unwrap()
                .unwrap()
        };
        let mut counts = part(0);
        (1..7).for_each(|index| counts.join(&part(index)));
        let (joined, whole) = (counts.measurement(), run(&point, 100_000));
        assert!(counts.is_consistent() && whole.bits >= 100_000 * point.format.users as u64);
        assert_eq!((joined.bits, joined.bit_errors, joined.ber_low), (whole.bits, whole.bit_errors, whole.ber_low));
    }
}

#[test]
fn another_seed_gives_other_counts() {
    for mut point in points() {
        let first = run(&point, 100_000);
        point.channel.seed += 1;
        assert_ne!(run(&point, 100_000).ber_high, first.ber_high);
    }
}

#[test]
fn a_run_that_is_cut_short_reports_what_it_has_but_is_no_shard() {
    let (point, endless) = (usual(Scheme::Ic, 8.0), Stop::bits(u64::MAX));
    assert!(measure_watched(&point, &endless, 2, |_| ControlFlow::Break(())).unwrap().bits > 0);
    let shard = Simulation::new(&point).measure_shard(u64::MAX, Shard::new(0, 1).unwrap(), |_| ControlFlow::Break(()));
    assert_eq!(shard.unwrap(), None);
}
