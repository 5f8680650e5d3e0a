//! The records of the link's stream, as they arrive at an end that receives files and is sending one.
//!
//! The first byte gives the size of the pieces in which the rest arrives, and whether files may be overwritten. What
//! comes out is compared with a plain reading of the whole stream.

#![no_main]

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use blindlink_link::{Config, Event, Mux, Role, Stream};

const PACKET: u8 = 1;
const OFFER: u8 = 2;
const DATA: u8 = 3;
const END: u8 = 4;
const ABANDON: u8 = 5;
const KEPT: u8 = 6;
const CHECKSUM: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, stream)) = bytes.split_first() else { return };
    let (piece_bytes, overwrite) = (1 + usize::from(choice / 2), choice % 2 == 1);
    let root = tempfile::tempdir().unwrap();
    let (source, folder) = (root.path().join("source"), root.path().join("in"));
    fs::write(&source, "content").unwrap();

    let mut end = Mux::default();
    end.receive_into(&folder, overwrite, Config { role: Role::Ue, user: 0, frames_in_flight: 4 }).unwrap();
    end.outbox.push(&source).unwrap();
    let (mut sent, mut events) = (Vec::new(), Vec::new());
    for piece in stream.chunks(piece_bytes) {
        let mut payload = Vec::new();
        end.fill(&mut payload, 1000);
        assert!(payload.len() <= 1000);
        sent.extend(payload);
        end.deliver(piece);
        events.extend(end.events.drain(..));
    }

    let packets: Vec<Vec<u8>> = std::iter::from_fn(|| end.packets_in.pop()).collect();
    assert!(packets.iter().eq(records(stream).filter(|(kind, _)| *kind == PACKET).map(|(_, body)| body)));
    assert!(records(&sent).all(|(kind, _)| (OFFER..=7).contains(&kind)), "this end's own stream lost its framing");
    drop(end);

    let mut kept = Vec::new();
    for event in events {
        match event {
            Event::Received { path, .. } => kept.push(path),
            Event::Delivered { .. } => assert!(records(stream).any(|record| record == (KEPT, &1u32.to_le_bytes()))),
            Event::Refused { name, reason } => assert!(!(name + &reason).contains(char::is_control)),
            Event::Failed { reason, .. } => assert!(!reason.contains(char::is_control)),
        }
    }
    let expected = whole_files(stream, overwrite);
    assert_eq!(files_in(&folder), expected);
    assert!(kept.iter().all(|path| path.parent() == Some(&folder) && path.is_file()), "{kept:?}");
    assert_eq!(kept.is_empty(), expected.is_empty());
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 2, "something was made outside the folder");
});

/// Each record's kind and body.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let &[kind, low, high] = stream.split_off(..3)? else { return None };
        Some((kind, stream.split_off(..usize::from(u16::from_le_bytes([low, high])))?))
    })
}

/// The files that have a plain name, and the length and checksum that their sender gave.
fn whole_files(stream: &[u8], overwrite: bool) -> BTreeMap<String, Vec<u8>> {
    let is_plain = |name: &&str| {
        let special = ["", ".", ".."].contains(name) || name.starts_with(".blindlink-");
        !special && name.len() <= 255 && !name.contains(|c: char| c == '/' || c.is_control())
    };
    let (mut files, mut offer, mut content) = (BTreeMap::new(), None, Vec::new());
    for (kind, body) in records(stream) {
        match (kind, body.len()) {
            (OFFER, 12..) => (offer, content) = (Some(body[4..].split_at(8)), Vec::new()),
            (DATA, _) => content.extend(body),
            (ABANDON, _) => offer = None,
            (END, 8) => {
                let Some((length, name)) = offer.take() else { continue };
                let Some(name) = str::from_utf8(name).ok().filter(is_plain) else { continue };
                // As numbers, which the fuzzer can see being compared, and so solve for.
                let number = |bytes: &[u8]| u64::from_le_bytes(bytes.try_into().unwrap());
                let is_whole = number(length) == content.len() as u64 && number(body) == CHECKSUM.checksum(&content);
                if is_whole && (overwrite || !files.contains_key(name)) {
                    files.insert(name.to_owned(), content.clone());
                }
            }
            _ => {}
        }
    }
    files
}

fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap())).collect()
}
