//! The body of a call as messages.

use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::Pin;

use http_body::Body as _;
use prost::Message;
use prost::bytes::{Buf, Bytes, BytesMut};
use tonic::body::Body;
use tonic::{Code, Status};

use super::{PREFIX_BYTES, status_in};

/// gRPC's usual limit.
const MAX_MESSAGE_BYTES: usize = 4 << 20;

/// Why a stream cannot be read any further.
#[derive(Debug)]
pub enum ReadError {
    /// The other end sent something that is no message.
    Faulty(Status),
    /// The other end, or the transport, has ended the call with this status.
    Ended(Status),
}

/// The messages that come in on a call.
pub struct Reader<T> {
    body: Body,
    /// The start of the next message, from its prefix on, and what has come after that.
    begun: BytesMut,
    chunk: Bytes,
    message: PhantomData<fn() -> T>,
}

impl<T: Message + Default> Reader<T> {
    pub(super) fn new(body: Body) -> Self {
        Self { body, begun: BytesMut::new(), chunk: Bytes::new(), message: PhantomData }
    }

    /// The next message, or `None` at a clean end. Nothing is lost if the future is dropped.
    pub async fn message(&mut self) -> Result<Option<T>, ReadError> {
        loop {
            if let Some(message) = self.decode().map_err(ReadError::Faulty)? {
                return Ok(Some(message));
            }
            let frame = poll_fn(|cx| Pin::new(&mut self.body).poll_frame(cx)).await;
            let trailers = match frame.transpose().map_err(ReadError::Ended)?.map(http_body::Frame::into_data) {
                Some(Ok(chunk)) => {
                    self.chunk = chunk;
                    continue;
                }
                Some(Err(frame)) => frame.into_trailers().ok(),
                None => None,
            };
            return match trailers.and_then(status_in) {
                Some(status) if status.code() != Code::Ok => Err(ReadError::Ended(status)),
                _ if self.begun.is_empty() => Ok(None),
                _ => Err(ReadError::Faulty(Status::invalid_argument("the stream ended inside a message"))),
            };
        }
    }

    /// `None` leaves `chunk` empty.
    fn decode(&mut self) -> Result<Option<T>, Status> {
        self.keep(PREFIX_BYTES.saturating_sub(self.begun.len()));
        let Some(&[is_compressed, a, b, c, d]) = self.begun.first_chunk() else { return Ok(None) };
        let len = u32::from_be_bytes([a, b, c, d]) as usize;
        if is_compressed != 0 {
            return Err(Status::unimplemented("a compressed message came: turn compression off"));
        }
        if len > MAX_MESSAGE_BYTES {
            let text = format!("an oversized message came: {len} bytes, where the limit is {MAX_MESSAGE_BYTES}");
            return Err(Status::resource_exhausted(text));
        }
        let missing = PREFIX_BYTES + len - self.begun.len();
        if self.chunk.len() < missing {
            self.keep(missing);
            return Ok(None);
        }
        // A field that lies whole within `chunk` is shared with it.
        let decoded = T::decode(self.begun[PREFIX_BYTES..].chain(self.chunk.split_to(missing)));
        self.begun.clear();
        decoded.map(Some).map_err(|error| Status::invalid_argument(format!("a malformed message came: {error}")))
    }

    /// Moves up to `count` bytes from `chunk` to `begun`.
    fn keep(&mut self, count: usize) {
        self.begun.extend_from_slice(&self.chunk.split_to(count.min(self.chunk.len())));
    }
}
