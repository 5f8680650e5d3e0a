//! Nodes joining, leaving, stalling and competing for a role.

use std::time::Duration;

use blindlink_proto::transport::{KEEPALIVE_INTERVAL, KEEPALIVE_TIMEOUT};
use blindlink_proto::v1::{BaseStationHello, UeHello};
use tonic::{Code, Status};
use tracing::{info, warn};

use super::context::{NodeContext, PendingAttach, Role};
use super::{Cell, Output, Peer};

impl Cell {
    /// Takes the first message of a connection to the UEs' listener.
    pub fn join_ue(&mut self, peer: Peer, hello: UeHello) {
        let users = self.ues.len();
        if hello.id as usize >= users {
            let text =
                format!("there is no UE {}: the cell has ids 0 to {}; change `id` or `users`", hello.id, users - 1);
            return self.refuse(peer, Status::invalid_argument(text));
        }
        self.join(Role::Ue(hello.id as usize), peer, hello.version, hello.instance, hello.knows_track_timing);
    }

    /// Takes the first message of a base station's connection.
    pub fn join_base_station(&mut self, peer: Peer, hello: BaseStationHello) {
        self.join(Role::BaseStation, peer, hello.version, hello.instance, hello.knows_track_timing);
    }

    fn join(&mut self, role: Role, peer: Peer, version: u32, instance: u64, knows_track_timing: bool) {
        if version != blindlink_proto::VERSION {
            let text = format!("wrong version {version}: this emulator speaks version {}", blindlink_proto::VERSION);
            return self.refuse(peer, Status::failed_precondition(text));
        }
        // No change can switch it on later. An older node would look for the sync word in the wrong places.
        if self.schedule.revision().format.track_timing && !knows_track_timing {
            let text = format!(
                "this cell has `track-timing`, which {role} does not know: upgrade it, or start the emulator without that"
            );
            return self.refuse(peer, Status::failed_precondition(text));
        }
        let pending = PendingAttach { peer, instance, first_proving_frame: self.next_frame, waited: Duration::ZERO };
        let context = self.context(role);
        let Some(connection) = &context.connection else {
            self.admit(role, &pending);
            return self.advance();
        };
        let (old_peer, same_process) = (connection.peer, instance != 0 && instance == connection.instance);
        if !same_process && context.pending.is_some() {
            return self.refuse(peer, Status::unavailable(format!("another node is already claiming {role}")));
        }
        if let Some(other) = context.pending.replace(pending) {
            self.refuse_attach(role, &other);
        }
        if same_process {
            self.leave(old_peer, Status::aborted("it has dialled again"));
        }
    }

    fn admit(&mut self, role: Role, pending: &PendingAttach) {
        info!(frame = self.next_frame, "{role} attached");
        self.context(role).take(pending.peer, pending.instance);
        self.announce(role, &self.schedule.revision().clone(), self.next_frame);
    }

    pub(super) fn refuse(&mut self, peer: Peer, status: Status) {
        warn!("refused a node: {}", status.message());
        self.outputs.push_back(Output::Close(peer, status));
    }

    pub(super) fn refuse_attach(&mut self, role: Role, pending: &PendingAttach) {
        let way_out = if role == Role::BaseStation { "stop it first" } else { "stop it first, or take another `id`" };
        self.refuse(pending.peer, Status::already_exists(format!("{role} is already attached and alive: {way_out}")));
    }

    /// Ends a connection, whoever began that, and carries on without it. `Code::Ok` is an ordinary goodbye.
    pub fn leave(&mut self, peer: Peer, status: Status) {
        let role = self.role_of(peer);
        let reason = status.message().to_owned();
        self.telemetry.unwatch(peer);
        for context in self.ues.iter_mut().chain([&mut self.base_station]) {
            context.pending.take_if(|pending| pending.peer == peer);
        }
        if let Some(role) = role {
            if status.code() == Code::Ok {
                info!(frame = self.next_frame, "{role} left: {reason}");
            } else {
                warn!(frame = self.next_frame, "{role} was dropped: {reason}");
                self.dropped_nodes += 1;
            }
            self.forget(role);
            let context = self.context(role);
            (context.connection, context.gone_because) = (None, reason);
            if let Some(pending) = context.pending.take() {
                self.admit(role, &pending);
            }
        }
        self.outputs.push_back(Output::Close(peer, status));
        self.advance();
    }

    /// Adds `elapsed` to the timers of those that the cell is waiting for, and drops those past the stall timeout.
    pub(super) fn run_timers(&mut self, elapsed: Duration) {
        let timeout = self.stall_timeout;
        // By then the transport's keepalive would have found a dead holder, even in a cell with no frames running.
        let longest_pending = timeout.max(KEEPALIVE_TIMEOUT) + 2 * KEEPALIVE_INTERVAL;
        let mut stalled = self.telemetry.run_timers(elapsed, timeout);
        for role in self.roles() {
            let is_awaited = self.is_awaited(role);
            let context = self.context(role);
            if let Some(connection) = &mut context.connection {
                connection.waited = if is_awaited { connection.waited + elapsed } else { Duration::ZERO };
                stalled.extend((connection.waited >= timeout).then_some(connection.peer));
            }
            let expired = context.pending.take_if(|pending| {
                pending.waited += elapsed;
                pending.waited >= longest_pending && !is_awaited
            });
            if let Some(pending) = expired {
                self.refuse_attach(role, &pending);
            }
        }
        for peer in stalled {
            let text = format!("it stalled the cell for {timeout:?}; if it is merely slow, raise `stall-timeout`");
            self.leave(peer, Status::deadline_exceeded(text));
        }
    }

    fn roles(&self) -> impl Iterator<Item = Role> + use<> {
        (0..self.ues.len()).map(Role::Ue).chain([Role::BaseStation])
    }

    pub(super) fn role_of(&self, peer: Peer) -> Option<Role> {
        let ue = self.ues.iter().position(|context| context.peer() == Some(peer));
        ue.map(Role::Ue).or((self.base_station.peer() == Some(peer)).then_some(Role::BaseStation))
    }

    pub(super) fn context(&mut self, role: Role) -> &mut NodeContext {
        match role {
            Role::BaseStation => &mut self.base_station,
            Role::Ue(id) => &mut self.ues[id],
        }
    }
}
