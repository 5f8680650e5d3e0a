use std::fs;
use std::sync::mpsc::{self, Sender};

use blindlink_modem::Format;
use num_complex::Complex32;

use super::*;
use crate::session::Mux;
use crate::{Config, Endpoint, Layout, Role};

/// A clean link on which a file goes to a UE whose disk does nothing until it is thawed.
struct Frozen {
    thaw: Option<Sender<()>>,
    bs: Endpoint<Mux>,
    ue: Endpoint<Mux>,
    symbols: [Vec<Complex32>; 2],
    frame: u64,
    folder: tempfile::TempDir,
}

impl Frozen {
    fn new(content: &[u8]) -> Self {
        let (folder, mut format) = (tempfile::tempdir().unwrap(), Format::default());
        (format.frame, format.uplink_slots) = (4096, 768);
        let config = |role| Config { role, user: 0, frames_in_flight: 1 };
        let [mut bs, mut ue] =
            [Role::BaseStation, Role::Ue].map(|role| Endpoint::new(config(role), &format, Mux::default()).unwrap());
        fs::write(folder.path().join("f"), content).unwrap();
        bs.stream_mut().outbox.push(&folder.path().join("f")).unwrap();
        let mut store = Store::new(&folder.path().join("in"), false, config(Role::Ue)).unwrap();
        let (thaw, frozen) = mpsc::channel();
        let work = move |job| {
            let _ = frozen.recv();
            perform(&mut store, job)
        };
        let inbox = Inbox { writer: Worker::inline(work), ..Inbox::default() };
        ue.stream_mut().inbox = inbox.in_background(Duration::from_millis(1)).unwrap();
        let symbols = [Layout::downlink(&format), Layout::uplink(&format)]
            .map(|layout| vec![Complex32::ZERO; layout.unwrap().symbols()]);
        Self { thaw: Some(thaw), bs, ue, symbols, frame: 0, folder }
    }

    fn step(&mut self) {
        let Self { bs, ue, symbols: [downlink, uplink], frame, .. } = self;
        let add_noise = |symbols: &mut [Complex32]| {
            (0..).zip(symbols).for_each(|(at, y)| *y += Complex32::from_polar(0.02, (at * at % 1009) as f32));
        };
        bs.transmit(*frame, &[1000.0], downlink);
        add_noise(downlink);
        ue.stream_mut().collect();
        ue.receive(*frame, downlink);
        *frame += 1;
        ue.transmit(*frame, &[], uplink);
        add_noise(uplink);
        bs.receive(*frame, uplink);
    }

    fn thaw_and_finish(&mut self) -> Vec<u8> {
        self.thaw = None;
        while self.bs.stream().events.is_empty() {
            self.step();
        }
        assert!(matches!(self.bs.stream().events[0], Event::Delivered { .. }));
        fs::read(self.folder.path().join("in/f")).unwrap()
    }
}

#[test]
fn a_frozen_disk_holds_the_sender_back_and_loses_nothing() {
    let content: Vec<u8> = (0..200_000u32).map(|at| (at.wrapping_mul(at) >> 9) as u8).collect();
    let mut link = Frozen::new(&content);
    // As if earlier files had all but filled the backlog.
    link.ue.stream_mut().inbox.writer.push((0, Vec::new()), BACKLOG_BYTES - 50_000);
    (0..300).for_each(|_| link.step());
    assert!((10_000..60_000).contains(&link.ue.counters().delivered_bytes), "{:?}", link.ue.counters());
    assert!(link.thaw_and_finish() == content);
}

#[test]
fn the_sender_is_told_only_once_the_file_is_on_the_disk() {
    let mut link = Frozen::new(b"short");
    (0..50).for_each(|_| link.step());
    assert!(link.ue.counters().delivered_bytes > 0 && link.bs.stream().events.is_empty());
    assert_eq!(link.thaw_and_finish(), b"short");
}

#[test]
fn a_verdict_does_not_outlive_its_connection() {
    let mut link = Frozen::new(b"short");
    (0..50).for_each(|_| link.step());
    let inbox = &mut link.ue.stream_mut().inbox;
    inbox.restart();
    (link.thaw, inbox.patience_left) = (None, Duration::MAX);
    inbox.collect(0);
    assert!(matches!(inbox.pop_ending(), Some((None, Event::Received { .. }))));
}
