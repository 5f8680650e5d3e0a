use std::fs;
use std::path::{Path, PathBuf};

use blindlink_link::{Event, Role, Session};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tempfile::TempDir;

use crate::cell::{Cell, config, format};

pub fn write_random(path: &Path, len: usize) -> Vec<u8> {
    let mut rng = StdRng::seed_from_u64(len as u64);
    let content: Vec<u8> = (0..len).map(|_| rng.random()).collect();
    fs::write(path, &content).unwrap();
    content
}

/// The names in a folder, hidden ones too.
pub fn listing(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = entries.collect();
    names.sort();
    names
}

/// A base station that is to send one file to a UE.
struct Transfer {
    cell: Cell<Session>,
    source: PathBuf,
    content: Vec<u8>,
    folder: PathBuf,
    _root: TempDir,
}

impl Transfer {
    fn new(name: &str, len: usize, overwrite: bool) -> Self {
        let root = tempfile::tempdir().unwrap();
        let (source, folder) = (root.path().join(name), root.path().join("in/ue1"));
        let (content, mut cell) = (write_random(&source, len), Cell::<Session>::new(format(30720, 7680), 1));
        cell.bs.send_file(&source).unwrap();
        cell.ue.receive_into(&folder, overwrite).unwrap();
        Self { cell, source, content, folder, _root: root }
    }

    fn run(&mut self, snr_db: f32) -> Event {
        let event = (0..1000).find_map(|_| {
            self.cell.step(snr_db);
            self.cell.bs.pop_event()
        });
        event.expect("the transfer ends")
    }

    fn run_until_half_way(&mut self) {
        while self.cell.ue.progress().bytes_received < self.content.len() as u64 / 2 {
            self.cell.step(10.0);
        }
    }

    fn failure(&mut self) -> String {
        match self.run(10.0) {
            Event::Failed { reason, .. } => reason,
            event => panic!("{event:?}"),
        }
    }
}

#[test]
fn files_arrive_under_their_names_and_the_sender_is_told() {
    for (name, len) in [("résumé de l'été.bin", 1_000_000), ("empty", 0), (".hidden", 1)] {
        let mut transfer = Transfer::new(name, len, false);
        let (path, bytes) = (transfer.folder.join(name), len as u64);
        assert_eq!(transfer.run(2.0), Event::Delivered { path: transfer.source.clone(), bytes });
        assert!(fs::read(&path).unwrap() == transfer.content);
        assert_eq!(transfer.cell.ue.pop_event(), Some(Event::Received { path, bytes }));
        assert_eq!(listing(&transfer.folder), [name]);
        assert_eq!((transfer.cell.bs.progress().bytes_sent, transfer.cell.bs.stall()), (bytes, None));
    }
}

#[test]
fn a_file_of_zeros_is_no_slower_and_a_seed_gives_one_run() {
    let run = |zeros: bool| {
        let mut transfer = Transfer::new("f", 800_000, false);
        if zeros {
            fs::write(&transfer.source, vec![0; 800_000]).unwrap();
        }
        transfer.run(15.0);
        transfer.cell.bs.progress()
    };
    let random = run(false);
    assert_eq!(random, run(false));
    assert!(run(true).link.frames <= random.link.frames + 8);
}

#[test]
fn an_existing_file_is_replaced_only_if_asked() {
    for other_len in [5, 300_000] {
        let mut transfer = Transfer::new("f", 300_000, false);
        fs::write(transfer.folder.join("f"), vec![7; other_len]).unwrap();
        assert!(transfer.failure().contains("`overwrite`"));
        assert!(matches!(transfer.cell.ue.pop_event(), Some(Event::Refused { .. })));
        assert_eq!(fs::read(transfer.folder.join("f")).unwrap(), vec![7; other_len]);
    }
    let mut transfer = Transfer::new("f", 300_000, true);
    fs::write(transfer.folder.join("f"), "old").unwrap();
    assert!(matches!(transfer.run(10.0), Event::Delivered { .. }));
    assert!(fs::read(transfer.folder.join("f")).unwrap() == transfer.content);
}

