//! `blindlink trace info` and `blindlink trace convert`.

mod convert;
mod info;
mod plot;
mod report;

use crate::settings::{Command, Key};

const FILES: Key = Key::path("files", "FILE", "A channel file, or one for each user").many().positional();

pub const COMMAND: Command = Command::family(
    "trace",
    "Inspect or convert channel files",
    "blindlink trace info capture.mat",
    &[info::COMMAND, convert::COMMAND],
);
