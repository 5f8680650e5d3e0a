//! What comes out, for what goes in.

use std::time::Duration;

use blindlink_bridge::{ChangeError, Config, Order, Role};
use blindlink_channel::{Model, Profile};
use blindlink_modem::num_complex::Complex32;
use blindlink_proto::v1::ChangeRequest;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{Core, config, rx, tx};

const ONE: Complex32 = Complex32::ONE;

/// What each receive port hears when every transmit port sends `len` random samples, in messages of up to `longest`.
fn exchange(config: &Config, len: usize, longest: usize) -> Vec<Vec<Complex32>> {
    let (mut core, mut signal, mut cuts) =
        (Core::connected(config), StdRng::seed_from_u64(1), StdRng::seed_from_u64(2));
    let (senders, receivers): (Vec<_>, Vec<_>) = core.ports.iter().partition(|id| id.role == Role::Tx);
    let mut sample = || Complex32::new(signal.random_range(-1.0..1.0), signal.random_range(-1.0..1.0));
    let mut unsent: Vec<Vec<_>> = senders.iter().map(|_| (0..len).map(|_| sample()).collect()).collect();
    let mut heard = vec![Vec::new(); receivers.len()];
    while heard.iter().any(|samples| samples.len() < len) {
        let port = cuts.random_range(0..senders.len());
        let count = cuts.random_range(0..=longest).min(unsent[port].len());
        core.send(senders[port], unsent[port].drain(..count).as_slice());
        core.run();
        let port = cuts.random_range(0..receivers.len());
        heard[port].extend(core.receive(receivers[port], cuts.random_range(1..=longest)));
    }
    heard
}

fn busy_cell() -> Config {
    let mut config = config(Model::Tdl(Profile::Eva), 3, 2, 1.92e6);
    let radios = &mut config.radios;
    (radios.channel.doppler_hz, radios.snr_db, radios.fdd) = (70.0, Some(10.0), true);
    (radios.flight_time_us, radios.cfo_hz) = (vec![0.0, 3.3, 40.0], vec![100.0, 0.0, -900.0]);
    let change = ChangeRequest { snr_db: Some(0.0), doppler_hz: Some(300.0), ..Default::default() };
    config.timeline = vec![ChangeRequest { frame: Some(2), path_loss_db: vec![3.0, 0.0, 6.0], ..change }];
    config
}

#[test]
fn the_samples_do_not_depend_on_how_the_messages_are_cut() {
    let whole = exchange(&busy_cell(), 6000, 100_000).concat();
    assert_eq!(whole.len(), 8 * 6000);
    for longest in [30, 1000] {
        let cut = exchange(&busy_cell(), 6000, longest).concat();
        let worst = whole.iter().zip(&cut).map(|(a, b)| (a - b).norm()).fold(0.0, f32::max);
        assert!(cut.len() == whole.len() && worst < 1e-4, "up to {longest}: {worst}");
    }
}

#[test]
fn the_samples_do_not_depend_on_the_threads() {
    let [one, two, five] = [1, 2, 5].map(|threads| exchange(&Config { threads, ..busy_cell() }, 40_000, 30_000));
    assert!(one == two && one == five);
}

#[test]
fn uplinks_are_summed_by_index_as_far_as_all_have_come() {
    let mut config = config(Model::Awgn, 2, 1, 1e6);
    config.radios.channel.path_loss_db = vec![0.0, 20.0];
    let mut core = Core::connected(&config);
    let mut hear = |radio, sent: &[f32]| {
        core.send(tx(radio, 0), &sent.iter().map(Complex32::from).collect::<Vec<_>>());
        core.run();
        core.receive(rx(0, 0), 100).iter().map(|sample| (sample.norm() * 10.0).round()).collect::<Vec<_>>()
    };
    assert_eq!(hear(1, &[1.0, 0.0, 3.0]), []);
    assert_eq!(hear(2, &[0.0]), [10.0]);
    assert_eq!(hear(2, &[2.0, 0.0, 4.0]), [2.0, 30.0]);
    assert_eq!(hear(1, &[0.0, 5.0]), [4.0]);
}