#[test]
fn a_file_that_appears_meanwhile_is_kept() {
    let mut transfer = Transfer::new("f", 300_000, false);
    transfer.run_until_half_way();
    fs::write(transfer.folder.join("f"), "mine").unwrap();
    assert!(transfer.failure().contains("`overwrite`"));
    assert_eq!(
        (listing(&transfer.folder), fs::read(transfer.folder.join("f")).unwrap()),
        (vec!["f".into()], b"mine".into())
    );
}

#[test]
fn the_next_file_follows_a_refused_one() {
    let mut transfer = Transfer::new("f", 300_000, false);
    fs::create_dir(transfer.folder.join("f")).unwrap();
    let next = transfer.source.with_file_name("g");
    let content = write_random(&next, 50_000);
    transfer.cell.bs.send_file(&next).unwrap();
    assert!(transfer.failure().contains("a folder has that name"));
    assert!(matches!(transfer.run(10.0), Event::Delivered { .. }));
    assert!(fs::read(transfer.folder.join("g")).unwrap() == content);
}

#[test]
fn a_receiver_with_no_folder_says_so() {
    let mut transfer = Transfer::new("f", 10, false);
    transfer.cell.restart(Role::Ue);
    assert!(transfer.failure().contains("`receive-dir`"));
}

#[test]
fn a_file_that_changes_on_the_way_never_appears() {
    for new_len in [10, 2_000_000] {
        let mut transfer = Transfer::new("f", 1_000_000, false);
        transfer.run_until_half_way();
        write_random(&transfer.source, new_len);
        assert!(transfer.failure().contains("changed"));
        (0..20).for_each(|_| transfer.cell.step(10.0));
        assert_eq!(listing(&transfer.folder), [""; 0]);
    }
}

#[test]
fn an_unfinished_file_is_hidden_and_then_removed() {
    for killed in [false, true] {
        let mut transfer = Transfer::new("f", 300_000, false);
        transfer.run_until_half_way();
        assert!(matches!(&listing(&transfer.folder)[..], [name] if name.starts_with(".blindlink-to-ue1-")));
        let mut successor = Session::new(config(Role::Ue), &transfer.cell.format).unwrap();
        if killed {
            std::mem::forget(transfer.cell.ue);
            successor.receive_into(&transfer.folder, false).unwrap();
        } else {
            drop(transfer.cell.ue);
        }
        assert_eq!(listing(&transfer.folder), [""; 0]);
    }
}

#[test]
fn two_receivers_in_one_folder_never_swap_their_files() {
    let (mut first, mut second) = (Transfer::new("a", 300_000, false), Transfer::new("b", 400_000, false));
    first.run_until_half_way();
    second.cell.ue.receive_into(&first.folder, false).unwrap();
    second.run_until_half_way();
    first.failure();
    assert!(matches!(second.run(10.0), Event::Delivered { .. }));
    assert_eq!(listing(&first.folder), ["b"]);
}

#[test]
fn a_hopeless_link_reports_its_stall() {
    let mut transfer = Transfer::new("f", 1000, false);
    (0..204).for_each(|_| transfer.cell.step(-20.0));
    let reason = transfer.cell.bs.stall().unwrap().to_string();
    assert_eq!(reason, "no progress for 200 frames: not one header from the other end could be decoded");
    assert_eq!(listing(&transfer.folder), [""; 0]);
}

#[test]
fn what_cannot_be_sent_or_stored_is_refused_at_once() {
    let Transfer { mut cell, source, folder, _root, .. } = Transfer::new("f", 0, false);
    assert!(cell.bs.send_file(&folder).unwrap_err().to_string().contains("not a regular file"));
    assert!(cell.bs.send_file(&folder.join("absent")).unwrap_err().to_string().contains("absent"));
    assert!(cell.bs.send_file(&source).unwrap_err().to_string().contains("same name"));
    assert!(cell.ue.receive_into(&source, false).unwrap_err().to_string().contains("cannot receive files in"));
}
