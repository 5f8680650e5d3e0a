//! The operator's connection to an emulator.

use std::ops::ControlFlow;
use std::time::Duration;

use blindlink_proto::Address;
use blindlink_proto::transport::{Dialer, explain};
use blindlink_proto::v1::operator_client::OperatorClient;
use blindlink_proto::v1::{CellStatus, ChangeRequest, StatusRequest, Telemetry, WatchRequest};
use tonic::transport::Channel;
use tonic::{Code, Response, Streaming};

use crate::follower::{Follower, Frame};
use crate::{Error, Status};

/// A script must not hang on an emulator that is frozen, or on something else that holds the port.
const PATIENCE: Duration = Duration::from_secs(10);

/// The status of the cell at `air`.
pub async fn status(air: &Dialer) -> Result<Status, Error> {
    ask(air, async |client| client.status().await).await.map(Status::from)
}

/// Changes the cell at `air`, and returns the first frame that has the change.
pub async fn change(air: &Dialer, change: ChangeRequest) -> Result<u64, Error> {
    let call = async |client: Client| {
        // An older emulator would say nothing of a field that it does not know.
        if !change.path_loss_db.is_empty() && client.status().await?.bridge.is_none() {
            return Err(Error::ChangeRefused("only a bridge changes `path-loss-db` as it runs".into()));
        }
        client.change(change).await
    };
    ask(air, call).await
}

async fn ask<T>(air: &Dialer, call: impl AsyncFnOnce(Client) -> Result<T, Error>) -> Result<T, Error> {
    let answer = tokio::time::timeout(PATIENCE, async { call(Client::dial(air).await?).await }).await;
    let reason = format!("no answer came in {PATIENCE:?}");
    answer.unwrap_or(Err(Error::Unreachable { address: air.address().clone(), reason }))
}

fn failure(address: &Address, status: &tonic::Status) -> Error {
    let address = address.clone();
    match status.code() {
        Code::Unauthenticated | Code::PermissionDenied => Error::Denied { address, reason: status.message().into() },
        Code::InvalidArgument => Error::ChangeRefused(status.message().into()),
        Code::Unimplemented => Error::WrongListener(address),
        _ => Error::Unreachable { address, reason: explain(status) },
    }
}

#[derive(Clone)]
pub(crate) struct Client {
    address: Address,
    grpc: OperatorClient<Channel>,
}

impl Client {
    pub async fn dial(air: &Dialer) -> Result<Self, Error> {
        let channel = air.dial().await.map_err(|status| failure(air.address(), &status))?;
        Ok(Self { address: air.address().clone(), grpc: OperatorClient::new(channel) })
    }

    pub async fn status(&self) -> Result<CellStatus, Error> {
        self.reply(self.grpc.clone().get_status(StatusRequest {}).await)
    }

    pub async fn change(&self, change: ChangeRequest) -> Result<u64, Error> {
        // An emulator of 0.1.0 would accept the change, and pass over the field.
        if change.predict.is_some() && !self.status().await?.can_predict {
            let reason =
                "no base station offers to predict: start one, of this release, with an emulator of this release";
            return Err(Error::ChangeRefused(reason.into()));
        }
        Ok(self.reply(self.grpc.clone().change(change).await)?.frame)
    }

    /// With `every_frame` the cell waits for this watcher. Otherwise it leaves frames out, and shows their channel.
    pub async fn watch(&self, every_frame: bool) -> Result<Frames, Error> {
        let telemetry =
            self.reply(self.grpc.clone().watch(WatchRequest { every_frame, impulse_responses: true }).await)?;
        Ok(Frames { address: self.address.clone(), telemetry, follower: Follower::new(!every_frame) })
    }

    fn reply<T>(&self, reply: Result<Response<T>, tonic::Status>) -> Result<T, Error> {
        reply.map(Response::into_inner).map_err(|status| failure(&self.address, &status))
    }
}

/// A cell's finished frames, in order.
pub(crate) struct Frames {
    address: Address,
    telemetry: Streaming<Telemetry>,
    follower: Follower,
}

impl Frames {
    /// Gives each to `take` until that breaks. None is lost if the wait is cancelled.
    pub async fn follow<B>(&mut self, mut take: impl FnMut(Frame) -> ControlFlow<B>) -> Result<B, Error> {
        loop {
            let batch = self.telemetry.message().await;
            let batch = batch.and_then(|batch| batch.ok_or_else(|| tonic::Status::unavailable("it has stopped")));
            for event in batch.map_err(|status| failure(&self.address, &status))?.events {
                if let Some(ControlFlow::Break(end)) = self.follower.event(event)?.map(&mut take) {
                    return Ok(end);
                }
            }
        }
    }
}
