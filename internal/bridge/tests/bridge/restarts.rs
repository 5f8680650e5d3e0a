//! Radios that are late, slow, frozen or killed.

use blindlink_channel::Model;
use blindlink_modem::num_complex::Complex32;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::cell::{Cell, SUBFRAME};
use crate::{Core, STALL_TIMEOUT, config, rx, tx};

fn running(users: usize, antennas: usize) -> Cell {
    let mut cell = Cell::new(users, antennas, 1);
    (0..=users).for_each(|radio| cell.start(radio));
    assert!(cell.hears(&(0..users).collect::<Vec<_>>(), 10));
    cell
}

fn waiting_for(cell: &Cell) -> String {
    cell.core.router.status().waiting_for.join("\n")
}

#[test]
fn whatever_is_killed_and_restarted_all_that_run_are_heard_on_time() {
    for seed in 0..24 {
        let (users, antennas) = ([1, 2, 8][seed as usize % 3], 1 + seed as usize % 2);
        let (mut cell, mut random) = (Cell::new(users, antennas, seed), StdRng::seed_from_u64(seed));
        let mut runs = vec![false; 1 + users];
        for event in 0..40 {
            let radio = random.random_range(0..=users);
            if runs[radio] {
                cell.kill(radio);
            }
            runs[radio] = random.random_bool(0.7);
            if runs[radio] {
                cell.start(radio);
            }
            // Half of the events fall amid what the last one set off.
            (0..random.random_range(0..60)).for_each(|_| cell.step());
            let live: Vec<_> = (0..users).filter(|user| runs[user + 1]).collect();
            if runs[0] && random.random() {
                assert!(cell.hears(&live, 10), "seed {seed}, event {event}: {:#?}", cell.core.router.status());
            }
        }
        assert_eq!(cell.strays, 0, "seed {seed}");
    }
}

#[test]
fn a_slow_ue_slows_the_cell_and_loses_nothing() {
    let mut cell = running(2, 2);
    let losses = |cell: &Cell| (cell.core.port(tx(1, 0)).dropped_samples, cell.core.port(rx(1, 0)).dropped_samples);
    let before = losses(&cell);
    for _ in 0..5 {
        cell.frozen[1] = true;
        cell.wait(STALL_TIMEOUT.mul_f32(0.9));
        cell.frozen[1] = false;
        assert!(cell.hears(&[0, 1], 3));
    }
    assert_eq!((losses(&cell), cell.strays), (before, 0));
}

#[test]
fn a_frozen_base_station_is_named_and_no_ue_is_blamed() {
    let mut cell = running(3, 1);
    cell.frozen[0] = true;
    cell.wait(10 * STALL_TIMEOUT);
    let text = waiting_for(&cell);
    assert!(text.contains("`bs-tx`") && text.contains("sends no samples") && !text.contains("UE"), "{text}");
    assert!(cell.core.router.status().ports.iter().all(|port| port.state == "on"));
    cell.frozen[0] = false;
    assert!(cell.hears(&[0, 1, 2], 10) && cell.strays == 0);
}

#[test]
fn a_frozen_ue_is_left_behind_and_gets_back_on() {
    for antennas in [1, 2] {
        let mut cell = running(2, antennas);
        cell.frozen[1] = true;
        cell.wait(STALL_TIMEOUT.mul_f32(0.8));
        assert!(waiting_for(&cell).contains("UE 0") && !waiting_for(&cell).contains('\n'), "{}", waiting_for(&cell));
        cell.wait(STALL_TIMEOUT.mul_f32(0.5));
        cell.hears(&[1], 200);
        // The other UE has come as far as the queue allows, and the next tick sees that.
        cell.wait(STALL_TIMEOUT / 100);
        assert!(cell.hears(&[1], 100));
        let (sending, hearing) = (cell.core.port(tx(1, 0)), cell.core.port(rx(1, 0)));
        assert!(sending.state == "stalled" && sending.inserted_samples > 0, "{sending:?}");
        assert!(hearing.state == "stalled" && hearing.dropped_samples > 0, "{hearing:?}");

        cell.frozen[1] = false;
        assert!(cell.hears(&[0, 1], 100));
        // Its answers to pulses before the gap are out of place: at most its own lead and the base station's.
        assert!(std::mem::take(&mut cell.strays) <= 2 * 5);
        assert!(cell.hears(&[0, 1], 100) && cell.strays == 0 && waiting_for(&cell).is_empty());
    }
}

