//! The operator's service, as a bridge offers it.

use std::sync::Arc;

use blindlink_proto::duplex::Replies;
use blindlink_proto::v1;
use blindlink_proto::v1::operator_server::Operator;
use tonic::{Request, Response, Status};

use crate::Direction;
use crate::shared::Shared;

pub(crate) struct Service(pub Arc<Shared>);

#[tonic::async_trait]
impl Operator for Service {
    type WatchStream = Replies<v1::Telemetry>;

    async fn get_status(&self, _: Request<v1::StatusRequest>) -> Result<Response<v1::CellStatus>, Status> {
        let bridge = self.0.lock().status();
        let (next_frame, paused) = (bridge.next_frame, bridge.paused);
        Ok(Response::new(v1::CellStatus { next_frame, paused, bridge: Some(bridge), ..Default::default() }))
    }

    async fn change(&self, request: Request<v1::ChangeRequest>) -> Result<Response<v1::ChangeReply>, Status> {
        match self.0.update(Direction::Downlink, |router| router.change(request.into_inner())) {
            Ok(frame) => Ok(Response::new(v1::ChangeReply { frame })),
            Err(problem) => Err(Status::invalid_argument(problem.to_string())),
        }
    }

    async fn watch(&self, _: Request<v1::WatchRequest>) -> Result<Response<Self::WatchStream>, Status> {
        Err(Status::failed_precondition("it is a bridge, which has no frames to watch: use `ctl` or its metrics"))
    }
}
