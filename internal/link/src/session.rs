//! Files and IP packets over an endpoint.

mod flows;
mod inbox;
mod mux;
mod outbox;
mod packets;
mod record;
mod source;
mod store;

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use blindlink_modem::{Format, Pool};
use num_complex::Complex32;

use crate::{Config, Counters, Endpoint, Error, Stall};
pub use mux::Mux;

/// The longest packet: that of IP.
pub const MAX_PACKET_BYTES: usize = record::MAX_BODY_BYTES;

/// How a file's transfer ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// The other end has the whole file, under its name.
    Delivered {
        /// The file here.
        path: PathBuf,
        /// Its length.
        bytes: u64,
    },
    /// The file could not be read, or the other end would not or could not keep it.
    Failed {
        /// The file here.
        path: PathBuf,
        /// Why.
        reason: String,
    },
    /// A file from the other end is whole and in place.
    Received {
        /// Where it is.
        path: PathBuf,
        /// Its length.
        bytes: u64,
    },
    /// A file from the other end was not kept.
    Refused {
        /// The name that it came with, with control characters replaced.
        name: String,
        /// Why.
        reason: String,
    },
}

/// A session's state, for display.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The link's totals.
    pub link: Counters,
    /// Files to send that are neither delivered nor failed.
    pub files_waiting: usize,
    /// Bytes of all the files to send, failed ones aside.
    pub bytes_to_send: u64,
    /// Those handed to the link. It falls back when a file starts again.
    pub bytes_sent: u64,
    /// Bytes of the files that were received, and all those of the one that is arriving.
    pub bytes_to_receive: u64,
    /// Those that have arrived.
    pub bytes_received: u64,
    /// Files that are whole and in place.
    pub files_received: u64,
    /// Packets dropped here because a queue was full.
    pub packets_dropped: u64,
}

/// One end of one user's link, carrying files and packets both ways. Packets go first.
#[derive(Debug)]
pub struct Session {
    config: Config,
    endpoint: Endpoint<Mux>,
}

impl Session {
    /// A session that refuses files until [`receive_into`](Self::receive_into) gives it a folder.
    pub fn new(config: Config, format: &Format) -> Result<Self, Error> {
        Ok(Self { config, endpoint: Endpoint::new(config, format, Mux::default())? })
    }

    pub(crate) fn reformat(&mut self, format: &Format) -> Result<(), Error> {
        self.endpoint.reformat(format)
    }

    pub(crate) fn adopt_gain_span(&mut self, format: &Format) -> Result<(), Error> {
        self.endpoint.adopt_gain_span(format)
    }

    /// Shares the decoding of each frame's code blocks among these threads. No result depends on them.
    pub fn set_pool(&mut self, pool: Pool) {
        self.endpoint.pool = pool;
    }

    /// Says why [`send_file`](Self::send_file) would refuse a file.
    pub(crate) fn check_file(path: &Path) -> Result<(), Error> {
        outbox::Outbox::default().push(path)
    }

    /// Fills `out` with a frame. `predicted_snr` holds the linear SNRs that its symbols will meet, in equal shares,
    /// and is empty at a UE.
    ///
    /// # Panics
    /// If `out` does not have the length of this direction's [`Layout`](crate::Layout).
    pub fn transmit(&mut self, frame: u64, predicted_snr: &[f32], out: &mut [Complex32]) {
        self.endpoint.transmit(frame, predicted_snr, out);
    }

    /// Takes a received frame, which may be noise, or meant for another user.
    ///
    /// # Panics
    /// If `y` does not have the length of the other direction's [`Layout`](crate::Layout).
    pub fn receive(&mut self, frame: u64, y: &[Complex32]) {
        self.endpoint.stream_mut().collect();
        self.endpoint.receive(frame, y);
    }

    /// Queues a file, which is read as it is sent. It ends in [`Event::Delivered`] or [`Event::Failed`].
    pub fn send_file(&mut self, path: &Path) -> Result<(), Error> {
        self.endpoint.stream_mut().outbox.push(path)
    }

    /// Keeps received files in `folder`, which is made if need be, and cleared of what a killed session left.
    ///
    /// Without `overwrite`, a file whose name is taken is refused, unless the two are identical.
    pub fn receive_into(&mut self, folder: &Path, overwrite: bool) -> Result<(), Error> {
        self.endpoint.stream_mut().receive_into(folder, overwrite, self.config)
    }

    /// Leaves the reading and writing of files to threads. Call it once, after the folder is given and before any frame.
    ///
    /// The caller then waits no longer than `patience` over one file, and a slower disk holds back this link alone. One
    /// that keeps up still has everything ready in the same frame, so that a seed fixes the counts.
    pub fn use_disk_in_background(&mut self, patience: Duration) -> io::Result<()> {
        let mux = self.endpoint.stream_mut();
        mux.outbox.source = source::Source::in_background(patience)?;
        mux.inbox = std::mem::take(&mut mux.inbox).in_background(patience)?;
        Ok(())
    }

    /// Queues a packet. Returns false, and drops it, if the queue is full or it is over [`MAX_PACKET_BYTES`].
    ///
    /// IP flows share the link and the queue fairly. The packets of one flow keep their order.
    pub fn push_packet(&mut self, packet: &[u8]) -> bool {
        self.endpoint.stream_mut().packets_out.push(packet)
    }

    /// The next packet from the other end.
    pub fn pop_packet(&mut self) -> Option<Vec<u8>> {
        self.endpoint.stream_mut().packets_in.pop()
    }

    /// The next end of a transfer. Take them after each frame: only the latest thousand are kept.
    pub fn pop_event(&mut self) -> Option<Event> {
        self.endpoint.stream_mut().events.pop_front()
    }

    /// The state of the transfers.
    pub fn progress(&self) -> Progress {
        let mux = self.endpoint.stream();
        let ((bytes_sent, bytes_to_send), (bytes_received, bytes_to_receive)) = (mux.outbox.bytes(), mux.inbox.bytes());
        Progress {
            link: self.endpoint.counters(),
            files_waiting: mux.outbox.waiting(),
            bytes_to_send,
            bytes_sent,
            bytes_to_receive,
            bytes_received,
            files_received: mux.files_received,
            packets_dropped: mux.packets_out.dropped() + mux.packets_in.dropped(),
        }
    }

    /// For how long, and why, nothing has crossed although a file is waiting. `None` with no such file.
    pub fn stall(&self) -> Option<Stall> {
        (self.endpoint.stream().outbox.waiting() > 0).then(|| self.endpoint.stall())
    }

    /// The user whose link this is.
    pub fn user(&self) -> usize {
        self.config.user
    }

    /// Whether the handshake is over, as far as this end knows.
    pub fn is_connected(&self) -> bool {
        self.endpoint.is_connected()
    }
}
