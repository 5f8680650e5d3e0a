//! Who gets in. A connection that is refused here never reaches a service, whatever it asks for.

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio_rustls::TlsAcceptor;
use tonic::Status;
use tracing::warn;

use super::TLS_READ_AHEAD_BYTES;
use super::connection::{Caller, Connection, Io};
use crate::tls::role::NO_ROLE;
use crate::tls::{Credentials, Role, causes};

/// The first byte of a TLS handshake (RFC 8446, section 5.1). HTTP/2 starts with `P`.
const TLS_HANDSHAKE: u8 = 22;
/// Enough for a TLS client to see that this is not TLS.
const EMPTY_HTTP2_SETTINGS: [u8; 9] = [0, 0, 0, 4, 0, 0, 0, 0, 0];
/// What a refused client may make the listener hold.
const REFUSED_HEADER_BYTES: u32 = 16 << 10;
const REFUSED_STREAMS: u32 = 8;

/// Whom a listener is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Audience {
    /// The base station and the operator's tools.
    Operators,
    /// The UEs.
    Ues,
}

impl Audience {
    fn admit(self, role: Option<Role>) -> Result<Role, Status> {
        let role = role.ok_or_else(|| Status::permission_denied(format!("the certificate {NO_ROLE}")))?;
        let (listener, setting) = match (self, role) {
            (Self::Operators, Role::Ue(_)) => ("the operator's", "`ue-listen`"),
            (Self::Ues, Role::BaseStation | Role::Operator) => ("the UEs'", "`listen`"),
            _ => return Ok(role),
        };
        Err(Status::permission_denied(format!(
            "{role}'s certificate does not open {listener} listener: dial the emulator's {setting}, or use other `credentials`"
        )))
    }
}

#[derive(Clone)]
pub(super) enum Admission {
    Open,
    Tls(TlsAcceptor, Audience),
}

impl Admission {
    pub fn tls(credentials: &Credentials, audience: Audience) -> Self {
        Self::Tls(credentials.acceptor(), audience)
    }

    /// Lets `socket` in, or tells both ends why not. It waits for as long as the other end does: give it a timeout.
    pub async fn pass(self, socket: Box<dyn Io>, from: &str) -> Option<Connection> {
        // A buffer of one byte shows the first one, and is bypassed from then on.
        let mut socket = BufReader::with_capacity(1, socket);
        let speaks_tls = *socket.fill_buf().await.ok()?.first()? == TLS_HANDSHAKE;
        match (self, speaks_tls) {
            (Self::Open, false) => return Some(Connection { io: Box::new(socket), caller: Caller { role: None } }),
            (Self::Tls(acceptor, audience), true) => return handshake(socket, &acceptor, audience, from).await,
            (Self::Open, true) => {
                log(from, "it uses TLS, and this listener has no TLS: give `credentials` to both ends or to neither");
                socket.write_all(&EMPTY_HTTP2_SETTINGS).await.ok()?;
                linger(socket).await;
            }
            (Self::Tls(..), false) => {
                let text = "no certificate was shown, and this listener needs TLS: give the client `credentials`";
                turn_away(socket, from, Status::unauthenticated(text)).await;
            }
        }
        None
    }
}

async fn handshake(
    socket: impl Io + 'static,
    acceptor: &TlsAcceptor,
    audience: Audience,
    from: &str,
) -> Option<Connection> {
    let stream = match acceptor.accept(BufReader::with_capacity(TLS_READ_AHEAD_BYTES, socket)).into_fallible().await {
        Ok(stream) => stream,
        Err((error, socket)) => {
            log(from, &causes::at_listener(&error)?);
            linger(socket).await;
            return None;
        }
    };
    let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
    match audience.admit(certificate.and_then(Role::in_certificate)) {
        Ok(role) => Some(Connection { io: Box::new(stream), caller: Caller { role: Some(role) } }),
        Err(status) => {
            turn_away(stream, from, status).await;
            None
        }
    }
}

fn log(from: &str, reason: &str) {
    warn!(%from, "refused a connection: {reason}");
}

/// Lets the other end close first. Closing on unread bytes resets the connection, and the last words are lost.
async fn linger(mut socket: impl Io) {
    let _ = socket.shutdown().await;
    let _ = tokio::io::copy(&mut socket, &mut tokio::io::sink()).await;
}

/// Answers every call with `status`, which any gRPC client can show to its user.
async fn turn_away(socket: impl Io, from: &str, status: Status) {
    log(from, status.message());
    let mut server = h2::server::Builder::new();
    server.max_header_list_size(REFUSED_HEADER_BYTES).max_concurrent_streams(REFUSED_STREAMS);
    let Ok(mut calls) = server.handshake::<_, &[u8]>(socket).await else { return };
    while let Some(Ok((_, mut call))) = calls.accept().await {
        let _ = call.send_response(status.clone().into_http(), true);
    }
}
