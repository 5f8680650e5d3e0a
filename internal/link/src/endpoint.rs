//! One end of one user's link.

use std::fmt;

use blindlink_modem::ldpc::Decoder;
use blindlink_modem::{Format, Pool};
use num_complex::Complex32;

use crate::Error;
use crate::frame::{Data, FrameReader, FrameWriter};
use crate::handshake::{Handshake, Phase};
use crate::header::Header;
use crate::layout::Layout;
use crate::rate::{Policy, UplinkMeter};
use crate::receiver::Receiver;
use crate::sender::Sender;

/// Which end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Sends the downlink. It calls `receive(n)` and then `transmit(n)`, which it may leave out.
    BaseStation,
    /// Sends the uplink. It calls `receive(n)` and then `transmit(n + frames_in_flight)`.
    Ue,
}

/// What an end knows besides the cell's format. No nonce is needed: the handshake notices restarts by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config {
    /// Which end this is.
    pub role: Role,
    /// The UE's id.
    pub user: usize,
    /// Frames from a downlink part to the first uplink part that can answer it.
    pub frames_in_flight: u64,
}

/// The bytes that an [`Endpoint`] carries: within one connection they arrive in order, exactly once.
pub trait Stream {
    /// Puts the next bytes to send, at most `limit` of them, in the empty `payload`.
    fn fill(&mut self, payload: &mut Vec<u8>, limit: usize);
    /// Whether it can take more. Until it can, nothing more is acknowledged in order, so the other end has to wait.
    fn is_ready(&self) -> bool {
        true
    }
    /// Takes the next bytes from the other end.
    fn deliver(&mut self, bytes: &[u8]);
    /// The connection is over, because an end restarted. Bytes on their way are lost, and both directions begin anew.
    fn restart(&mut self);
}

/// Totals since an end was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Frames given to `receive`.
    pub frames: u64,
    /// Those whose header was read, and was for this user.
    pub headers: u64,
    /// Bytes of the stream that arrived here, in order.
    pub delivered_bytes: u64,
    /// Bytes of the stream that are known to have arrived at the other end.
    pub acknowledged_bytes: u64,
    /// Transport blocks sent for the first time.
    pub blocks: u64,
    /// Connections opened.
    pub connections: u64,
}

/// For how long no byte has crossed in either direction. It prints as the likely reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stall {
    /// Frames received since then.
    pub frames: u64,
    /// Headers read in them.
    pub headers: u64,
    /// Whether the two ends have a connection.
    pub connected: bool,
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frames, headers, connected } = *self;
        write!(f, "no progress for {frames} frames: ")?;
        if headers == 0 {
            write!(f, "not one header from the other end could be decoded")
        } else if headers < frames / 2 {
            write!(f, "only {headers} headers from the other end could be decoded")
        } else if connected {
            write!(f, "the other end is heard, but no data gets through")
        } else {
            write!(f, "the other end is heard, but does not hear this one")
        }
    }
}

/// One end of one user's link: the base station has one for each user.
///
/// Frames may be missing for any time, their numbers may start again, and the other end may be replaced.
#[derive(Debug)]
pub struct Endpoint<S> {
    config: Config,
    stream: S,
    handshake: Handshake,
    sent_layout: Layout,
    writer: FrameWriter,
    reader: FrameReader,
    /// The threads that share a frame's code blocks, and a decoder for each. The first also reads the headers.
    pub(crate) pool: Pool,
    decoders: Vec<Decoder>,
    sender: Sender,
    receiver: Receiver,
    uplink: UplinkMeter,
    last_sent: Option<u64>,
    last_heard: Option<u64>,
    counters: Counters,
    at_last_progress: Counters,
}

impl<S: Stream> Endpoint<S> {
    /// Refuses a format whose frames are too short.
    pub fn new(config: Config, format: &Format, stream: S) -> Result<Self, Error> {
        let (downlink, uplink) = (Layout::downlink(format)?, Layout::uplink(format)?);
        if config.user >= format.users {
            return Err(Error::UnknownUser { user: config.user, users: format.users });
        }
        let (sent, heard, policy) = match config.role {
            Role::BaseStation => (downlink, uplink, Policy::DOWNLINK),
            Role::Ue => (uplink, downlink, Policy::UPLINK),
        };
        Ok(Self {
            config,
            stream,
            handshake: Handshake::default(),
            sent_layout: sent,
            writer: FrameWriter::default(),
            reader: FrameReader::new(heard),
            pool: Pool::default(),
            decoders: vec![Decoder::default()],
            sender: Sender::new(policy),
            receiver: Receiver::default(),
            uplink: UplinkMeter::default(),
            last_sent: None,
            last_heard: None,
            counters: Counters::default(),
            at_last_progress: Counters::default(),
        })
    }

