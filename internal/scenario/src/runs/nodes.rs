//! A base station's or a UE's configuration, and the way to their emulator.

use std::path::PathBuf;
use std::time::Duration;

use blindlink_link::{Role as End, Transfers};
use blindlink_node::{Options, tun};
use blindlink_proto::tls::{CERTIFICATE_FILE, Credentials, Role};
use blindlink_proto::transport::Dialer;
use blindlink_recording::Player;

use crate::keys::*;
use crate::{Error, Settings};

impl Settings {
    /// The base station that these settings describe, and what it carries.
    pub fn base_station(&self) -> Result<(blindlink_bs::Config, Options), Error> {
        let options = self.node_options(End::BaseStation)?;
        let mut config = blindlink_bs::Config::new(self.require(&SCHEME)?);
        config.threads = self.get(&THREADS);
        config.peak_db = self.require(&PEAK_DB)?;
        config.predict = self.on(&PREDICT);
        config.link = options.needs_link().then(|| options.transfers.clone());
        Ok((config, options))
    }

    /// The UE that these settings describe, what it carries, and the recording that it hears in place of a cell.
    pub fn ue(&self) -> Result<(blindlink_ue::Config, Options, Option<Player>), Error> {
        let (options, player) = (self.node_options(End::Ue)?, self.player()?);
        let mut config = blindlink_ue::Config::new(player.as_ref().map_or(self.require(&ID)?, Player::id));
        config.threads = self.get(&THREADS);
        config.transfers = options.transfers.clone();
        // A recording cannot be asked to repeat itself, so a replay waits for the disk.
        config.transfers.background &= player.is_none();
        Ok((config, options, player))
    }

    /// The way to the listener that `air` names, with TLS if `credentials` is given.
    pub fn dialer(&self, role: Role) -> Result<Dialer, Error> {
        Ok(Dialer::new(self.address(&AIR)?).with_tls(self.credentials(role)?))
    }

    /// What `credentials` names. In a whole cell's folder, that is the part for `role`.
    pub fn credentials(&self, role: Role) -> Result<Option<Credentials>, Error> {
        let Some(given) = self.get::<PathBuf>(&CREDENTIALS) else { return Ok(None) };
        let is_absent = |folder: &PathBuf| matches!(folder.join(CERTIFICATE_FILE).try_exists(), Ok(false));
        let folder = [given.clone(), given.join(role.name())].into_iter().find(|folder| !is_absent(folder));
        let folder = folder.ok_or_else(|| Error::NoCredentials { folder: given, role: role.name() })?;
        Credentials::load(&folder).map(Some).map_err(|cause| self.unusable(&CREDENTIALS, cause))
    }

    pub(super) fn transfers(&self) -> Transfers {
        let mut transfers = Transfers::default();
        transfers.send = self.all(&SEND);
        transfers.receive_dir = self.get(&RECEIVE_DIR);
        transfers.overwrite = self.on(&OVERWRITE);
        transfers.background = true;
        transfers
    }

    fn node_options(&self, end: End) -> Result<Options, Error> {
        if self.given(&TUN_ADDRESS) && !self.given(&TUN) {
            return Err(Error::Misplaced { setting: self.origin(&TUN_ADDRESS), advice: "it needs `tun=NAME`" });
        }
        let tun = self.get(&TUN).map(|name| tun::Config::new(end, name, &self.all(&TUN_ADDRESS)));
        let give_up_after = self.get(&GIVE_UP_AFTER).map(Duration::from_secs_f64);
        Ok(Options { transfers: self.transfers(), give_up_after, tun: tun.transpose().map_err(Error::refused)? })
    }

    fn player(&self) -> Result<Option<Player>, Error> {
        let Some(path) = self.get::<PathBuf>(&REPLAY) else { return Ok(None) };
        if let Some(key) = [SEND, TUN].iter().find(|key| self.given(key)) {
            let advice = "it needs a cell, and `replay` has none: keep one";
            return Err(Error::Misplaced { setting: self.origin(key), advice });
        }
        let player = Player::open(&path).map_err(Error::refused)?;
        if self.given(&ID) && self.get(&ID) != Some(player.id()) {
            return Err(Error::OtherUe { path, id: player.id() });
        }
        Ok(Some(player))
    }
}
