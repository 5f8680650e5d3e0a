//! Seeded mutation of valid headers and records, with their CRCs made right so that the parsers see them.

use std::fs;

use blindlink_modem::Format;
use blindlink_modem::ldpc::{BaseGraph, Transmission, TransportCode};
use num_complex::Complex32;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::frame::FrameWriter;
use crate::handshake::{Handshake, Phase};
use crate::header::{Acknowledgement, Header, Part};
use crate::rate::MODULATIONS;
use crate::session::Mux;
use crate::{Config, Endpoint, Event, Layout, Role, Stream};

const UE: Config = Config { role: Role::Ue, user: 0, frames_in_flight: 4 };

fn mutate(bytes: &mut [u8], rng: &mut StdRng) {
    for _ in 0..rng.random_range(1..4) {
        let byte = &mut bytes[rng.random_range(0..bytes.len())];
        *byte = [*byte ^ 1 << rng.random_range(0..8), rng.random(), 0, 255, b'/', b'.'][rng.random_range(0..6)];
    }
}

fn valid_header(phase: Phase, rng: &mut StdRng) -> Header {
    let mut part = || {
        let graph = [BaseGraph::One, BaseGraph::Two][rng.random_range(0..2)];
        let code = TransportCode::new(graph, rng.random_range(5..1500))?;
        let how =
            Transmission { modulation: MODULATIONS[rng.random_range(0..3)], start_column: rng.random_range(0..50) };
        Some(Part { sequence: rng.random_range(0..30), code, how, units: rng.random_range(1..64) })
    };
    let parts = [part(), part()].map(|part| part.filter(|_| rng.random_bool(0.8)));
    let acknowledgement = Acknowledgement { next: rng.random_range(0..30), later: rng.random_range(0..1 << 23) };
    let (length, grant) = (rng.random_range(0..3), rng.random_range(0..128));
    Header { user: 0, handshake: Handshake { phase, connection: 5 }, length, acknowledgement, grant, parts }
}

#[test]
fn no_header_upsets_an_endpoint() {
    let (mut rng, mut format) = (StdRng::seed_from_u64(1), Format::default());
    (format.frame, format.uplink_slots, format.gain_span) = (2048, 768, 100);
    let layout = Layout::downlink(&format).unwrap();
    let (mut ue, mut writer) = (Endpoint::new(UE, &format, Mux::default()).unwrap(), FrameWriter::default());
    let (mut downlink, mut uplink) = (vec![Complex32::ZERO; 2048], vec![Complex32::ZERO; 768]);
    const FRAMES: u64 = 6000;
    for frame in 0..FRAMES {
        let header = valid_header(if frame % 10 == 0 { Phase::Joining } else { Phase::Open }, &mut rng);
        let mut bytes = header.to_bytes();
        assert_eq!(Header::parse(bytes, &layout), Some(header));
        if frame % 10 > 1 {
            mutate(&mut bytes, &mut rng);
        }
        writer.write(frame, bytes, layout.header_blocks()[header.length], [], &layout, &mut downlink);
        downlink
            .iter_mut()
            .for_each(|y| *y += Complex32::new(rng.random_range(-0.3..0.3), rng.random_range(-0.3..0.3)));
        ue.receive(frame, &downlink);
        ue.stream_mut().packets_out.push(&[0; 100]);
        ue.transmit(frame + 4, &[], &mut uplink);
    }
    let counters = ue.counters();
    assert!((FRAMES / 2..FRAMES).contains(&counters.headers) && counters.blocks > FRAMES / 4, "{counters:?}");
    assert_eq!(counters.delivered_bytes, 0);
}

#[test]
fn no_records_leave_a_damaged_file_or_one_outside_the_folder() {
    let (mut rng, root) = (StdRng::seed_from_u64(2), tempfile::tempdir().unwrap());
    let (source, folder) = (root.path().join("..-name"), root.path().join("a/b"));
    let content: [u8; 40] = rng.random();
    fs::write(&source, content).unwrap();
    let (mut sender, mut valid) = (Mux::default(), Vec::new());
    sender.outbox.push(&source).unwrap();
    sender.packets_out.push(b"packet");
    sender.fill(&mut valid, 1000);
    let (mut kept, mut refused, mut answered) = (0, 0, 0);
    for _ in 0..3000 {
        let (mut receiver, mut bytes) = (Mux::default(), valid.clone());
        receiver.receive_into(&folder, false, UE).unwrap();
        mutate(&mut bytes, &mut rng);
        bytes.chunks(rng.random_range(1..100)).for_each(|chunk| receiver.deliver(chunk));
        // The answer goes to the sender's parser, mutated too.
        let mut answer = Vec::new();
        receiver.fill(&mut answer, 1000);
        if !answer.is_empty() {
            mutate(&mut answer, &mut rng);
            let mut waiting = Mux::default();
            waiting.outbox.push(&source).unwrap();
            waiting.fill(&mut Vec::new(), 1000);
            waiting.deliver(&answer);
            answered += waiting.events.len();
        }
        for event in receiver.events.drain(..) {
            match event {
                Event::Received { path, .. } => {
                    assert_eq!((path.parent(), fs::read(&path).unwrap()), (Some(&*folder), content.into()));
                    fs::remove_file(path).unwrap();
                    kept += 1;
                }
                _ => refused += 1,
            }
        }
    }
    assert!(kept > 100 && refused > 100 && answered > 100, "{kept} kept, {refused} refused, {answered} answered");
    let entries = ["", "a", "a/b"].map(|folder| fs::read_dir(root.path().join(folder)).unwrap().count());
    assert_eq!(entries, [2, 1, 0]);
}

#[test]
fn every_packet_is_sent_or_counted_as_dropped() {
    const PACKETS: u64 = 20_000;
    let (mut rng, mut queue, mut sent) = (StdRng::seed_from_u64(3), Mux::default().packets_out, 0);
    for _ in 0..PACKETS {
        let mut packet = vec![6; [rng.random_range(1..70), 1500][rng.random_range(0..2)]];
        packet[0] = [0x45, 0x4f, 0x60][rng.random_range(0..3)];
        packet.get_mut(6..8).filter(|_| rng.random()).into_iter().for_each(|fragment| fragment.fill(0));
        let header = packet.len().min(64);
        mutate(&mut packet[..header], &mut rng);
        queue.push(&packet);
        sent += u64::from(rng.random_bool(0.3) && queue.pop().is_some());
    }
    sent += std::iter::from_fn(|| queue.pop()).count() as u64;
    assert!(queue.dropped() > 0 && sent + queue.dropped() == PACKETS);
}
