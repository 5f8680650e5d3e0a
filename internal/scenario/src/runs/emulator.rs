//! The channel emulator's configuration, and where it may listen.

use std::path::PathBuf;
use std::time::Duration;

use blindlink_channel::Model;
use blindlink_channel_emu::{Config, Recording};
use blindlink_proto::Address;
use blindlink_proto::tls::{Credentials, Role};
use blindlink_proto::v1::SampleType;

use super::cell::default_gain_span;
use crate::keys::*;
use crate::{Change, Error, Key, Settings, ValueError};

impl Settings {
    /// The emulator that these settings describe. It reads the trace, if there is one.
    pub fn emulator(&self) -> Result<Config, Error> {
        let mut cell = self.cell()?;
        cell.format.pilot_slots = cell.pilot_slots;
        let mut config = Config::new(cell.format, cell.channel);
        if !self.given(&GAIN_SPAN) {
            config.gain_span = default_gain_span;
        }
        config.channel_name = self.channel_name(&config.channel.model);
        let is_float = self.require::<String>(&SAMPLE_TYPE)? == "float32";
        config.sample_type = if is_float { SampleType::Float32 } else { SampleType::Int16 };
        config.stall_timeout = Duration::from_secs_f64(self.require(&STALL_TIMEOUT)?);
        config.realtime = self.on(&REALTIME) || self.given(&PACE);
        config.pace = self.get(&PACE).unwrap_or(1.0);
        config.wait_for_all = self.on(&WAIT_FOR_ALL);
        config.threads = self.get(&THREADS);
        config.timeline = self.timeline().iter().map(Change::request).collect();
        if self.given(&RECORD_LIMIT_MIB) && !self.given(&RECORD) {
            return Err(Error::NoEffect { setting: self.origin(&RECORD_LIMIT_MIB), advice: "add `record`" });
        }
        let (limit_bytes, overwrite) = (self.require::<u64>(&RECORD_LIMIT_MIB)? << 20, self.on(&OVERWRITE));
        config.recording = self.get(&RECORD).map(|folder| Recording { folder, limit_bytes, overwrite });
        Ok(config)
    }

    /// The model's name, or those of the trace's files.
    pub(super) fn channel_name(&self, model: &Model) -> String {
        let traces: Vec<PathBuf> = self.all(&TRACE);
        let names: Vec<_> = traces.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
        if names.is_empty() { model.name().into() } else { names.join(", ") }
    }

    /// The emulator's credentials, or none where it may do without.
    pub fn emulator_credentials(&self) -> Result<Option<Credentials>, Error> {
        let credentials = self.credentials(Role::Emulator)?;
        if let Some(credentials) = &credentials {
            credentials.check_emulator().map_err(|cause| self.unusable(&CREDENTIALS, cause))?;
        } else if let Some(exposed) = self.exposed_listener(&CREDENTIALS)? {
            tracing::warn!("{exposed} is beyond loopback and has no TLS: whoever can connect may take any role there");
        }
        Ok(credentials)
    }

    /// The address that `key` holds.
    pub fn address(&self, key: &Key) -> Result<Address, Error> {
        let parsed = self.require::<String>(key)?.parse::<Address>();
        parsed.map_err(|problem| ValueError::Address(problem.to_string()).of(self.origin(key)))
    }

    /// For a cell without TLS: refuses a listener beyond loopback, or names one that `insecure` allows.
    pub fn exposed_listener(&self, way_to_tls: &Key) -> Result<Option<String>, Error> {
        for key in [&LISTEN, &UE_LISTEN].into_iter().filter(|key| self.given(key)) {
            let (setting, address) = (self.origin(key), self.address(key)?);
            match (address.is_local(), self.on(&INSECURE)) {
                (true, _) => {}
                (false, true) => return Ok(Some(format!("{setting} {address}"))),
                (false, false) => {
                    let hint = if *way_to_tls == CREDENTIALS { " (see `blindlink certs`)" } else { "" };
                    let way_to_tls = format!("`{}`{hint}", way_to_tls.name);
                    return Err(Error::Exposed { setting, address: address.to_string(), way_to_tls });
                }
            }
        }
        Ok(None)
    }
}
