use blindlink_link::{MAX_PACKET_BYTES, Session};

use crate::cell::{Cell, FRAMES_IN_FLIGHT, format};
use crate::files::write_random;

fn connected(snr_db: f32) -> Cell<Session> {
    let mut cell = Cell::<Session>::new(format(30720, 7680), 1);
    (0..20).for_each(|_| cell.step(snr_db));
    cell
}

#[test]
fn an_echo_takes_one_round_trip_even_beside_a_file() {
    let (root, mut cell) = (tempfile::tempdir().unwrap(), connected(10.0));
    write_random(&root.path().join("f"), 4_000_000);
    cell.bs.send_file(&root.path().join("f")).unwrap();
    cell.ue.receive_into(&root.path().join("in"), false).unwrap();
    let mut echo = |number: u8| {
        cell.bs.push_packet(&[number; 84]);
        (1..100).find(|_| {
            cell.step(10.0);
            cell.ue.pop_packet().map(|packet| cell.ue.push_packet(&packet));
            cell.bs.pop_packet().inspect(|packet| assert_eq!(*packet, [number; 84])).is_some()
        })
    };
    let mut frames: Vec<u64> = (0..21).map(|number| echo(number).unwrap()).collect();
    frames.sort_unstable();
    assert_eq!(frames[10], FRAMES_IN_FLIGHT + 2, "{frames:?}");
}

#[test]
fn packets_longer_than_a_frame_arrive_whole_and_in_order() {
    let mut cell = connected(0.0);
    let packets = [vec![1; MAX_PACKET_BYTES], vec![], vec![2; 1500]];
    assert!(packets.iter().all(|packet| cell.ue.push_packet(packet)));
    assert!(!cell.ue.push_packet(&[0; MAX_PACKET_BYTES + 1]));
    (0..250).for_each(|_| cell.step(0.0));
    assert!(std::iter::from_fn(|| cell.bs.pop_packet()).eq(packets));
}

#[test]
fn a_flood_of_packets_is_dropped_and_does_not_starve_a_file() {
    let (root, mut cell) = (tempfile::tempdir().unwrap(), connected(10.0));
    write_random(&root.path().join("f"), 100_000);
    cell.bs.send_file(&root.path().join("f")).unwrap();
    cell.ue.receive_into(&root.path().join("in"), false).unwrap();
    for _ in 0..70 {
        assert!((0..1000).any(|_| !cell.bs.push_packet(&[0; 1500])));
        cell.step(10.0);
    }
    let progress = cell.bs.progress();
    assert_eq!((progress.files_waiting, progress.packets_dropped), (0, 70));
}

/// A TCP segment over IPv4 that ends in its number.
fn segment(port: u8, number: u8, bytes: usize) -> Vec<u8> {
    let mut packet = vec![0; bytes];
    (packet[0], packet[9], packet[21], packet[bytes - 1]) = (0x45, 6, port, number);
    packet
}

#[test]
fn a_full_queue_delays_only_its_own_flow() {
    let mut cell = connected(10.0);
    let queued = (0..=255).take_while(|&number| cell.ue.push_packet(&segment(1, number, 1500))).count();
    assert!((0..50).all(|number| cell.ue.push_packet(&segment(2, number, 52))));
    (0..100).for_each(|_| cell.step(10.0));
    let arrived: Vec<_> = std::iter::from_fn(|| cell.bs.pop_packet()).collect();
    let numbers = |port| arrived.iter().filter(move |packet| packet[21] == port).map(|packet| packet[packet.len() - 1]);
    let dropped = cell.ue.progress().packets_dropped as u8 - 1;
    assert!((1..5).contains(&dropped) && numbers(1).eq(dropped..queued as u8) && numbers(2).eq(0..50));
    assert!(arrived.iter().rposition(|packet| packet[21] == 2) < Some(55));
}
