//! What the cell keeps for one role: its node's connection, and another node's attach that waits for it.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use blindlink_modem::{Format, Signal};
use blindlink_proto::v1::NodeStatus;
use blindlink_proto::{Assembler, Counts};

use super::Peer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    BaseStation,
    Ue(usize),
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BaseStation => f.write_str("the base station"),
            Self::Ue(id) => write!(f, "UE {id}"),
        }
    }
}

pub(super) struct Connection {
    pub peer: Peer,
    pub instance: u64,
    /// The last format that it was sent.
    pub format: Option<Format>,
    /// A UE's uplink part that is arriving, and its last whole one, which it may repeat.
    pub assembler: Assembler,
    pub arriving: Signal,
    pub last_uplink: Option<Arc<Signal>>,
    /// How long it has owed the cell an answer.
    pub waited: Duration,
}

/// A second hello for a role that is held. It is refused once the holder proves to be alive, and attached if the holder
/// turns out to be dead.
pub(super) struct PendingAttach {
    pub peer: Peer,
    pub instance: u64,
    /// Answers for earlier frames may have been sent before the holder died.
    pub first_proving_frame: u64,
    pub waited: Duration,
}

#[derive(Default)]
pub(super) struct NodeContext {
    pub connection: Option<Connection>,
    pub pending: Option<PendingAttach>,
    pub sent_to: Counts,
    pub received_from: Counts,
    pub gone_because: String,
}

impl NodeContext {
    pub fn take(&mut self, peer: Peer, instance: u64) {
        let (format, arriving, last_uplink, waited) = Default::default();
        let connection =
            Connection { peer, instance, format, assembler: Assembler::sent(), arriving, last_uplink, waited };
        (self.connection, self.sent_to, self.received_from) = (Some(connection), Counts::default(), Counts::default());
    }

    pub fn peer(&self) -> Option<Peer> {
        self.connection.as_ref().map(|connection| connection.peer)
    }

    /// Notes the format that the holder is about to need, and says whether it has to be told.
    pub fn needs_format(&mut self, format: &Format) -> bool {
        self.connection.as_mut().is_some_and(|connection| connection.format.replace(*format) != Some(*format))
    }

    /// Notes a whole answer for `frame`, and returns the claim that it disproves.
    pub fn answered(&mut self, frame: u64) -> Option<PendingAttach> {
        self.connection.as_mut()?.waited = Duration::ZERO;
        self.pending.take_if(|pending| frame >= pending.first_proving_frame)
    }

    pub fn status(&self) -> NodeStatus {
        NodeStatus {
            attached: self.connection.is_some(),
            sent_to: self.sent_to.to_vec(),
            received_from: self.received_from.to_vec(),
            gone_because: self.gone_because.clone(),
        }
    }
}
