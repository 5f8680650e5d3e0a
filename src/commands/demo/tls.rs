//! `demo --tls`: credentials that last for one run.

use blindlink_modem::MAX_USERS;
use tempfile::TempDir;

use crate::credentials;
use crate::error::Failure;
use crate::settings::Settings;
use crate::settings::keys::{CREDENTIALS, TLS};

/// Long enough for a demo that is left running.
const DAYS: u32 = 365;

/// The credentials' folder, which goes when this is dropped. `None` without `--tls`.
pub struct Throwaway(Option<TempDir>);

impl Throwaway {
    pub fn new(settings: &Settings) -> Result<Self, Failure> {
        if !settings.on(&TLS) {
            return Ok(settings.exposed_listener(&TLS).map(|_| Self(None))?);
        }
        let folder = TempDir::with_prefix("blindlink-");
        let folder = folder.map_err(|error| Failure::other(format!("cannot make a temporary folder: {error}")))?;
        // With a trace, only the emulator will know how many users there are.
        credentials::write(folder.path(), &credentials::issue(MAX_USERS as u32, DAYS)?)?;
        Ok(Self(Some(folder)))
    }

    /// `settings`, as if `--credentials` had named the folder.
    pub fn added_to(&self, settings: &Settings) -> Result<Settings, Failure> {
        let Some(folder) = &self.0 else { return Ok(settings.clone()) };
        Ok(settings.with(&CREDENTIALS, folder.path().display())?)
    }
}
