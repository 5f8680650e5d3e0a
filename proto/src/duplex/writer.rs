//! Messages as the body of a call.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll};

use http::HeaderMap;
use http_body::Frame;
use prost::Message;
use prost::bytes::buf::UninitSlice;
use prost::bytes::{Buf, BufMut, Bytes, BytesMut};
use tonic::Status;

use super::{PREFIX_BYTES, Replies};

/// Less than this is cheaper to copy than to send as an HTTP/2 frame of its own.
const LARGE_BYTES: usize = 16 << 10;

/// A buffer that keeps a large field as a piece of its own, without copying it.
#[derive(Default)]
struct Pieces {
    closed: VecDeque<Bytes>,
    open: BytesMut,
}

impl Pieces {
    fn add(&mut self, message: &impl Message) {
        let len = message.encoded_len();
        self.open.reserve(PREFIX_BYTES + if len < LARGE_BYTES { len } else { 64 });
        self.put_u8(0);
        self.put_u32(len as u32);
        message.encode(self).expect("the buffer grows");
    }

    fn is_full(&self) -> bool {
        !self.closed.is_empty() || self.open.len() >= LARGE_BYTES
    }

    fn next(&mut self) -> Option<Bytes> {
        self.closed.pop_front().or_else(|| (!self.open.is_empty()).then(|| self.open.split().freeze()))
    }
}

#[expect(unsafe_code, reason = "prost writes only to a `BufMut`")]
// SAFETY: the three methods that the trait's contract is about all pass straight on to one `BytesMut`.
unsafe impl BufMut for Pieces {
    fn remaining_mut(&self) -> usize {
        self.open.remaining_mut()
    }

    fn chunk_mut(&mut self) -> &mut UninitSlice {
        self.open.chunk_mut()
    }

    unsafe fn advance_mut(&mut self, count: usize) {
        // SAFETY: the caller has filled `count` bytes of `chunk_mut`, which is `open`'s.
        unsafe { self.open.advance_mut(count) }
    }

    fn put<T: Buf>(&mut self, mut field: T) {
        if field.remaining() < LARGE_BYTES {
            return self.open.put(field);
        }
        self.closed.extend([self.open.split().freeze(), field.copy_to_bytes(field.remaining())]);
    }
}

pub(super) struct Writer<T> {
    /// `None` once they have ended.
    messages: Option<Replies<T>>,
    pieces: Pieces,
    /// What a response ends with. A request has none.
    status: Option<Status>,
}

impl<T> Writer<T> {
    pub fn request(messages: Replies<T>) -> Self {
        Self { messages: Some(messages), pieces: Pieces::default(), status: None }
    }

    pub fn response(messages: Replies<T>) -> Self {
        Self { status: Some(Status::ok("")), ..Self::request(messages) }
    }
}

impl<T: Message> http_body::Body for Writer<T> {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Self { messages, pieces, status } = self.get_mut();
        while !pieces.is_full()
            && let Some(Poll::Ready(next)) = messages.as_mut().map(|messages| messages.as_mut().poll_next(cx))
        {
            match next {
                Some(Ok(message)) => pieces.add(&message),
                Some(Err(failure)) => (*messages, *status) = (None, Some(failure)),
                None => *messages = None,
            }
        }
        match pieces.next() {
            Some(piece) => Poll::Ready(Some(Ok(Frame::data(piece)))),
            None if messages.is_some() => Poll::Pending,
            None => Poll::Ready(status.take().map(|status| {
                let mut trailers = HeaderMap::new();
                status.add_header(&mut trailers).map(|()| Frame::trailers(trailers))
            })),
        }
    }
}
