//! How the two ends agree to start counting from nothing, after either has restarted.
//!
//! ```text
//! base station   Fresh ........ Joining(c) ............ Open(c)
//!                     \        /          \            /       \
//! UE                   Fresh ..            Joining(c) .         Open(c)
//! ```
//!
//! Every header carries its sender's phase, so any may be lost. A fresh base station waits until the UE is fresh
//! too, and a fresh UE joins only a connection that has not yet carried data. No random nonce is needed, and so one
//! seed gives one run.

use crate::Role;

/// Connections are numbered, so that frames still in flight are not taken for the next one's.
pub const CONNECTION_BITS: usize = 9;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    #[default]
    Fresh,
    Joining,
    Open,
}

impl Phase {
    pub const ALL: [Self; 3] = [Self::Fresh, Self::Joining, Self::Open];
}

/// One end's state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Handshake {
    pub phase: Phase,
    pub connection: u16,
}

impl Handshake {
    /// The state after hearing the other end's in `frame`.
    pub fn after(self, role: Role, heard: Self, frame: u64) -> Self {
        use Phase::{Fresh, Joining, Open};
        let joined = self.phase != Fresh && heard.phase != Fresh && self.connection == heard.connection;
        let numbered = |number: u64| Self { phase: Joining, connection: (number % (1 << CONNECTION_BITS)) as u16 };
        match (role, self.phase, heard.phase) {
            (Role::BaseStation, Fresh, Fresh) => numbered(frame),
            (Role::BaseStation, Joining, Joining) if joined => Self { phase: Open, ..self },
            (Role::BaseStation, Open, _) if !joined => numbered(u64::from(self.connection) + 1),
            (Role::BaseStation, ..) => self,
            (Role::Ue, _, Joining) => heard,
            (Role::Ue, _, Open) if joined => heard,
            (Role::Ue, ..) => Self::default(),
        }
    }

    /// Whether the data and acknowledgements of a frame with the handshake `heard` belong to this connection.
    pub fn shares_connection_with(self, heard: Self) -> bool {
        self.phase == Phase::Open && self == heard
    }
}
