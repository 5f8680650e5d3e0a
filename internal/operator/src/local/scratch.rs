//! Sockets and credentials that go with the cell, even if its emulator is killed.

use std::ffi::OsString;
use std::os::unix::net::UnixListener;
use std::path::Path;

use blindlink_modem::MAX_USERS;
use blindlink_proto::Address;
use blindlink_proto::tls::{Credentials, Role};
use tempfile::{TempDir, TempPath};

use crate::{Error, credentials};

/// Long enough for a cell that is left running.
const CREDENTIAL_DAYS: u32 = 365;

pub struct Scratch {
    sockets: Vec<TempPath>,
    credentials: Option<TempDir>,
}

impl Scratch {
    pub fn new(tls: bool) -> Result<Self, Error> {
        let issue = || {
            let folder = TempDir::with_prefix("blindlink-").map_err(Error::cannot("make a temporary folder"))?;
            credentials::write(folder.path(), MAX_USERS as u32, CREDENTIAL_DAYS).map(|()| folder)
        };
        Ok(Self { sockets: Vec::new(), credentials: tls.then(issue).transpose()? })
    }

    pub fn operator_credentials(&self) -> Result<Option<Credentials>, Error> {
        let load = |folder: &TempDir| Credentials::load(&folder.path().join(Role::Operator.name()));
        self.credentials.as_ref().map(load).transpose().map_err(Error::library)
    }

    /// A Unix socket, which costs the nodes less than TCP, or else a free loopback port.
    pub fn free_address(&mut self) -> Address {
        // It leaves a dead socket, which the emulator replaces.
        let bind = |path: &Path| UnixListener::bind(path).map(drop);
        let socket = tempfile::Builder::new().prefix("blindlink-").suffix(".sock").make(bind);
        match socket.map(|socket| socket.into_temp_path()) {
            Ok(path) if path.to_str().is_some() => Address::Unix(self.sockets.push_mut(path).to_path_buf()),
            _ => Address::Tcp("127.0.0.1".into(), 0),
        }
    }

    /// A child's whole command line.
    pub fn complete(&self, planned: &[OsString], own: Vec<String>) -> Vec<OsString> {
        let credentials = self.credentials.iter().flat_map(|folder| ["--credentials".into(), folder.path().into()]);
        planned.iter().cloned().chain(own.into_iter().map(OsString::from)).chain(credentials).collect()
    }
}
