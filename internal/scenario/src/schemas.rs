//! The kinds of run that more than one front end can make.

use crate::keys::*;
use crate::{Key, Schema};

/// All of them. A scenario file may hold the keys of any.
pub const ALL: &[Schema] = &[DEMO, EMULATOR, BASE_STATION, UE, SWEEP, APPLY, BRIDGE, CONTROL, DASHBOARD];

const OWN_SOCKET: &str = "a Unix socket among the temporary files";

/// A whole cell of processes.
pub const DEMO: Schema = Schema::new("demo")
    .keys(&[
        CELL_SCHEME,
        PEAK_DB,
        PREDICT,
        BITS.default_described("1e8, unless `seconds`, `send` or `dashboard` is given"),
        SECONDS,
        JSON,
        LISTEN.default_described(OWN_SOCKET),
        UE_LISTEN.default_described(OWN_SOCKET),
        // Every node is needed, so a loaded machine should only slow the run down.
        STALL_TIMEOUT.default("60"),
        TLS,
        CELL_THREADS,
        crate::keys::DASHBOARD,
    ])
    .groups(&[CELL_GROUPS, &[EMULATION, FILES, PAGE]])
    .rivals(&[&[BITS, SEND], &[BITS, RECEIVE_DIR], TOKEN_SOURCES]);

/// The channel emulator.
pub const EMULATOR: Schema = Schema::new("channel-emu")
    .keys(&[LISTEN, UE_LISTEN, STALL_TIMEOUT, WAIT_FOR_ALL, OVERWRITE])
    .groups(&[CELL_GROUPS, &[EMULATION, SERVICE]]);

/// A base station.
pub const BASE_STATION: Schema = Schema::new("bs").keys(&[AIR, CELL_SCHEME, PEAK_DB, PREDICT]).groups(&[NODE_GROUPS]);

/// A UE, which is told nothing of the channel.
pub const UE: Schema = Schema::new("ue").keys(&[UE_AIR, ID, REPLAY, BITS, JSON]).groups(&[NODE_GROUPS]).blind();

/// Error-rate curves in one process.
pub const SWEEP: Schema = Schema::new("ber")
    .keys(&[
        SCHEME,
        PEAK_DB,
        PREDICT,
        EBN0,
        UE_ANTENNAS,
        CODE_RATE,
        BITS,
        ERRORS,
        SECONDS.default_described("3 for each point, if no other limit is given"),
        THREADS,
        JSON,
        CSV,
        PLOT,
        OUT,
        SHARD,
    ])
    .groups(&[CELL_GROUPS])
    .rivals(&[&[JSON, CSV]])
    .sweeps();

/// A recording through a channel.
pub const APPLY: Schema = Schema::new("apply")
    .keys(&[
        IQ_IN,
        IQ_OUT,
        RADIO_SAMPLE_RATE_HZ.default_described("that of a SigMF recording"),
        Key { help: "The antennas that send", ..RADIO_ANTENNAS }.default_described("the recording's; 1 in a raw one"),
        IN_TYPE,
        OUT_TYPE,
        USER,
        THREADS,
        JSON,
    ])
    .groups(&[RADIO_GROUPS]);

/// A look at a running cell, or a change to it.
pub const CONTROL: Schema =
    Schema::new("ctl").keys(&[ACTION, AIR, CREDENTIALS, OFFERED_SCHEME, AT_FRAME, JSON]).groups(&[&[CHANGES]]);

/// The web page of a running cell.
pub const DASHBOARD: Schema =
    Schema::new("dashboard").keys(&[AIR, CREDENTIALS, STOP_WITH_STDIN]).groups(&[&[PAGE]]).rivals(&[TOKEN_SOURCES]);

/// The channel between live radios.
pub const BRIDGE: Schema = Schema::new("bridge")
    .keys(&[
        RADIO_SAMPLE_RATE_HZ.default("23.04e6"),
        RADIO_ANTENNAS.default_described("as many as the base station has ports"),
        FDD,
        UPLINK_LEVEL_DB,
        BRIDGE_TIMELINE,
        BRIDGE_LISTEN,
        BRIDGE_STALL_TIMEOUT,
        BRIDGE_WAIT_FOR_ALL,
        BRIDGE_INSECURE,
        THREADS,
        JSON,
    ])
    .groups(&[&[PORTS], RADIO_GROUPS, &[SERVICE]]);
