//! `blindlink dashboard`, and the same page for `demo --dashboard`.

use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;

use blindlink_operator::{Dashboard, Token};
use blindlink_proto::tls::Role;

use crate::error::Failure;
use crate::output;
use crate::service;
use crate::settings::keys::{DASHBOARD_LISTEN, NEW_TOKEN, TOKEN, TOKEN_FILE};
use crate::settings::{Command, Settings, as_flags, schemas};

const USUAL_PORT: u16 = 8080;

pub const COMMAND: Command = Command::new(
    schemas::DASHBOARD,
    "Serve a web page that shows and steers a running cell",
    "blindlink dashboard --air 127.0.0.1:50051
     blindlink dashboard --dashboard-listen 0.0.0.0:8080 --new-token",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let air = settings.dialer(Role::Operator)?;
    let (dashboard, url) = open(settings)?;
    service::block_on(async {
        let stop = service::stop_signal(settings)?;
        tracing::info!(%url, "serving the dashboard");
        output::print(url)?;
        tokio::select! {
            () = stop => Ok(()),
            ended = dashboard.serve(air, spell) => ended.map_err(Failure::other),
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

/// The page names settings as the command line does.
pub fn spell(message: &str) -> String {
    as_flags(message, schemas::ALL)
}

fn token(settings: &Settings) -> Result<Option<Token>, Failure> {
    let (key, token) =
        match (settings.get::<String>(&TOKEN), settings.get::<PathBuf>(&TOKEN_FILE), settings.on(&NEW_TOKEN)) {
            (None, None, is_new) => return Ok(is_new.then(Token::generate)),
            (Some(text), None, false) => (TOKEN, text.parse()),
            (None, Some(path), false) => (TOKEN_FILE, Token::read(&path)),
            _ => return Err(Failure::input("--token, --token-file and --new-token are alternatives: keep one")),
        };
    Ok(Some(token.map_err(|cause| settings.unusable(&key, cause))?))
}
