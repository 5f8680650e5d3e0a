//! `ue --replay`: the same UE, fed from a recording in place of an emulator.

use std::ops::ControlFlow;

use blindlink_proto::node::{Node, NodeError};
use blindlink_recording::Player;
use blindlink_ue::Ue;

use crate::error::Failure;
use crate::settings::keys::{ID, REPLAY};
use crate::settings::{Settings, keys};

/// The recording that the settings name, if they name one.
pub fn open(settings: &Settings) -> Result<Option<Player>, Failure> {
    let Some(path) = settings.get::<std::path::PathBuf>(&REPLAY) else { return Ok(None) };
    if let Some(key) = [keys::SEND, keys::TUN].iter().find(|key| settings.given(key)) {
        return Err(Failure::input(format!("{} needs a cell, and --replay has none: keep one", settings.origin(key))));
    }
    let player = Player::open(&path).map_err(Failure::Input)?;
    if settings.given(&ID) && settings.get(&ID) != Some(player.id()) {
        let (id, origin) = (player.id(), settings.origin(&ID));
        return Err(Failure::input(format!("{path:?} is what UE {id} heard: leave out {origin}")));
    }
    if player.leftover_bytes() > 0 {
        tracing::warn!(
            "{} bytes of the recording are part of no whole frame, and are left out",
            player.leftover_bytes()
        );
    }
    Ok(Some(player))
}

pub fn run(
    ue: &mut Ue,
    mut player: Player,
    mut between: impl FnMut(&mut Ue) -> Result<ControlFlow<()>, NodeError>,
) -> Result<(), Failure> {
    let mut unheard = Vec::new();
    while let Some(message) = player.message().map_err(Failure::Other)? {
        unheard.clear();
        ue.handle(message, &mut unheard).map_err(|error| match error {
            NodeError::Protocol(problem) => Failure::input(format!("the recording is damaged: {problem}")),
            _ => Failure::input(error),
        })?;
        if between(ue).map_err(Failure::other)?.is_break() {
            return Ok(());
        }
    }
    match ue.port().map(|port| port.session().progress()) {
        Some(files) if files.bytes_received < files.bytes_to_receive => {
            Err(Failure::other("the recording ends in the middle of a file, which is not kept: record for longer"))
        }
        _ => Ok(()),
    }
}
