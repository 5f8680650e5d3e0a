//! The commands. Each module describes its own flags and runs itself.

mod apply;
mod ber;
mod bridge;
mod bs;
mod certs;
mod channel_emu;
mod completions;
mod ctl;
mod dashboard;
mod demo;
mod health;
mod merge;
mod paper;
mod trace;
mod ue;

use crate::settings::Command;

/// In the order of `--help`.
pub const ALL: &[Command] = &[
    demo::COMMAND,
    channel_emu::COMMAND,
    bs::COMMAND,
    ue::COMMAND,
    bridge::COMMAND,
    ber::COMMAND,
    merge::COMMAND,
    paper::COMMAND,
    apply::COMMAND,
    trace::COMMAND,
    ctl::COMMAND,
    dashboard::COMMAND,
    certs::COMMAND,
    health::COMMAND,
    completions::COMMAND,
];