#[test]
fn a_ue_that_thaws_before_its_queue_is_full_keeps_its_downlink_and_its_timing() {
    let mut cell = running(2, 1);
    let missed = cell.core.port(rx(1, 0)).dropped_samples;
    cell.frozen[1] = true;
    cell.wait(STALL_TIMEOUT.mul_f32(1.2));
    assert!(cell.hears(&[1], 20));
    cell.frozen[1] = false;
    assert!(cell.hears(&[0, 1], 20));
    assert!(cell.core.port(tx(1, 0)).dropped_samples > 0);
    assert_eq!((cell.core.port(rx(1, 0)).dropped_samples, cell.strays), (missed, 0));
}

#[test]
fn a_ue_that_has_opened_its_ports_and_not_started_holds_up_nobody() {
    let mut cell = Cell::new(2, 1, 1);
    [0, 1].into_iter().for_each(|radio| cell.start(radio));
    assert!(cell.hears(&[0], 1));
    assert!(waiting_for(&cell).contains("of UE 1: nothing answers"), "{}", waiting_for(&cell));
    cell.frozen[2] = true;
    cell.start(2);
    assert!(cell.hears(&[0], 10));
    cell.wait(10 * STALL_TIMEOUT);
    assert!(cell.hears(&[0], 300) && waiting_for(&cell).contains("as soon as it sends"));
    cell.frozen[2] = false;
    assert!(cell.hears(&[0, 1], 10) && cell.strays == 0);
    // Its first words, such as its random access, are not lost.
    assert_eq!(cell.core.port(tx(2, 0)).dropped_samples, 0);
}

#[test]
fn nor_does_one_that_was_there_first() {
    let mut cell = Cell::new(2, 1, 1);
    cell.frozen[1] = true;
    [0, 1].into_iter().for_each(|radio| cell.start(radio));
    cell.wait(STALL_TIMEOUT);
    cell.start(2);
    cell.wait(STALL_TIMEOUT / 10);
    assert!(cell.hears(&[1], 300));
    cell.frozen[1] = false;
    assert!(cell.hears(&[0, 1], 30));
    cell.strays = 0;
    assert!(cell.hears(&[0, 1], 30) && cell.strays == 0);
    assert!(cell.core.port(tx(1, 0)).dropped_samples < 10 * SUBFRAME as u64);
}

#[test]
fn a_lone_ue_is_never_left_behind() {
    let mut cell = running(1, 1);
    cell.frozen[1] = true;
    cell.wait(100 * STALL_TIMEOUT);
    cell.frozen[1] = false;
    assert!(cell.hears(&[0], 10));
    assert!(cell.core.router.status().ports.iter().all(|port| port.dropped_samples + port.inserted_samples == 0));
}

#[test]
fn without_a_downlink_a_stalled_ue_goes_on_where_the_others_are() {
    let mut config = config(Model::Awgn, 2, 1, 1e6);
    config.ports.iter_mut().enumerate().for_each(|(radio, it)| if radio == 0 { it.tx.clear() } else { it.rx.clear() });
    let mut core = Core::connected(&config);
    core.send(tx(1, 0), &[Complex32::ZERO; 10]);
    core.router.tick(STALL_TIMEOUT);
    core.run();
    core.send(tx(2, 0), &[Complex32::ONE; 5]);
    core.send(tx(1, 0), &[Complex32::ZERO; 5]);
    core.run();
    let heard: Vec<_> = core.receive(rx(0, 0), 100).iter().map(|sample| sample.norm().round()).collect();
    assert_eq!(heard, [&[0.0; 10][..], &[1.0; 5]].concat());
    assert_eq!(core.port(tx(2, 0)).inserted_samples, 10);
}
