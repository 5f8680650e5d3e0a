//! The gRPC services, which turn calls and streams into calls on the core.

use std::time::Duration;

use blindlink_node::serving::permit;
use blindlink_proto::Kind;
use blindlink_proto::duplex::{self, FromNode, ReadError, Reader, Replies};
use blindlink_proto::tls::Role;
use blindlink_proto::v1::operator_server::Operator;
use blindlink_proto::v1::{self, from_base_station, from_ue};
use tonic::{Code, Request, Response, Status};
use tracing::warn;

use crate::driver::{Handle, Outbox, Outgoing};
use crate::{Cell, Peer};

const CLOSED: &str = "it closed its stream";

/// What the cell does with a node's messages.
pub(crate) trait Incoming: FromNode<Answer: Outgoing> + Kind {
    type Hello: Send;
    const JOIN: fn(&mut Cell, Peer, Self::Hello);
    const RECEIVE: fn(&mut Cell, Peer, Self);
    fn into_hello(self) -> Option<Self::Hello>;
    fn claimed_role(hello: &Self::Hello) -> Role;
}

impl Incoming for v1::FromUe {
    type Hello = v1::UeHello;
    const JOIN: fn(&mut Cell, Peer, Self::Hello) = Cell::join_ue;
    const RECEIVE: fn(&mut Cell, Peer, Self) = Cell::receive_from_ue;

    fn into_hello(self) -> Option<Self::Hello> {
        if let Some(from_ue::Kind::Hello(hello)) = self.kind { Some(hello) } else { None }
    }

    fn claimed_role(hello: &Self::Hello) -> Role {
        Role::Ue(hello.id)
    }
}

impl Incoming for v1::FromBaseStation {
    type Hello = v1::BaseStationHello;
    const JOIN: fn(&mut Cell, Peer, Self::Hello) = Cell::join_base_station;
    const RECEIVE: fn(&mut Cell, Peer, Self) = Cell::receive_from_base_station;

    fn into_hello(self) -> Option<Self::Hello> {
        if let Some(from_base_station::Kind::Hello(hello)) = self.kind { Some(hello) } else { None }
    }

    fn claimed_role(_: &Self::Hello) -> Role {
        Role::BaseStation
    }
}

/// Why a stream could not be read, in words for both ends.
fn read_failure(error: ReadError) -> Status {
    match error {
        ReadError::Faulty(fault) => fault,
        ReadError::Ended(status) if status.code() == Code::Cancelled => Status::ok(CLOSED),
        // The transport ends a stream in the same way for both.
        ReadError::Ended(_) => Status::ok("its connection closed, or did not answer a keepalive"),
    }
}

#[derive(Clone)]
pub(crate) struct Services {
    pub driver: Handle,
    pub hello_timeout: Duration,
}

impl Services {
    async fn read_hello<T: Incoming>(&self, messages: &mut Reader<T>) -> Result<T::Hello, Status> {
        let silent = |_| Status::deadline_exceeded(format!("no hello came within {:?}", self.hello_timeout));
        let first_known = async {
            loop {
                match messages.message().await {
                    Ok(Some(message)) if !message.is_known() => {}
                    other => break other,
                }
            }
        };
        let first = tokio::time::timeout(self.hello_timeout, first_known).await.map_err(silent)?;
        let hello = first.map_err(read_failure)?.and_then(T::into_hello);
        hello.ok_or_else(|| Status::invalid_argument("no hello: it must be the first message"))
    }

    /// The service for the nodes that send `T`.
    pub fn for_nodes<T: Incoming>(self) -> duplex::Server<T> {
        duplex::Server::new(move |request| self.attach(request))
    }

    fn attach<T: Incoming>(&self, request: Request<Reader<T>>) -> Replies<T::Answer> {
        let (outbox, replies, mut closed) = Outbox::<T::Answer>::new();
        let proved = Role::of_caller(&request);
        let (services, peer, mut messages) = (self.clone(), self.driver.new_peer(), request.into_inner());
        tokio::spawn(async move {
            let hello = services.read_hello(&mut messages).await;
            let hello = match hello.and_then(|hello| permit(proved, T::claimed_role(&hello)).map(|()| hello)) {
                Ok(hello) => hello,
                Err(status) => {
                    warn!("refused a node: {}", status.message());
                    return outbox.close(status);
                }
            };
            let handle = services.driver;
            let joined = handle.tell(move |driver| {
                Outgoing::outboxes(driver).insert(peer, outbox);
                T::JOIN(&mut driver.cell, peer, hello);
            });
            joined.await;
            let status = loop {
                let next = tokio::select! {
                    next = messages.message() => next,
                    _ = &mut closed => return,
                };
                match next {
                    Ok(Some(message)) => handle.tell(move |driver| T::RECEIVE(&mut driver.cell, peer, message)).await,
                    Ok(None) => break Status::ok(CLOSED),
                    Err(error) => break read_failure(error),
                }
            };
            handle.tell(move |driver| driver.cell.leave(peer, status)).await;
        });
        Box::pin(replies)
    }
}

#[tonic::async_trait]
impl Operator for Services {
    type WatchStream = Replies<v1::Telemetry>;

    async fn get_status(&self, _: Request<v1::StatusRequest>) -> Result<Response<v1::CellStatus>, Status> {
        self.driver.ask(|driver| Ok(driver.cell.status())).await.map(Response::new)
    }

    async fn change(&self, request: Request<v1::ChangeRequest>) -> Result<Response<v1::ChangeReply>, Status> {
        self.driver.ask(|driver| driver.cell.change(request.into_inner())).await.map(Response::new)
    }

    async fn watch(&self, request: Request<v1::WatchRequest>) -> Result<Response<Self::WatchStream>, Status> {
        let (outbox, replies, _) = Outbox::<v1::Telemetry>::new();
        let peer = self.driver.new_peer();
        let watching = self.driver.ask(move |driver| {
            driver.cell.watch(peer, request.into_inner())?;
            Outgoing::outboxes(driver).insert(peer, outbox);
            Ok(())
        });
        watching.await?;
        Ok(Response::new(Box::pin(replies)))
    }
}
