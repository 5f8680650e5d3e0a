//! How the emulator and the nodes run, and what they carry.

use blindlink_modem::MAX_USERS;

use super::THREADS;
use crate::{Group, Key};

const OPERATOR_ADDRESS: &str = "127.0.0.1:50051";
const UE_ADDRESS: &str = "127.0.0.1:50052";

pub const SERVICE: Group =
    Group { heading: "Service", keys: &[CELL_THREADS, CREDENTIALS, METRICS_LISTEN, STOP_WITH_STDIN] };

pub const CELL_THREADS: Key = THREADS.default_described("what the cell's size repays, up to half of the cores");
pub const CREDENTIALS: Key = Key::path(
    "credentials",
    "DIR",
    "Use mutual TLS, with the folder that `blindlink certs` made or this node's part of it",
);
pub const METRICS_LISTEN: Key =
    Key::text("metrics-listen", "ADDR", "Serve Prometheus metrics at http://ADDR/metrics, such as 127.0.0.1:9100");
pub const STOP_WITH_STDIN: Key =
    Key::switch("stop-with-stdin", "Stop when standard input closes, so as never to outlive a parent process");

pub const EMULATION: Group =
    Group { heading: "Emulator", keys: &[TIMELINE, REALTIME, PACE, SAMPLE_TYPE, RECORD, RECORD_LIMIT_MIB, INSECURE] };

pub const TIMELINE: Key = Key::changes(
    "timeline",
    "A change of snr, scheme, modulation, csit, doppler-hz or predict from a frame on, such as frame=100,snr=5; repeatable",
);
pub const REALTIME: Key = Key::switch("realtime", "Pace the cell at its sample rate, and count late frames");
pub const PACE: Key =
    Key::number("pace", 1e-6, 1e3, "As `realtime`, at this multiple of real time; 0.05 spares the processor");
pub const SAMPLE_TYPE: Key =
    Key::choice("sample-type", || vec!["int16", "float32"], "How samples travel").default("int16");
pub const RECORD: Key = Key::path("record", "DIR", "Record what the base station sends and each UE hears, as SigMF");
pub const RECORD_LIMIT_MIB: Key =
    Key::count("record-limit-mib", 1, 1 << 30, "The size at which the recordings end, all together, in MiB")
        .default("1024");
pub const INSECURE: Key = Key::switch("insecure", "Listen beyond loopback without TLS, open to all who can connect");

pub const LISTEN: Key =
    Key::text("listen", "ADDR", "Where the base station and the operator's tools dial: HOST:PORT or unix:PATH")
        .default(OPERATOR_ADDRESS);
pub const UE_LISTEN: Key = Key::text("ue-listen", "ADDR", "Where UEs dial; port 0 is a free one").default(UE_ADDRESS);
pub const STALL_TIMEOUT: Key =
    Key::number("stall-timeout", 0.05, 1e5, "Seconds for which a node may hold the cell before it is dropped")
        .default("2");
pub const WAIT_FOR_ALL: Key =
    Key::switch("wait-for-all", "Hold frame 0 until every UE is attached, so that a seed fixes the counts");
pub const TLS: Key = Key::switch("tls", "Connect the nodes with mutual TLS, on credentials that are made for this run");

/// What a base station and a UE both take.
pub const NODE_GROUPS: &[Group] = &[FILES, PACKETS, SERVICE];

pub const FILES: Group = Group { heading: "Files", keys: &[SEND, RECEIVE_DIR, OVERWRITE, GIVE_UP_AFTER] };

pub const SEND: Key = Key::path("send", "FILE", "A file to send; give it once for each user").many();
pub const RECEIVE_DIR: Key = Key::path("receive-dir", "DIR", "The folder for received files");
pub const OVERWRITE: Key = Key::switch("overwrite", "Let a received file or a recording replace one of its name");
pub const GIVE_UP_AFTER: Key = Key::number(
    "give-up-after",
    0.1,
    1e8,
    "Seconds for which a file may make no progress, once the other end has come",
)
.default_described("10 s of frames, and at least 200 of them");

pub const PACKETS: Group = Group { heading: "IP packets", keys: &[TUN, TUN_ADDRESS] };

pub const TUN: Key = Key::text("tun", "NAME", "Carry IP packets through this TUN device (Linux)");
pub const TUN_ADDRESS: Key = Key::text(
    "tun-address",
    "CIDR",
    "Give the TUN device an address, such as 10.77.0.1/24 or fd77::1/64, and bring it up",
)
.many();

pub const AIR: Key =
    Key::text("air", "ADDR", "The emulator's `listen` address: HOST:PORT or unix:PATH").default(OPERATOR_ADDRESS);
pub const UE_AIR: Key =
    Key::text("air", "ADDR", "The emulator's `ue-listen` address: HOST:PORT or unix:PATH").default(UE_ADDRESS);
pub const ID: Key = Key::count("id", 0, MAX_USERS as u64 - 1, "This UE's place in the cell").default("0");
pub const REPLAY: Key = Key::path("replay", "FILE", "Decode a UE's SigMF recording, with no emulator");
