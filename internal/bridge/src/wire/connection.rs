//! One TCP connection with a radio.

use std::io::{self, IoSlice};
use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::zmtp::{self, Decoder, GREETING_BYTES, Header, Piece, WireError};
use crate::Role;

/// As libzmq's own.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(30);
/// A radio whose host has vanished frees its port after this silence and three probes.
const KEEPALIVE: TcpKeepalive =
    TcpKeepalive::new().with_time(Duration::from_secs(5)).with_interval(Duration::from_secs(2)).with_retries(3);
/// The limit on a frame that holds no samples: a handshake, or a request.
pub(super) const SHORT_BYTES: usize = 4096;

pub(super) struct Connection {
    stream: TcpStream,
    buffer: BytesMut,
    /// The bytes to read at once.
    read_bytes: usize,
    decoder: Decoder,
    /// What has come of a short frame.
    short: Vec<u8>,
    /// Whether each message answers a request, as between REQ and REP.
    pub has_requests: bool,
}

impl Connection {
    /// Greets a radio's port of this role, as whichever socket type suits the radio's.
    pub async fn open(stream: TcpStream, role: Role, read_bytes: usize) -> Result<Self, WireError> {
        stream.set_nodelay(true)?;
        SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
        let (buffer, decoder) = Default::default();
        let mut connection = Self { stream, buffer, read_bytes, decoder, short: Vec::new(), has_requests: false };
        tokio::time::timeout(HANDSHAKE_TIMEOUT, connection.greet(role)).await.map_err(|_| WireError::Silent)??;
        Ok(connection)
    }

    async fn greet(&mut self, role: Role) -> Result<(), WireError> {
        self.stream.write_all(&zmtp::greeting()).await?;
        while self.buffer.len() < GREETING_BYTES {
            self.fill().await?;
            zmtp::check_greeting(&self.buffer)?;
        }
        self.buffer.advance(GREETING_BYTES);
        let (_, command) = self.short_frame().await?;
        let found = String::from_utf8_lossy(zmtp::socket_type(&command).ok_or(WireError::NotZeroMq)?);
        // PUB is left out because it drops messages without a word.
        let (wanted, own) = match role {
            Role::Tx => (["REP", "PUSH"], ["REQ", "PULL"]),
            Role::Rx => (["REQ", "PULL"], ["REP", "PUSH"]),
        };
        let Some(kind) = wanted.iter().position(|name| *name == found) else {
            return Err(WireError::SocketType { found: found.chars().take(16).collect(), wanted });
        };
        self.has_requests = kind == 0;
        Ok(self.stream.write_all(&zmtp::ready(own[kind])).await?)
    }

    /// Reads some more. Nothing is lost if the wait is cancelled.
    pub async fn fill(&mut self) -> Result<(), WireError> {
        if self.buffer.capacity() - self.buffer.len() < self.read_bytes / 4 {
            self.buffer.reserve(self.read_bytes);
        }
        match self.stream.read_buf(&mut self.buffer).await {
            Ok(0) => Err(WireError::Closed),
            Err(error) if error.kind() == io::ErrorKind::ConnectionReset => Err(WireError::Closed),
            read => Ok(read.map(drop)?),
        }
    }

    /// The next piece of what has been read.
    pub fn piece(&mut self) -> Option<Piece> {
        self.decoder.next(&mut self.buffer)
    }

    /// The next frame, whole. Nothing is lost if the wait is cancelled.
    pub async fn short_frame(&mut self) -> Result<(Header, Vec<u8>), WireError> {
        loop {
            match self.piece() {
                Some(piece) if piece.header.size > SHORT_BYTES as u64 => return Err(WireError::TooLong),
                Some(piece) => {
                    self.short.extend(piece.bytes);
                    if piece.is_last {
                        return Ok((piece.header, std::mem::take(&mut self.short)));
                    }
                }
                None => self.fill().await?,
            }
        }
    }

    /// Sends the frames in `envelope`, and then one that holds all of `pieces`.
    pub async fn send(&mut self, mut envelope: Vec<u8>, pieces: &[Bytes]) -> io::Result<()> {
        zmtp::put_header(0, pieces.iter().map(Bytes::len).sum(), &mut envelope);
        let mut slices: Vec<_> =
            [&*envelope].into_iter().chain(pieces.iter().map(|it| &**it)).map(IoSlice::new).collect();
        let mut rest = &mut slices[..];
        while !rest.is_empty() {
            match self.stream.write_vectored(rest).await? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                written => IoSlice::advance_slices(&mut rest, written),
            }
        }
        Ok(())
    }

    /// Says that nothing more will be sent. The radio then closes the connection, after what is under way.
    pub async fn close(&mut self) {
        // This fails only on a connection that has ended, which the next read shows.
        let _ = self.stream.shutdown().await;
    }
}
