//! Seeded schedules of lost, corrupt and repeated frames, sudden fades and restarts.

use std::fs;

use blindlink_link::{Endpoint, Event, Role, Session};
use rand::RngExt;

use crate::cell::{Cell, Numbered, format};
use crate::files::{listing, write_random};

/// `BLINDLINK_TEST_SCHEDULES` asks for more.
fn schedules(default: u64) -> u64 {
    std::env::var("BLINDLINK_TEST_SCHEDULES").map_or(default, |count| count.parse().unwrap())
}

#[test]
fn no_byte_is_wrong_lost_or_repeated() {
    let mut delivered_under_faults = 0;
    for seed in 0..schedules(30) {
        let mut cell = Cell::<Endpoint<Numbered>>::new(format([768, 2048, 4096][seed as usize % 3], 1024), seed);
        cell.fault_rate = cell.rng.random_range(0.0..0.6);
        let (mut snr_db, restarts) = (10.0, seed % 2 == 1);
        for _ in 0..400 {
            match cell.rng.random_range(0..200) {
                0 if restarts => cell.restart(Role::BaseStation),
                1 if restarts => cell.restart(Role::Ue),
                2 => cell.restart_air(),
                3..6 => snr_db = cell.rng.random_range(-6.0..25.0),
                6..9 => cell.bs.stream_mut().paused ^= true,
                9..12 => cell.ue.stream_mut().paused ^= true,
                _ => cell.step(snr_db),
            }
        }
        delivered_under_faults += cell.ue.counters().delivered_bytes.min(cell.bs.counters().delivered_bytes);
        (cell.fault_rate, cell.bs.stream_mut().paused, cell.ue.stream_mut().paused) = (0.0, true, true);
        let settled = (0..1500).any(|frames| {
            cell.step(6.0);
            let (bs, ue) = (cell.bs.stream(), cell.ue.stream());
            let connected = cell.bs.is_connected() && cell.ue.is_connected();
            frames > 20 && connected && (bs.sent, ue.sent) == (ue.received, bs.received)
        });
        assert!(settled, "seed {seed}: bytes are missing");
        if !restarts {
            assert_eq!([cell.bs.counters().connections, cell.ue.counters().connections], [1, 1], "seed {seed}");
        }
    }
    assert!(delivered_under_faults > 5000 * schedules(30), "the schedules carried too little to show anything");
}

#[test]
fn restarts_in_quick_succession_never_mix_two_connections() {
    for seed in 0..schedules(20) {
        let mut cell = Cell::<Endpoint<Numbered>>::new(format(768, 768), seed);
        cell.fault_rate = 0.1;
        for _ in 0..400 {
            match cell.rng.random_range(0..36) {
                0 => cell.restart(Role::BaseStation),
                1 => cell.restart(Role::Ue),
                2 => cell.restart_air(),
                _ => cell.step(15.0),
            }
        }
        cell.fault_rate = 0.0;
        (0..20).for_each(|_| cell.step(15.0));
        let before = [cell.bs.stream().received, cell.ue.stream().received];
        (0..40).for_each(|_| cell.step(15.0));
        assert!(cell.bs.stream().received > before[0] && cell.ue.stream().received > before[1], "seed {seed}");
    }
}

#[test]
fn files_cross_both_ways_whole_or_not_at_all() {
    for seed in 0..schedules(12) {
        let root = tempfile::tempdir().unwrap();
        let (names, folders) = (["a", "b", "c"], ["bs", "ue"].map(|end| root.path().join(end)));
        let contents =
            [(0, 9000), (1, 0), (2, 20_000)].map(|(at, len)| write_random(&root.path().join(names[at]), len));
        let start = |session: &mut Session, role: Role| {
            names.iter().for_each(|name| session.send_file(&root.path().join(name)).unwrap());
            session.receive_into(&folders[role as usize], false).unwrap();
        };
        let mut cell = Cell::<Session>::new(format(2048, 2048), seed);
        cell.fault_rate = 0.2;
        start(&mut cell.bs, Role::BaseStation);
        start(&mut cell.ue, Role::Ue);
        let finished = (0..4000).any(|frames| {
            let role = [Role::BaseStation, Role::Ue][cell.rng.random_range(0..2)];
            if frames < 400 && cell.rng.random_bool(0.02) {
                cell.restart(role);
                start(if role == Role::Ue { &mut cell.ue } else { &mut cell.bs }, role);
            }
            cell.step(12.0);
            for (name, content) in names.iter().zip(&contents) {
                let found = fs::read(folders[role as usize].join(name));
                assert!(!found.is_ok_and(|found| found != *content), "seed {seed}: {name} is damaged");
            }
            for (session, far_folder) in [(&mut cell.bs, &folders[1]), (&mut cell.ue, &folders[0])] {
                match session.pop_event() {
                    Some(Event::Delivered { path, .. }) => assert!(far_folder.join(path.file_name().unwrap()).exists()),
                    event => assert!(matches!(event, None | Some(Event::Received { .. })), "seed {seed}: {event:?}"),
                }
            }
            frames >= 400 && cell.bs.progress().files_waiting + cell.ue.progress().files_waiting == 0
        });
        assert!(finished, "seed {seed}");
        folders.iter().for_each(|folder| assert_eq!(listing(folder), names));
    }
}
