//! The listening end.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, io};

use tokio::net::{TcpListener, UnixListener, UnixStream};
use tokio::sync::mpsc;
use tokio::task::AbortHandle;
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::service::Routes;
use tonic::transport::Server;

use super::admission::{Admission, Audience};
use super::connection::{Connection, Io, widened};
use super::{CONNECTION_WINDOW_BYTES, HANDSHAKE_TIMEOUT, HTTP2_FRAME_BYTES, KEEPALIVE_INTERVAL, WINDOW_BYTES};
use crate::Address;
use crate::tls::Credentials;

/// An operator's tools need a few at once, and a node one.
const STREAMS_PER_CONNECTION: u32 = 32;
/// Connections that wait for admission, which is more than a full cell. The oldest makes room, so idle ones keep no node out.
const MAX_HANDSHAKES: usize = 64;
/// Accepting fails when descriptors run out, and trying again at once would spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(500);

/// A bound socket that is not served yet.
pub struct Listener {
    address: Address,
    socket: Socket,
    admission: Admission,
}

enum Socket {
    Tcp(TcpListener),
    Unix(UnixListener, SocketFile),
}

/// Removes a Unix socket's file when its listener ends.
struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

/// Removes the socket of a listener that was killed. Anything else at the path stays.
async fn remove_dead_socket(path: &Path) -> io::Result<()> {
    let is_socket = path.symlink_metadata().is_ok_and(|file| file.file_type().is_socket());
    if is_socket && UnixStream::connect(path).await.is_err_and(|e| e.kind() == io::ErrorKind::ConnectionRefused) {
        std::fs::remove_file(path)?;
    }
    Ok(())
}

impl Socket {
    /// The next connection, and where it is from.
    async fn accept(&self) -> io::Result<(Box<dyn Io>, String)> {
        match self {
            Self::Tcp(listener) => {
                let (socket, from) = listener.accept().await?;
                // This fails only on a connection that has ended, which the first read shows.
                let _ = socket.set_nodelay(true);
                Ok((Box::new(socket), from.to_string()))
            }
            Self::Unix(listener, file) => Ok((widened(listener.accept().await?.0), file.0.display().to_string())),
        }
    }
}

impl Listener {
    /// Takes the address.
    pub async fn bind(address: &Address) -> io::Result<Self> {
        let (address, socket) = match address {
            Address::Tcp(host, port) => {
                let listener = TcpListener::bind((host.as_str(), *port)).await?;
                (listener.local_addr()?.into(), Socket::Tcp(listener))
            }
            Address::Unix(path) => {
                remove_dead_socket(path).await?;
                (address.clone(), Socket::Unix(UnixListener::bind(path)?, SocketFile(path.clone())))
            }
        };
        Ok(Self { address, socket, admission: Admission::Open })
    }

    /// Lets in only those of `audience` that hold a certificate of this cell.
    pub fn require_tls(&mut self, credentials: &Credentials, audience: Audience) {
        self.admission = Admission::tls(credentials, audience);
    }

    /// The address, with the port that was taken.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Serves `routes` for as long as the future is polled. A peer may be silent for `keepalive_timeout`.
    pub async fn serve(self, routes: Routes, keepalive_timeout: Duration) -> Result<(), tonic::transport::Error> {
        let server = Server::builder()
            .max_frame_size(HTTP2_FRAME_BYTES)
            .initial_stream_window_size(WINDOW_BYTES)
            .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
            .max_concurrent_streams(STREAMS_PER_CONNECTION)
            .http2_keepalive_interval(Some(KEEPALIVE_INTERVAL))
            .http2_keepalive_timeout(Some(keepalive_timeout));
        let (admitted, incoming) = mpsc::channel(MAX_HANDSHAKES);
        tokio::select! {
            ended = server.serve_with_incoming(routes, ReceiverStream::new(incoming)) => ended,
            never = self.accept_all(admitted) => match never {},
        }
    }

    async fn accept_all(&self, admitted: mpsc::Sender<Result<Connection, Infallible>>) -> Infallible {
        let mut handshakes = VecDeque::<AbortHandle>::new();
        loop {
            let (socket, from) = match self.socket.accept().await {
                Ok(accepted) => accepted,
                Err(error) => {
                    tracing::warn!(address = %self.address, "cannot accept a connection: {error}");
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    continue;
                }
            };
            handshakes.retain(|handshake| !handshake.is_finished());
            if handshakes.len() == MAX_HANDSHAKES {
                handshakes.pop_front().inspect(|oldest| oldest.abort());
            }
            let (admission, admitted) = (self.admission.clone(), admitted.clone());
            let handshake = tokio::spawn(async move {
                if let Ok(Some(connection)) = timeout(HANDSHAKE_TIMEOUT, admission.pass(socket, &from)).await {
                    let _ = admitted.send(Ok(connection)).await;
                }
            });
            handshakes.push_back(handshake.abort_handle());
            // Otherwise a burst of connections would push each other out before any had been looked at.
            tokio::task::yield_now().await;
        }
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listener").field("address", &self.address).finish_non_exhaustive()
    }
}
