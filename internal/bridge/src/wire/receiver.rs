//! A radio's receive port, which the bridge binds and serves.

use std::convert::Infallible;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::connection::{Connection, SHORT_BYTES};
use super::zmtp::{self, MORE, WireError};
use crate::shared::Shared;
use crate::{PortId, Role};

/// Every known radio takes a message of this many samples.
const REPLY_SAMPLES: usize = 1 << 16;
/// Accepting fails when descriptors run out, and trying again at once would spin.
const ACCEPT_PAUSE: Duration = Duration::from_millis(500);
/// A connection that never greets keeps no radio out: beyond this many, they are all closed.
const MAX_HANDSHAKES: usize = 4;

/// Serves one radio after another. One that comes while the port is taken waits for its turn.
pub(crate) async fn serve_receiver(shared: &Shared, id: PortId, listener: TcpListener) -> Infallible {
    let (greeted, mut radios) = mpsc::channel(1);
    let serve_each = async {
        loop {
            let connection = radios.recv().await.expect("the listener never ends");
            shared.update(id.direction(), |router| router.connect(id));
            let Err(reason) = serve(shared, id, connection).await;
            shared.update(id.direction(), |router| router.disconnect(id, &reason.to_string()));
        }
    };
    tokio::select! {
        never = accept(shared, id, listener, greeted) => never,
        never = serve_each => never,
    }
}

async fn accept(shared: &Shared, id: PortId, listener: TcpListener, greeted: mpsc::Sender<Connection>) -> Infallible {
    let mut handshakes = JoinSet::new();
    loop {
        tokio::select! {
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => {
                    if handshakes.len() >= MAX_HANDSHAKES {
                        handshakes = JoinSet::new();
                    }
                    handshakes.spawn(Connection::open(stream, Role::Rx, SHORT_BYTES));
                }
                Err(error) => {
                    shared.lock().fail(id, Some(format!("cannot accept a connection: {error}")));
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            },
            Some(Ok(opened)) = handshakes.join_next() => match opened {
                Ok(connection) => {
                    shared.lock().announce(id);
                    let _ = greeted.send(connection).await;
                }
                Err(problem) => shared.lock().fail(id, Some(problem.to_string())),
            },
        }
    }
}

async fn serve(shared: &Shared, id: PortId, mut connection: Connection) -> Result<Infallible, WireError> {
    // A reply starts with the frames that came before its request's last.
    let mut envelope = Vec::new();
    let mut wanted = (!connection.has_requests).then_some(REPLY_SAMPLES);
    loop {
        // Reading goes on while samples are awaited, since that is how the radio's end shows.
        tokio::select! {
            biased;
            frame = connection.short_frame() => match frame? {
                (header, _) if header.is_command() => {}
                (_, _) if wanted.is_some() || envelope.len() > SHORT_BYTES => return Err(WireError::TooLong),
                (header, request) if header.ends_message() => wanted = Some(samples_wanted(&request)),
                (_, frame) => {
                    zmtp::put_header(MORE, frame.len(), &mut envelope);
                    envelope.extend(frame);
                }
            },
            pieces = shared.until(id.direction(), |router| router.pop(id, wanted?)), if wanted.is_some() => {
                connection.send(std::mem::take(&mut envelope), &pieces).await?;
                wanted = wanted.filter(|_| !connection.has_requests);
            }
        }
    }
}

/// GNU Radio asks for a number of samples, and srsRAN sends one byte that means nothing.
fn samples_wanted(request: &[u8]) -> usize {
    let count = request.try_into().map_or(0, u32::from_ne_bytes) as usize;
    if count == 0 { REPLY_SAMPLES } else { count.min(REPLY_SAMPLES) }
}
