//! A radio's transmit port, which the bridge dials and reads.

use std::convert::Infallible;
use std::io::ErrorKind;
use std::time::Duration;

use bytes::Bytes;
use tokio::net::TcpStream;

use super::MAX_MESSAGE_SAMPLES;
use super::connection::Connection;
use super::zmtp::{MORE, Piece, WireError};
use crate::shared::Shared;
use crate::{Endpoint, Fault, Order, PortId, Role, Router, SAMPLE_BYTES};

/// As libzmq's own.
const REDIAL_PAUSE: Duration = Duration::from_millis(100);
/// srsRAN ignores a request unless it is empty, and GNU Radio reads it as the most items that it may send.
const REQUEST: &[u8] = &(1u32 << 20).to_ne_bytes();
/// A piece shorter than this is copied, so that it does not keep a whole buffer alive.
const SHORT_PIECE_BYTES: usize = 1024;

/// Stays connected to the port, and queues its samples.
pub(crate) async fn follow_transmitter(shared: &Shared, id: PortId, endpoint: &Endpoint) -> Infallible {
    let (direction, read_bytes) = (id.direction(), shared.lock().block_samples() * SAMPLE_BYTES);
    loop {
        shared.until(direction, |router| router.is_free(id).then_some(())).await;
        match dial(endpoint, read_bytes).await {
            Ok(Some(connection)) => {
                shared.update(direction, |router| router.connect(id));
                let Err(reason) = read(shared, id, connection).await;
                shared.update(direction, |router| router.disconnect(id, &reason.to_string()));
            }
            Ok(None) => shared.lock().fail(id, None),
            Err(problem) => shared.lock().fail(id, Some(problem.to_string())),
        }
        tokio::time::sleep(REDIAL_PAUSE).await;
    }
}

/// `None` if nothing listens.
async fn dial(endpoint: &Endpoint, read_bytes: usize) -> Result<Option<Connection>, WireError> {
    match TcpStream::connect((endpoint.host.as_str(), endpoint.port)).await {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => Ok(None),
        Err(error) => Err(error.into()),
        // TCP can connect a socket to itself, if the system happens to give it the very port that it dials.
        Ok(stream) if stream.local_addr()? == stream.peer_addr()? => Ok(stream.set_zero_linger().map(|()| None)?),
        Ok(stream) => Connection::open(stream, Role::Tx, read_bytes).await.map(Some),
    }
}

async fn read(shared: &Shared, id: PortId, mut connection: Connection) -> Result<Infallible, WireError> {
    let mut requests = usize::from(connection.has_requests);
    loop {
        while let Some(piece) = connection.piece() {
            // Asking as a reply begins lets the radio make the next one while this one is read.
            requests += usize::from(connection.has_requests && piece.is_first && piece.header.ends_message());
            if !piece.header.is_command() && piece.header.size > 0 {
                shared.update(id.direction(), |router| queue(router, id, piece));
            }
        }
        let order = shared.lock().order(id);
        match order {
            Order::Quit => return Err(WireError::Closed),
            Order::Close => connection.close().await,
            Order::Wait => {}
            Order::Read => {
                for _ in 0..std::mem::take(&mut requests) {
                    // After a failure there may still be samples to read, and the end shows there too.
                    let _ = connection.send(vec![MORE, 0], &[Bytes::from_static(REQUEST)]).await;
                }
            }
        }
        tokio::select! {
            biased;
            read = connection.fill(), if order != Order::Wait => read?,
            () = shared.until(id.direction(), |router| (router.order(id) != order).then_some(())) => {}
        }
    }
}

fn queue(router: &mut Router, id: PortId, Piece { header, is_first, bytes, .. }: Piece) {
    let is_partial = !header.size.is_multiple_of(SAMPLE_BYTES as u64);
    if is_first && header.size / SAMPLE_BYTES as u64 > MAX_MESSAGE_SAMPLES {
        router.fault(id, Fault::Oversized(header.size));
    }
    if is_first && is_partial {
        router.fault(id, Fault::Partial(header.size));
    }
    let samples = match bytes.len() {
        // Nobody can tell where its samples begin. Zeros keep the count, and with it the radio's timing.
        len if is_partial => vec![0; len / SAMPLE_BYTES * SAMPLE_BYTES].into(),
        ..SHORT_PIECE_BYTES => Bytes::copy_from_slice(&bytes),
        _ => bytes,
    };
    router.push(id, samples);
}
