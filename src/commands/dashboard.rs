//! `blindlink dashboard`, and the same page for `demo --dashboard`.

use std::io::Read;
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};

use blindlink_dashboard::{Dashboard, Token};

use crate::error::Failure;
use crate::output;
use crate::service;
use crate::settings::keys::{DASHBOARD_LISTEN, NEW_TOKEN, TOKEN, TOKEN_FILE};
use crate::settings::{Command, Settings, schemas};

const USUAL_PORT: u16 = 8080;
/// More than any token, so that a wrong file is not read to its end.
const MAX_TOKEN_FILE_BYTES: u64 = 4096;

pub const COMMAND: Command = Command::new(
    schemas::DASHBOARD,
    "Serve a web page that shows and steers a running cell",
    "blindlink dashboard --air 127.0.0.1:50051
     blindlink dashboard --dashboard-listen 0.0.0.0:8080 --new-token",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let air = service::dialer(settings)?;
    let (dashboard, url) = open(settings)?;
    service::block_on(async {
        let stop = service::stop_signal(settings)?;
        tracing::info!(%url, "serving the dashboard");
        output::print(url)?;
        tokio::select! {
            () = stop => Ok(()),
            ended = dashboard.serve(air) => ended.map_err(Failure::other),
        }
    })
}

/// Takes the dashboard's address, and returns the URL to show. A token of the user's own is never shown.
pub fn open(settings: &Settings) -> Result<(Dashboard, String), Failure> {
    let token = token(settings)?;
    let listener = if settings.given(&DASHBOARD_LISTEN) {
        service::listen_for_http(settings, &DASHBOARD_LISTEN)?
    } else {
        let bound = TcpListener::bind(&[USUAL_PORT, 0].map(|port| (Ipv4Addr::LOCALHOST, port).into())[..]);
        bound.map_err(|error| Failure::other(format!("cannot listen on loopback: {error}")))?
    };
    let dashboard = Dashboard::new(listener, token.clone()).map_err(Failure::other)?;
    let url = dashboard.url();
    match token {
        Some(token) if settings.on(&NEW_TOKEN) => return Ok((dashboard, token.url(&url))),
        Some(_) => tracing::info!("to steer, open the page with #token= and your token after its address"),
        None if dashboard.is_read_only() => {
            tracing::warn!("the page is read-only, because it listens beyond loopback: to steer, add --new-token");
        }
        None => {}
    }
    Ok((dashboard, url))
}

fn token(settings: &Settings) -> Result<Option<Token>, Failure> {
    let parse = |key, text: Result<String, String>| {
        let token = text.and_then(|text| text.trim_start_matches('\u{feff}').trim().parse());
        token.map(Some).map_err(|problem| Failure::input(format!("{}: {problem}", settings.origin(key))))
    };
    match (settings.get(&TOKEN), settings.get::<PathBuf>(&TOKEN_FILE), settings.on(&NEW_TOKEN)) {
        (None, None, false) => Ok(None),
        (None, None, true) => Ok(Some(Token::generate())),
        (Some(text), None, false) => parse(&TOKEN, Ok(text)),
        (None, Some(path), false) => parse(&TOKEN_FILE, read_start(&path)),
        _ => Err(Failure::input("--token, --token-file and --new-token are alternatives: keep one")),
    }
}

fn read_start(path: &Path) -> Result<String, String> {
    let mut text = String::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_TOKEN_FILE_BYTES).read_to_string(&mut text));
    read.map(|_| text).map_err(|error| format!("cannot read {path:?}: {error}"))
}
