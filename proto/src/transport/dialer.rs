//! The dialling end.

use std::error::Error;
use std::io;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::{TcpStream, UnixStream};
use tokio::time::timeout;
use tonic::Status;
use tonic::transport::{Channel, Endpoint};

use super::connection::{Io, widened};
use super::{
    CONNECTION_WINDOW_BYTES, HANDSHAKE_TIMEOUT, HTTP2_FRAME_BYTES, KEEPALIVE_INTERVAL, KEEPALIVE_TIMEOUT,
    TLS_READ_AHEAD_BYTES, WINDOW_BYTES, explain,
};
use crate::Address;
use crate::tls::{Credentials, Role, causes};

/// Short, so that a node whose network returns does not sit out the kernel's own backoff.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);

/// How to reach one of the emulator's listeners.
#[derive(Clone, Debug)]
pub struct Dialer {
    address: Address,
    credentials: Option<Credentials>,
}

impl Dialer {
    /// For a listener without TLS.
    pub fn new(address: Address) -> Self {
        Self { address, credentials: None }
    }

    /// With credentials it uses mutual TLS, and accepts only the emulator of the same cell.
    pub fn with_tls(self, credentials: impl Into<Option<Credentials>>) -> Self {
        Self { credentials: credentials.into(), ..self }
    }

    /// The listener's address.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Connects once. The error is `Unauthenticated` where one end refused the other, and otherwise `Unavailable`.
    pub async fn dial(&self) -> Result<Channel, Status> {
        let authority = match &self.address {
            Address::Tcp(..) => self.address.to_string(),
            Address::Unix(_) => "localhost".into(),
        };
        let endpoint = Endpoint::from_shared(format!("http://{authority}"))
            .map_err(|error| Status::unavailable(explain(&error)))?
            .max_frame_size(HTTP2_FRAME_BYTES)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .http2_keep_alive_interval(KEEPALIVE_INTERVAL)
            .keep_alive_timeout(KEEPALIVE_TIMEOUT);
        let dialer = self.clone();
        let connector = tower::service_fn(move |_| dialer.clone().connect());
        endpoint.connect_with_connector(connector).await.map_err(|error| {
            let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
            let own = causes.find_map(|cause| cause.downcast_ref::<Status>());
            own.cloned().unwrap_or_else(|| Status::unavailable(explain(&error)))
        })
    }

    async fn connect(self) -> Result<TokioIo<Box<dyn Io>>, Status> {
        let silent = |limit| Status::unavailable(format!("no answer came in {limit:?}"));
        let failed = |error: io::Error| {
            causes::at_dialer(&error).map_or_else(|| Status::unavailable(error.to_string()), Status::unauthenticated)
        };
        let opened = timeout(CONNECT_TIMEOUT, open(&self.address)).await;
        let socket = opened.map_err(|_| silent(CONNECT_TIMEOUT))?.map_err(failed)?;
        let Some(credentials) = &self.credentials else { return Ok(TokioIo::new(socket)) };
        let secured = timeout(HANDSHAKE_TIMEOUT, secure(socket, credentials)).await;
        secured.map_err(|_| silent(HANDSHAKE_TIMEOUT))?.map(TokioIo::new).map_err(failed)
    }
}

async fn open(address: &Address) -> io::Result<Box<dyn Io>> {
    match address {
        Address::Tcp(host, port) => {
            let socket = TcpStream::connect((host.as_str(), *port)).await?;
            socket.set_nodelay(true)?;
            Ok(Box::new(socket))
        }
        Address::Unix(path) => Ok(widened(UnixStream::connect(path).await?)),
    }
}

async fn secure(socket: Box<dyn Io>, credentials: &Credentials) -> io::Result<Box<dyn Io>> {
    let socket = BufReader::with_capacity(TLS_READ_AHEAD_BYTES, socket);
    let mut stream = credentials.connector().connect(Role::Emulator.server_name(), socket).await?;
    // In TLS 1.3 the verdict on our certificate comes after the handshake: an alert, or else HTTP/2's first frame.
    stream.fill_buf().await?;
    Ok(Box::new(stream))
}
