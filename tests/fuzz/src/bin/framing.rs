//! The gRPC framing of the `Attach` calls, against tonic's own.
//!
//! The first two bytes give the sizes of the pieces in which a UE's stream arrives. Its blocks of samples are then
//! sent back, and tonic must read the same ones.

#![no_main]

use std::pin::pin;
use std::sync::mpsc;
use std::task::{Context, Poll, Waker};

use blindlink_proto::duplex::{FromNode, ReadError, Reader, Server};
use blindlink_proto::v1::{FromUe, ToUe, from_ue, to_ue};
use http_body::Frame;
use http_body_util::StreamBody;
use prost::Message;
use prost::bytes::Bytes;
use tonic::body::Body;
use tonic::codec::Codec;
use tonic::{Status, Streaming};
use tonic_prost::ProstCodec;
use tower::Service;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&[short, long], stream)) = bytes.split_first_chunk() else { return };
    let (mut rest, mut pieces) = (Bytes::copy_from_slice(stream), Vec::new());
    // Pieces are empty, or shorter than a prefix, or longer than the field that is sent on without a copy.
    let mut sizes = [usize::from(short), 1 + usize::from(long).pow(2)].into_iter().cycle();
    while !rest.is_empty() {
        pieces.push(rest.split_to(sizes.next().unwrap().min(rest.len())));
    }

    let expected = read_with_tonic::<FromUe>(body(vec![Bytes::copy_from_slice(stream)]));
    let blocks = expected.iter().filter_map(|message| match &message.kind {
        Some(from_ue::Kind::Samples(block)) => Some(ToUe { kind: Some(to_ue::Kind::Samples(block.clone())) }),
        _ => None,
    });
    let replies: Vec<ToUe> = blocks.collect();
    let (mut reader, response) = call(body(pieces), replies.clone());

    let mut read = Vec::new();
    let end = loop {
        match now(reader.message()) {
            Ok(Some(message)) => read.push(message),
            end => break end,
        }
    };
    assert_eq!(encoded(&read), encoded(&expected));
    match end {
        Ok(_) => assert_eq!(bytes_of_messages(stream, read.len()), stream.len(), "a fault passed for a clean end"),
        Err(ReadError::Faulty(_)) => assert!(bytes_of_messages(stream, read.len()) < stream.len()),
        Err(ReadError::Ended(status)) => panic!("nobody ended the call with {status}"),
    }
    assert_eq!(encoded(&read_with_tonic::<ToUe>(response)), encoded(&replies));
});

/// Makes a call in memory. Returns what the emulator would read from, and the body that carries its `replies`.
fn call(request: Body, replies: Vec<ToUe>) -> (Reader<FromUe>, Body) {
    let (hand_over, readers) = mpsc::channel();
    let mut server = Server::<FromUe>::new(move |request| {
        hand_over.send(request.into_inner()).unwrap();
        Box::pin(tokio_stream::iter(replies.clone().into_iter().map(Ok)))
    });
    let request = http::Request::post(format!("/{}/Attach", FromUe::SERVICE)).body(request).unwrap();
    let Ok(response) = now(server.call(request));
    (readers.try_recv().unwrap(), response.into_body())
}

fn body(pieces: Vec<Bytes>) -> Body {
    Body::new(StreamBody::new(tokio_stream::iter(pieces.into_iter().map(|piece| Ok::<_, Status>(Frame::data(piece))))))
}

/// The messages up to the end, or to the first fault.
fn read_with_tonic<T: Message + Default + 'static>(body: Body) -> Vec<T> {
    let mut messages = Streaming::new_request(ProstCodec::<T, T>::new().decoder(), body, None, None);
    std::iter::from_fn(|| now(messages.message()).ok()?).collect()
}

/// The bytes that the first `count` messages take up, with their prefixes.
fn bytes_of_messages(stream: &[u8], count: usize) -> usize {
    (0..count).fold(0, |at, _| at + 5 + u32::from_be_bytes(*stream[at + 1..].first_chunk().unwrap()) as usize)
}

/// Messages are compared as bytes, since a NaN differs from itself.
fn encoded(messages: &[impl Message]) -> Vec<Vec<u8>> {
    messages.iter().map(Message::encode_to_vec).collect()
}

/// Runs a future whose input is all there.
fn now<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}
