//! Dial, attach, pump messages, and dial again.

use std::ops::ControlFlow;
use std::time::Duration;

use blindlink_proto::Kind;
use blindlink_proto::duplex::{self, ReadError};
use blindlink_proto::transport::{Dialer, explain};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Status};
use tracing::{info, warn};

use crate::{Node, NodeError};

const FIRST_BACKOFF: Duration = Duration::from_millis(20);
/// Short, because a restarted emulator should have its cell back within a second.
const LONGEST_BACKOFF: Duration = Duration::from_millis(500);
/// Messages waiting for the transport. Beyond this the node waits, and so does the cell.
const OUTBOX_MESSAGES: usize = 64;

/// Keeps `node` attached until it is refused or `between`, which follows each message, breaks.
pub(crate) async fn run<N: Node>(
    node: &mut N,
    dialer: &Dialer,
    mut between: impl FnMut(&mut N) -> Result<ControlFlow<()>, NodeError>,
) -> Result<(), NodeError> {
    let (instance, air) = (rand::random_range(1..=u64::MAX), dialer.address());
    let (mut backoff, mut last_reason) = (FIRST_BACKOFF, String::new());
    loop {
        let mut attached = false;
        let connection = async {
            let channel = dialer.dial().await?;
            let (outbox, outgoing) = mpsc::channel(OUTBOX_MESSAGES);
            let _ = outbox.try_send(node.hello(instance));
            let mut incoming = duplex::attach(channel, ReceiverStream::new(outgoing)).await?;
            let mut answers = Vec::new();
            while let Some(message) = incoming.message().await.map_err(lost)? {
                if !std::mem::replace(&mut attached, true) {
                    info!(%air, "attached");
                }
                match node.handle(message, &mut answers).and_then(|()| between(node)) {
                    Err(fault @ NodeError::Protocol(_)) => return Err(Status::internal(fault.to_string())),
                    Err(error) => return Ok(Err(error)),
                    Ok(ControlFlow::Break(())) => return Ok(Ok(())),
                    Ok(ControlFlow::Continue(())) => {}
                }
                // A report can wait for the answer that follows it, and leave in the same system call.
                let has_answered = answers.iter().any(|answer| answer.kind() != "report");
                for answer in answers.drain(..) {
                    // A closed outbox shows next as the stream's own status, which says why.
                    let _ = outbox.send(answer).await;
                }
                if has_answered {
                    // Otherwise the frames in flight travel in a convoy, and one process works at a time.
                    tokio::task::yield_now().await;
                }
            }
            Err(Status::unavailable("the emulator closed the stream"))
        };
        let status = match connection.await {
            Ok(outcome) => return outcome,
            Err(status) => status,
        };
        let reason = explain(&status);
        if attached && status.code() != Code::FailedPrecondition {
            warn!(%air, "connection lost, dialling again: {reason}");
            (backoff, last_reason) = (FIRST_BACKOFF, String::new());
        } else if let Some(refusal) = refusal(status.code(), format!("cannot attach to {air}: {reason}")) {
            return Err(refusal);
        } else if reason != last_reason {
            info!(%air, "waiting for the emulator: {reason}");
            last_reason = reason;
        }
        tokio::time::sleep(backoff).await;
        backoff = (2 * backoff).min(LONGEST_BACKOFF);
    }
}

/// Why the connection is given up. A fault of the emulator's is no refusal.
fn lost(error: ReadError) -> Status {
    match error {
        ReadError::Faulty(fault) => Status::internal(fault.message()),
        ReadError::Ended(status) => status,
    }
}

/// The error for an answer to a hello that dialling again would not change.
fn refusal(code: Code, text: String) -> Option<NodeError> {
    match code {
        Code::InvalidArgument | Code::FailedPrecondition => Some(NodeError::Unfit(text)),
        Code::Unimplemented => Some(NodeError::Unfit(format!(
            "{text}it does not offer this role. A UE dials the emulator's `ue-listen`, and a base station its `listen`"
        ))),
        Code::AlreadyExists | Code::PermissionDenied | Code::Unauthenticated => Some(NodeError::Denied(text)),
        _ => None,
    }
}
