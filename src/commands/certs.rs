//! `blindlink certs`.

use std::path::PathBuf;

use blindlink_modem::MAX_USERS;
use blindlink_operator::credentials;
use blindlink_proto::tls::Role;

use crate::error::Failure;
use crate::output;
use crate::settings::{Command, Key, Schema, Settings};

const OUT: Key = Key::path("out", "DIR", "Where the nodes' folders go").default("credentials");
const USERS: Key =
    Key::count("users", 1, MAX_USERS as u64, "The UEs to provide for; none can be added later").default("2");
const DAYS: Key = Key::count("days", 1, 36_500, "Days until the certificates expire").default("365");
const OVERWRITE: Key = Key::switch("overwrite", "Replace the credentials that are there").named_only();
const IF_MISSING: Key = Key::switch("if-missing", "Do nothing if every file is there already");

pub const COMMAND: Command = Command::new(
    Schema::new("certs").keys(&[OUT, USERS, DAYS, OVERWRITE, IF_MISSING]),
    "Make a cell's credentials for mutual TLS",
    "blindlink certs --out credentials --users 4",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let (out, users, days): (PathBuf, _, _) =
        (settings.require(&OUT)?, settings.require(&USERS)?, settings.require(&DAYS)?);
    if out.exists() && !out.is_dir() {
        return Err(Failure::input(format!("{}: {out:?} is not a folder", settings.origin(&OUT))));
    }
    let files = credentials::paths(&out, users);
    let present: Vec<_> = files.iter().filter(|path| path.symlink_metadata().is_ok()).collect();
    if settings.on(&IF_MISSING) && present.len() == files.len() {
        return output::print(format!("Kept the credentials in {}.", out.display()));
    }
    if let Some(path) = present.first().filter(|_| !settings.on(&OVERWRITE)) {
        return Err(Failure::input(format!(
            "{path:?} exists: name another --out, or add --overwrite and then give every node its new folder"
        )));
    }
    credentials::write(&out, users, days)?;
    let folders: String = Role::all(users).map(|role| format!("\n  {:<12} {role}", role.name())).collect();
    output::print(format!(
        "Wrote credentials for {days} days to {}. Give each node only its own folder, as --credentials:{folders}",
        out.display()
    ))
}
