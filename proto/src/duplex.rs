//! Both ends of the `Attach` calls. The wire is ordinary gRPC.
//!
//! Tonic's codec copies each message into a buffer as it leaves, and into another as it arrives. Here a block of
//! samples goes to the socket from where it was cut, and is decoded where the socket put it.

mod reader;
mod writer;

use std::convert::Infallible;
use std::future::{Ready, ready};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http::header::{CONTENT_TYPE, TE};
use http::{HeaderMap, HeaderValue, StatusCode};
use prost::Message;
use tokio_stream::{Stream, StreamExt};
use tonic::body::Body;
use tonic::server::NamedService;
use tonic::transport::Channel;
use tonic::{Request, Status};
use tower::{Service, ServiceExt};

pub use self::reader::{ReadError, Reader};
use self::writer::Writer;
use crate::transport::explain;
use crate::v1;

/// Before each message: a byte that says whether it is compressed, and its length.
const PREFIX_BYTES: usize = 5;
const GRPC: HeaderValue = HeaderValue::from_static("application/grpc");

/// What the emulator sends on one call. An error ends the call with that status.
pub type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// A message of a node's stream to the emulator.
pub trait FromNode: Message + Default + 'static {
    /// The service that takes it.
    const SERVICE: &str;
    /// A message of the stream the other way.
    type Answer: Message + Default + 'static;
}

impl FromNode for v1::FromUe {
    const SERVICE: &str = v1::ue_air_server::SERVICE_NAME;
    type Answer = v1::ToUe;
}

impl FromNode for v1::FromBaseStation {
    const SERVICE: &str = v1::base_station_air_server::SERVICE_NAME;
    type Answer = v1::ToBaseStation;
}

fn path<T: FromNode>() -> String {
    format!("/{}/Attach", T::SERVICE)
}

fn status_in(mut headers: HeaderMap) -> Option<Status> {
    // We have no use for the details, and tonic panics if they are not base64.
    headers.remove(Status::GRPC_STATUS_DETAILS);
    Status::from_header_map(&headers)
}

/// Makes a node's call.
pub async fn attach<T: FromNode>(
    channel: Channel,
    sent: impl Stream<Item = T> + Send + 'static,
) -> Result<Reader<T::Answer>, Status> {
    let request = http::Request::post(path::<T>()).header(CONTENT_TYPE, GRPC).header(TE, "trailers");
    let request = request.body(Body::new(Writer::request(Box::pin(sent.map(Ok))))).expect("the path is a URI");
    let response = channel.oneshot(request).await.map_err(|error| Status::unavailable(explain(&error)))?;
    match (status_in(response.headers().clone()), response.status()) {
        (Some(refusal), _) => Err(refusal),
        (None, StatusCode::OK) => Ok(Reader::new(response.into_body())),
        (None, StatusCode::NOT_FOUND) => Err(Status::unimplemented("")),
        (None, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) => {
            Err(Status::permission_denied(format!("it answered with HTTP status {}", response.status())))
        }
        (None, other) => Err(Status::unavailable(format!("it answered with HTTP status {other}"))),
    }
}

type Answerer<T> = dyn Fn(Request<Reader<T>>) -> Replies<<T as FromNode>::Answer> + Send + Sync;

/// The service that takes nodes' calls.
pub struct Server<T: FromNode>(Arc<Answerer<T>>);

impl<T: FromNode> Server<T> {
    /// The response's headers leave at once, for some clients send nothing until they have them.
    pub fn new(answer: impl Fn(Request<Reader<T>>) -> Replies<T::Answer> + Send + Sync + 'static) -> Self {
        Self(Arc::new(answer))
    }
}

impl<T: FromNode> Clone for Server<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: FromNode> NamedService for Server<T> {
    const NAME: &str = T::SERVICE;
}

impl<T: FromNode> Service<http::Request<Body>> for Server<T> {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = Ready<Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        if request.uri().path() != path::<T>() {
            return ready(Ok(Status::unimplemented("").into_http()));
        }
        let replies = (self.0)(Request::from_http(request.map(Reader::new)));
        let mut response = http::Response::new(Body::new(Writer::response(replies)));
        response.headers_mut().insert(CONTENT_TYPE, GRPC);
        ready(Ok(response))
    }
}

#[cfg(test)]
mod tests;