#[test]
fn a_change_starts_at_its_frames_first_sample_in_both_directions() {
    let mut core = Core::connected(&config(Model::Awgn, 1, 1, 1500.0));
    let loss = |frame, db| ChangeRequest { frame, path_loss_db: vec![db], ..Default::default() };
    assert_eq!(core.router.change(loss(Some(3), 20.0)).unwrap(), 3);
    core.send(tx(0, 0), &[ONE; 7]);
    core.run();
    // Frames have 1.5 samples, and the downlink is ahead.
    assert!(matches!(core.router.change(loss(Some(4), 0.0)), Err(ChangeError::Started { next_frame: 5, .. })));
    assert_eq!(core.router.change(loss(None, 40.0)).unwrap(), 5);
    assert_eq!(core.router.status().path_loss_db, [40.0]);
    core.send(tx(0, 0), &[ONE; 2]);
    core.send(tx(1, 0), &[ONE; 9]);
    core.run();
    for radio in [0, 1] {
        let heard: Vec<_> = core.receive(rx(radio, 0), 100).iter().map(|it| (it.norm() * 100.0).round()).collect();
        assert_eq!(heard, [100.0, 100.0, 100.0, 100.0, 100.0, 10.0, 10.0, 10.0, 1.0]);
    }
}

#[test]
fn a_pause_holds_the_samples_until_it_is_resumed() {
    let mut core = Core::connected(&config(Model::Awgn, 1, 1, 1e4));
    let pause = |frame, paused| ChangeRequest { frame, paused: Some(paused), ..Default::default() };
    core.router.change(pause(Some(2), true)).unwrap();
    core.send(tx(0, 0), &[ONE; 50]);
    core.run();
    assert_eq!((core.receive(rx(1, 0), 100).len(), core.router.status().paused), (20, true));
    core.router.change(pause(None, false)).unwrap();
    core.run();
    assert_eq!((core.receive(rx(1, 0), 100).len(), core.router.status().paused), (30, false));
}

#[test]
fn samples_that_are_not_finite_are_counted_and_spoil_no_other_ues() {
    let mut core = Core::connected(&config(Model::Awgn, 2, 1, 1e6));
    core.send(tx(1, 0), &[f32::NAN, f32::INFINITY, 3e38, 0.0].map(Complex32::from));
    core.send(tx(2, 0), &[ONE; 4]);
    core.run();
    let heard = core.receive(rx(0, 0), 100);
    assert!(heard.len() == 4 && heard.iter().all(|sample| (sample.norm() - 1.0).abs() < 1e-6), "{heard:?}");
    assert_eq!([1, 2].map(|radio| core.port(tx(radio, 0)).non_finite_samples), [3, 0]);
}

#[test]
fn a_source_that_nobody_reads_is_held_back_and_loses_nothing_by_ending() {
    let mut config = config(Model::Awgn, 1, 1, 1e6);
    (config.ports[0].rx, config.ports[1].tx) = (Vec::new(), Vec::new());
    let (mut core, mut sent, mut heard) = (Core::new(&config), 0, 0);
    core.router.connect(tx(0, 0));
    while core.router.order(tx(0, 0)) == Order::Read {
        core.send(tx(0, 0), &[ONE; 1000]);
        core.run();
        sent += 1000;
        assert!(sent < 100_000);
    }
    core.router.disconnect(tx(0, 0), "");
    core.router.tick(Duration::from_secs(1000));
    core.router.connect(rx(1, 0));
    for _ in 0..3 {
        core.run();
        heard += core.receive(rx(1, 0), usize::MAX).len();
    }
    assert!(heard == sent && core.router.is_free(tx(0, 0)));
}

#[test]
fn the_speed_and_each_ports_power_are_measured() {
    let mut config = config(Model::Awgn, 1, 1, 1e4);
    config.radios.channel.path_loss_db = vec![7.0];
    let mut core = Core::connected(&config);
    core.send(tx(0, 0), &[10.0 * ONE; 5000]);
    core.run();
    core.router.measure(Duration::from_secs(2));
    assert_eq!(core.router.status().directions[0].speed, 0.25);
    let levels = [tx(0, 0), rx(1, 0), tx(1, 0)].map(|id| core.port(id).level_db.map(|db| (db * 100.0).round()));
    assert_eq!(levels, [Some(2000.0), Some(1300.0), None]);
}