    /// Starts again on another format, as after a restart. The stream and the totals are kept.
    pub(crate) fn reformat(&mut self, format: &Format) -> Result<(), Error>
    where
        S: Default,
    {
        let mut fresh = Self::new(self.config, format, S::default())?;
        std::mem::swap(&mut fresh.stream, &mut self.stream);
        fresh.stream.restart();
        *self = Self { counters: self.counters, at_last_progress: self.counters, pool: self.pool.clone(), ..fresh };
        Ok(())
    }

    /// Carries on in a format that differs only in its gain span, which only the reading of a frame depends on.
    pub(crate) fn adopt_gain_span(&mut self, format: &Format) -> Result<(), Error> {
        self.reader.layout =
            if self.config.role == Role::Ue { Layout::downlink(format)? } else { Layout::uplink(format)? };
        Ok(())
    }

    /// As [`Session::transmit`](crate::Session::transmit).
    pub fn transmit(&mut self, frame: u64, predicted_snr: &[f32], out: &mut [Complex32]) {
        if self.last_sent.replace(frame) >= Some(frame) {
            self.last_heard = None;
            self.sender.rewind();
        }
        self.sender.rates.predict(predicted_snr);
        let layout = &self.sent_layout;
        let (length, parts) = if self.is_connected() {
            self.sender.schedule(frame, self.handshake.connection, layout, &mut self.stream)
        } else {
            (layout.header_blocks().len() - 1, [None; 2])
        };
        self.counters.blocks += u64::from(parts[1].is_some());
        let (user, handshake, acknowledgement) = (self.config.user, self.handshake, self.receiver.acknowledgement());
        let grant = if self.config.role == Role::BaseStation { self.uplink.grant() } else { 0 };
        let header = Header { user, handshake, length, acknowledgement, grant, parts };
        let data = header.placed_parts(layout).map(|(part, symbols)| Data {
            code: part.code,
            messages: self.sender.messages(&part),
            how: part.how,
            symbols,
        });
        self.writer.write(frame, header.to_bytes(), layout.header_blocks()[length], data, layout, out);
    }

    /// As [`Session::receive`](crate::Session::receive).
    pub fn receive(&mut self, frame: u64, y: &[Complex32]) {
        self.counters.frames += 1;
        if self.last_heard >= Some(frame) {
            return;
        }
        let Some((header, snr)) = self.reader.header(frame, y, &mut self.decoders[0]) else { return };
        if header.user != self.config.user {
            return;
        }
        self.last_heard = Some(frame);
        self.counters.headers += 1;
        self.follow_handshake(frame, header.handshake);
        let answered = match self.config.role {
            Role::BaseStation => {
                self.uplink.measure(snr);
                frame.checked_sub(self.config.frames_in_flight)
            }
            Role::Ue => {
                self.sender.rates.follow(header.grant);
                Some(frame)
            }
        };
        if self.handshake.shares_connection_with(header.handshake) {
            self.sender.acknowledge(header.acknowledgement, answered, &mut self.counters);
            self.receive_parts(frame, &header, y);
        }
        let crossed = |counters: Counters| counters.delivered_bytes + counters.acknowledged_bytes;
        if crossed(self.counters) > crossed(self.at_last_progress) {
            self.at_last_progress = self.counters;
        }
    }

    fn follow_handshake(&mut self, frame: u64, heard: Handshake) {
        let was_connected = self.is_connected();
        self.handshake = self.handshake.after(self.config.role, heard, frame);
        if was_connected && !self.is_connected() {
            self.sender = Sender::new(self.sender.rates.policy);
            self.receiver = Receiver::default();
            self.stream.restart();
        }
        self.counters.connections += u64::from(!was_connected && self.is_connected());
    }

    fn receive_parts(&mut self, frame: u64, header: &Header, y: &[Complex32]) {
        let parts = header.placed_parts(&self.reader.layout);
        self.reader.weigh(frame, y, header.length, parts.clone());
        for (part, symbols) in parts {
            self.receiver.hear(
                self.handshake.connection,
                part,
                self.reader.weighed(symbols),
                &self.pool,
                &mut self.decoders,
            );
        }
        self.receiver.deliver(&mut self.stream, &mut self.counters);
    }

    /// Whether the handshake is over, as far as this end knows.
    pub fn is_connected(&self) -> bool {
        self.handshake.phase == Phase::Open
    }

    /// The totals so far.
    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// For how long nothing has crossed. That is a fault only if something is waiting to.
    pub fn stall(&self) -> Stall {
        let (now, then) = (self.counters, self.at_last_progress);
        Stall { frames: now.frames - then.frames, headers: now.headers - then.headers, connected: self.is_connected() }
    }

    /// What the link carries.
    pub fn stream(&self) -> &S {
        &self.stream
    }

    /// What the link carries, to change.
    pub fn stream_mut(&mut self) -> &mut S {
        &mut self.stream
    }
}
