//! Changes as the emulator takes them, from a timeline or from `blindlink ctl`.

use blindlink_channel_emu::wire_csit;
use blindlink_modem::Modulation;
use blindlink_proto::v1::{self, ChangeRequest};

use crate::keys::*;
use crate::{Change, Error, Settings};

impl Change {
    /// The message that asks for this change.
    pub fn request(&self) -> ChangeRequest {
        ChangeRequest {
            frame: Some(self.frame),
            snr_db: self.get(&SNR),
            scheme: self.get(&SCHEME),
            modulation: self.get::<Modulation>(&MODULATION).map(|modulation| v1::Modulation::from(modulation).into()),
            csit: self.get(&CSIT).map(|choice| wire_csit(choice).into()),
            doppler_hz: self.get(&DOPPLER_HZ),
            predict: self.get(&PREDICT),
            path_loss_db: self.all(&PATH_LOSS_DB),
            paused: None,
        }
    }
}

impl Settings {
    /// What settings of [`CONTROL`](crate::schemas::CONTROL) ask of the cell. `None` where its status is wanted.
    pub fn change_request(&self) -> Result<Option<ChangeRequest>, Error> {
        let given = LIVE.iter().filter_map(|key| self.entries.get(key.name));
        let given = given.flat_map(|entry| entry.values.iter().map(|value| (entry.key.name, value.clone())));
        let change = Change { frame: 0, values: given.collect() };
        let (action, frame) = (self.get::<String>(&ACTION), self.get(&AT_FRAME));
        let paused = match action.as_deref() {
            Some("pause") => Some(true),
            Some("resume") => Some(false),
            None | Some("status") if change.values.is_empty() && frame.is_none() => return Ok(None),
            Some("status") => {
                let advice = "status changes nothing: leave it out to make the change";
                return Err(Error::Misplaced { setting: self.origin(&ACTION), advice });
            }
            _ if change.values.is_empty() => {
                return Err(Error::NothingToChange(LIVE.map(|key| format!("`{}`", key.name)).join(", ")));
            }
            _ => None,
        };
        Ok(Some(ChangeRequest { frame, paused, ..change.request() }))
    }
}
