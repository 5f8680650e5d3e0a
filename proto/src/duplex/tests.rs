//! The framing, against prost's own encoding. The program's tests attach with tonic's and Python's clients.

use std::collections::VecDeque;
use std::task::Waker;

use http_body::{Body as _, Frame};
use prost::bytes::Bytes;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use tonic::Code;

use super::*;
use crate::v1::to_ue::Kind;

struct Chunks(VecDeque<Bytes>);

impl http_body::Body for Chunks {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        Poll::Ready(self.0.pop_front().map(|chunk| Ok(Frame::data(chunk))))
    }
}

fn messages(rng: &mut StdRng) -> Vec<v1::ToUe> {
    let message = |frame| match rng.random_range(0..4) {
        0 => v1::ToUe::default(),
        1 => Kind::Grant(v1::Grant { frame }).into(),
        _ => {
            let data: Vec<u8> = (0..rng.random_range(0..40_000)).map(|_| rng.random()).collect();
            Kind::Samples(v1::Samples { frame, scale: 0.5, data: data.into(), ..Default::default() }).into()
        }
    };
    (0..60).map(message).collect()
}

fn framed(message: &v1::ToUe) -> Vec<u8> {
    [&[0][..], &(message.encoded_len() as u32).to_be_bytes(), &message.encode_to_vec()].concat()
}

fn writer(messages: &[v1::ToUe], end: Option<Status>) -> Writer<v1::ToUe> {
    let items: Vec<_> = messages.iter().cloned().map(Ok).chain(end.map(Err)).collect();
    Writer::response(Box::pin(tokio_stream::iter(items)))
}

async fn read_all(body: Body) -> (Vec<v1::ToUe>, Option<ReadError>) {
    let (mut reader, mut messages) = (Reader::new(body), Vec::new());
    loop {
        match reader.message().await {
            Ok(Some(message)) => messages.push(message),
            end => return (messages, end.err()),
        }
    }
}

#[test]
fn the_bytes_are_those_of_prost() {
    let messages = messages(&mut StdRng::seed_from_u64(1));
    let (mut writer, mut written) = (writer(&messages, None), Vec::new());
    loop {
        match Pin::new(&mut writer).poll_frame(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Some(frame)) => written.extend(frame.unwrap().into_data().unwrap_or_default()),
            Poll::Ready(None) => break,
            Poll::Pending => {}
        }
    }
    assert!(written == messages.iter().flat_map(framed).collect::<Vec<_>>());
}

#[tokio::test]
async fn messages_survive_any_cutting() {
    let mut rng = StdRng::seed_from_u64(2);
    for longest in [4, 300, 100_000] {
        let messages = messages(&mut rng);
        let (mut bytes, mut chunks) = (messages.iter().flat_map(framed).collect::<Bytes>(), VecDeque::new());
        while !bytes.is_empty() {
            chunks.push_back(bytes.split_to(rng.random_range(0..longest).min(bytes.len())));
        }
        let (read, failure) = read_all(Body::new(Chunks(chunks))).await;
        assert!(read == messages && failure.is_none(), "{longest}: {failure:?}");
    }
}

#[tokio::test]
async fn a_large_block_is_never_copied_and_the_status_follows_it() {
    let data = Bytes::from(vec![7; 100_000]);
    let sent = [Kind::Samples(v1::Samples { data: data.clone(), ..Default::default() }).into()];
    let (read, failure) = read_all(Body::new(writer(&sent, Some(Status::aborted("é 100%"))))).await;
    let [v1::ToUe { kind: Some(Kind::Samples(block)) }] = &read[..] else { panic!("one block was sent") };
    assert_eq!(block.data.as_ptr_range(), data.as_ptr_range());
    let Some(ReadError::Ended(status)) = failure else { panic!("{failure:?}") };
    assert_eq!((status.code(), status.message()), (Code::Aborted, "é 100%"));
}

#[tokio::test]
async fn what_is_no_message_is_named() {
    let cases: [(&[u8], _, _); 5] = [
        (&[1, 0, 0, 0, 0], Code::Unimplemented, "compressed"),
        (&[0, 0, 0x40, 0, 1], Code::ResourceExhausted, "oversized"),
        (&[0, 0, 0, 0, 1, 0xff], Code::InvalidArgument, "malformed"),
        (&[0, 0, 0, 0, 2, 8], Code::InvalidArgument, "inside a message"),
        (&[0, 0], Code::InvalidArgument, "inside a message"),
    ];
    for (bytes, code, cause) in cases {
        let (_, failure) = read_all(Body::new(Chunks([Bytes::from_static(bytes)].into()))).await;
        let Some(ReadError::Faulty(status)) = failure else { panic!("{cause}: {failure:?}") };
        assert!(status.code() == code && status.message().contains(cause), "{status}");
    }
}

#[test]
fn a_status_with_garbled_details_is_still_read() {
    let headers = [(Status::GRPC_STATUS, "10"), (Status::GRPC_STATUS_DETAILS, "!")];
    let status = status_in(headers.into_iter().map(|(name, text)| (name, HeaderValue::from_static(text))).collect());
    assert_eq!(status.unwrap().code(), Code::Aborted);
}
