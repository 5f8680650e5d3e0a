//! Where the demo's emulator listens. Its nodes share a host, and Unix sockets cost them less than TCP does.

use std::os::unix::net::UnixListener;

use blindlink_proto::Address;
use tempfile::TempPath;

use crate::error::Failure;
use crate::settings::Settings;
use crate::settings::keys::{LISTEN, UE_LISTEN};

/// The settings with both addresses filled in, and what removes the socket files if the emulator is killed.
pub fn added_to(settings: &Settings) -> Result<(Settings, Vec<TempPath>), Failure> {
    let (mut paths, mut settings) = (Vec::new(), settings.clone());
    for key in [&LISTEN, &UE_LISTEN] {
        if !settings.given(key) {
            let path = free_path();
            let address = path.as_ref().map_or(Address::Tcp("127.0.0.1".into(), 0), |path| Address::Unix(path.into()));
            settings = settings.with(key, address)?;
            paths.extend(path);
        }
    }
    Ok((settings, paths))
}

/// A dead socket, which the emulator replaces. `None` where the folder for temporary files cannot hold one.
fn free_path() -> Option<TempPath> {
    let mut builder = tempfile::Builder::new();
    let bind = |path: &std::path::Path| UnixListener::bind(path).map(drop);
    let path = builder.prefix("blindlink-").suffix(".sock").make(bind).ok()?.into_temp_path();
    path.to_str().is_some().then_some(path)
}
