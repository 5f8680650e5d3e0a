//! Shares the stream between answers, packets and files. Records are made only as a frame asks for them, so a packet
//! never waits behind file data that has not been sent.

use std::collections::VecDeque;
use std::path::Path;

use super::Event;
use super::flows::FairQueue;
use super::inbox::Inbox;
use super::outbox::Outbox;
use super::packets::PacketQueue;
use super::record::{PREFIX_BYTES, Record};
use super::store::{Store, Verdict};
use crate::{Config, Error, Stream};

/// A whole window can come free at once.
const INCOMING_BYTES: usize = 8 << 20;
/// Packets take at most this many bytes for each of a waiting file's.
const PACKET_SHARE: usize = 3;
const MAX_EVENTS: usize = 1000;

/// A session without its radio. It is public for the fuzzer.
#[derive(Debug, Default)]
pub struct Mux {
    pub outbox: Outbox,
    pub inbox: Inbox,
    pub packets_out: FairQueue,
    pub packets_in: PacketQueue<INCOMING_BYTES>,
    pub events: VecDeque<Event>,
    pub files_received: u64,
    /// The answer to the latest offer. The other end makes no new one while it still waits for an answer.
    verdict: Option<Verdict>,
    /// The end of a record that did not fit in the last frame.
    unsent: Vec<u8>,
    /// The start of a record that has not all arrived.
    unparsed: Vec<u8>,
    /// Bytes of packets sent since a file last had its turn.
    packet_run: usize,
}

impl Mux {
    pub fn receive_into(&mut self, folder: &Path, overwrite: bool, config: Config) -> Result<(), Error> {
        let refuse = |cause| Error::Receive { folder: folder.to_owned(), cause };
        if self.inbox.bytes().0 < self.inbox.bytes().1 {
            return Err(refuse(std::io::Error::other("a file is still arriving in another folder")));
        }
        self.inbox = Inbox::new(Store::new(folder, overwrite, config).map_err(refuse)?);
        Ok(())
    }

    /// Answers and reports the incoming transfers that have ended.
    pub fn collect(&mut self) {
        while let Some((verdict, event)) = self.inbox.pop_ending() {
            self.verdict = verdict.or(self.verdict.take());
            self.report(Some(event));
        }
    }

    /// Appends the most urgent record, if there is one.
    fn write_record(&mut self, out: &mut Vec<u8>, limit: usize) {
        let (start, room) = (out.len(), (limit - out.len()).saturating_sub(PREFIX_BYTES));
        match self.verdict.take() {
            Some(Verdict { transfer, refusal: None }) => Record::Kept { transfer }.write(out),
            Some(Verdict { transfer, refusal: Some(reason) }) => {
                Record::Refused { transfer, reason: reason.as_bytes() }.write(out);
            }
            None if self.packet_run > PACKET_SHARE * limit => {
                let turn = std::mem::take(&mut self.packet_run) / PACKET_SHARE;
                self.write_file(out, turn);
            }
            None => {}
        }
        if out.len() > start {
            return;
        }
        if let Some(packet) = self.packets_out.pop() {
            self.packet_run += PREFIX_BYTES + packet.len();
            Record::Packet(&packet).write(out);
        } else {
            self.packet_run = 0;
            self.write_file(out, room);
        }
    }

    fn write_file(&mut self, out: &mut Vec<u8>, room: usize) {
        let failure = self.outbox.write_record(out, room);
        self.report(failure);
    }

    fn handle(&mut self, record: Record<'_>) {
        let event = match record {
            Record::Packet(packet) => {
                self.packets_in.push(packet);
                None
            }
            Record::Kept { transfer } => self.outbox.answer(transfer, None),
            Record::Refused { transfer, reason } => self.outbox.answer(transfer, Some(reason)),
            _ => {
                self.inbox.handle(record);
                return self.collect();
            }
        };
        self.report(event);
    }

    fn report(&mut self, event: Option<Event>) {
        self.files_received += u64::from(matches!(event, Some(Event::Received { .. })));
        self.events.extend(event);
        if self.events.len() > MAX_EVENTS {
            self.events.pop_front();
        }
    }
}

impl Stream for Mux {
    fn fill(&mut self, payload: &mut Vec<u8>, limit: usize) {
        payload.append(&mut self.unsent);
        while payload.len() < limit {
            let before = payload.len();
            self.write_record(payload, limit);
            if payload.len() == before {
                return;
            }
        }
        self.unsent.extend(payload.drain(limit..));
    }

    fn is_ready(&self) -> bool {
        !self.inbox.is_behind()
    }

    fn deliver(&mut self, bytes: &[u8]) {
        let mut unparsed = std::mem::take(&mut self.unparsed);
        unparsed.extend_from_slice(bytes);
        let mut rest = &unparsed[..];
        while let Some(record) = Record::take(&mut rest) {
            self.handle(record);
        }
        unparsed.drain(..unparsed.len() - rest.len());
        self.unparsed = unparsed;
    }

    fn restart(&mut self) {
        self.verdict = None;
        self.unsent.clear();
        self.unparsed.clear();
        self.outbox.restart();
        self.inbox.restart();
    }
}
