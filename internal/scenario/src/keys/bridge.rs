//! The ports of live radios, and how the bridge between them runs.

use super::services::{INSECURE, LISTEN, STALL_TIMEOUT, TIMELINE, WAIT_FOR_ALL};
use crate::{Group, Key};

pub const PORTS: Group = Group { heading: "Ports", keys: &[BS_TX, BS_RX, UE_TX, UE_RX] };

pub const BS_TX: Key = Key::text(
    "bs-tx",
    "URLS",
    "Where the base station sends, a port for each antenna, such as tcp://127.0.0.1:2000,tcp://127.0.0.1:2002; the \
     bridge dials",
)
.many();
pub const BS_RX: Key =
    Key::text("bs-rx", "URLS", "Where it receives; the bridge binds, and port 0 is a free one").many();
pub const UE_TX: Key = Key::text("ue-tx", "URLS", "Where the UEs send, UE after UE; the bridge dials").many();
pub const UE_RX: Key = Key::text("ue-rx", "URLS", "Where they receive; the bridge binds").many();

pub const BRIDGE_TIMELINE: Key = Key {
    help: "A change of snr, path-loss-db or doppler-hz from a frame on, such as frame=2000,snr=5; a frame is a \
           millisecond of samples; repeatable",
    ..TIMELINE
};
pub const BRIDGE_LISTEN: Key = Key { help: "Where `blindlink ctl` dials: HOST:PORT or unix:PATH", ..LISTEN };
/// A UE that is killed is missed at once, so this can leave a loaded host plenty of time.
pub const BRIDGE_STALL_TIMEOUT: Key =
    Key { help: "Seconds for which a UE that does not move may hold up the others", ..STALL_TIMEOUT }.default("5");
pub const BRIDGE_WAIT_FOR_ALL: Key =
    Key { help: "Hold sample 0 until every radio is connected, so that none misses the start", ..WAIT_FOR_ALL };
pub const BRIDGE_INSECURE: Key =
    Key { help: "Bind beyond loopback, open to all who can connect: ZeroMQ has no authentication", ..INSECURE };
