//! A whole cell of processes: what each is told, and when its measurement is over.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use blindlink_mimo::Scheme;
use blindlink_operator::{File, Goal, Plan};

use crate::keys::*;
use crate::{Error, Key, Schema, Settings, VARIABLE_PREFIX, schemas};

const DEFAULT_BITS: u64 = 100_000_000;
/// A cell that can do without a node need not wait long for one.
const SURVIVABLE_STALL_SECONDS: f64 = 2.0;

impl Settings {
    /// The cell that settings of [`DEMO`](schemas::DEMO) describe.
    ///
    /// It refuses what it can without starting anything. A trace is left to the emulator, so that it is read once.
    pub fn local_cell(&self) -> Result<Plan, Error> {
        let address = |key| self.given(key).then(|| self.address(key)).transpose();
        let mut plan = Plan {
            impairments: self.check_demo()?,
            addresses: [address(&LISTEN)?, address(&UE_LISTEN)?],
            emulator: self.command_line(&schemas::EMULATOR, &[LISTEN, UE_LISTEN, STALL_TIMEOUT]),
            base_station: self.command_line(&schemas::BASE_STATION, &[RECEIVE_DIR]),
            // A UE has no key for anything about the channel, so none is passed on.
            ue: self.command_line(&schemas::UE, &[BITS, JSON, SEND]),
            withheld_variables: std::env::vars_os().map(|(name, _)| name).filter(is_setting).collect(),
            tls: self.on(&TLS),
            left_out: Vec::new(),
            recording: self.get(&RECORD),
            sends_files: self.given(&SEND),
            is_watched: self.on(&DASHBOARD),
        };
        let is_impatient = plan.survives_nodes() && !self.given(&STALL_TIMEOUT);
        let stall_seconds = if is_impatient { SURVIVABLE_STALL_SECONDS } else { self.require(&STALL_TIMEOUT)? };
        plan.emulator.push(format!("--{}={stall_seconds}", STALL_TIMEOUT.name).into());
        if !plan.tls {
            self.exposed_listener(&TLS)?;
        }
        Ok(plan)
    }

    /// When its measurement is over.
    pub fn goal(&self) -> Result<Goal, Error> {
        let (files, time) = (self.files()?, self.get(&SECONDS).map(Duration::from_secs_f64));
        let needs_limit = files.is_empty() && time.is_none() && !self.on(&DASHBOARD);
        let bits = self.get(&BITS).or(needs_limit.then_some(DEFAULT_BITS));
        if !files.is_empty() && bits.is_some() {
            let advice = "it counts the test stream, which `send` replaces: keep one";
            return Err(Error::Misplaced { setting: self.origin(&BITS), advice });
        }
        Ok(Goal { bits, last_change: self.timeline().last().map_or(0, |change| change.frame), time, files })
    }

    /// Returns the names of the impairments that hold for the whole run.
    fn check_demo(&self) -> Result<Vec<&'static str>, Error> {
        let impairments = IMPAIRMENTS
            .keys
            .iter()
            .chain([&TRACK_PHASE, &TRACK_TIMING, &TRACE_RATE_HZ])
            .filter(|key| self.is_changed(key));
        let mut impairments: Vec<_> = impairments.map(|key| key.name).collect();
        let later = self.timeline().into_iter().filter_map(|change| change.get(&SCHEME));
        let schemes: Vec<Scheme> = [self.require(&SCHEME)?].into_iter().chain(later).collect();
        schemes.iter().copied().try_for_each(blindlink_bs::check_scheme).map_err(Error::refused)?;
        if !self.given(&TRACE) {
            let cell = self.cell()?;
            let fits = schemes.iter().try_for_each(|scheme| scheme.check(cell.channel.antennas, cell.format.users));
            fits.map_err(|cause| self.unusable(&TIMELINE, cause))?;
            if self.on(&PREDICT) {
                cell.channel.check_prediction(&cell.format).map_err(Error::refused)?;
            }
            impairments.extend(cell.channel.echoes_outlast_prefix(&cell.format).then_some("echoes"));
        }
        Ok(impairments)
    }

    /// What the user gave that `schema` takes, but for `except`.
    fn command_line(&self, schema: &Schema, except: &[Key]) -> Vec<OsString> {
        // More would bury the report.
        let quiet = (!self.given(&LOG_LEVEL)).then(|| format!("--{}=warn", LOG_LEVEL.name).into());
        [schema.name.into()].into_iter().chain(self.arguments_for(schema, except)).chain(quiet).collect()
    }

    fn files(&self) -> Result<Vec<File>, Error> {
        let transfers = self.transfers();
        if transfers.send.is_empty() && self.given(&RECEIVE_DIR) {
            let advice = "there is nothing to receive: add `send=FILE`, once for each user";
            return Err(Error::Misplaced { setting: self.origin(&RECEIVE_DIR), advice });
        }
        transfers.check().map_err(Error::refused)?;
        let file = |(user, source): (usize, &PathBuf)| {
            let lonely = || Error::Misplaced { setting: self.origin(&SEND), advice: "it needs `receive-dir=DIR`" };
            let destination = transfers.folder(user).ok_or_else(lonely)?.join(source.file_name().unwrap_or_default());
            if !transfers.overwrite && destination.symlink_metadata().is_ok() {
                return Err(Error::Exists(destination));
            }
            Ok(File { bytes: source.metadata().map_err(|cause| self.unusable(&SEND, cause))?.len(), destination })
        };
        transfers.send.iter().enumerate().map(file).collect()
    }
}

/// The instruction set is the only setting that has no flag, so its variable is passed on.
fn is_setting(variable: &OsString) -> bool {
    variable.as_encoded_bytes().starts_with(VARIABLE_PREFIX.as_bytes()) && variable != blindlink_modem::simd::VARIABLE
}
