//! Prometheus metrics, which a service serves when `--metrics-listen` asks. They cost nothing between scrapes.

mod services;
mod text;

use std::net::TcpListener;
use std::sync::{Arc, Mutex, PoisonError};

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use blindlink_channel_emu::Emulator;

pub use self::services::{base_station, ue};
use self::text::Exposition;
use crate::error::Failure;
use crate::service;
use crate::settings::keys::METRICS_LISTEN;
use crate::settings::{Settings, keys};
use crate::tun::{self, Drops};

/// A node's totals, as its next scrape will show them.
#[derive(Clone, Default)]
pub struct Latest<T>(Arc<Mutex<T>>);

impl<T> Latest<T> {
    pub fn set(&self, totals: T) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = totals;
    }
}

/// Serves a node's totals, as `describe` names them, until the program ends.
pub fn serve_node<T: Clone + Default + Send + 'static>(
    settings: &Settings,
    describe: fn(&(T, Drops), &mut Exposition),
) -> Result<Latest<(T, Drops)>, Failure> {
    let latest = Latest::<(T, Drops)>::default();
    let (shared, device) = (latest.clone(), settings.get::<String>(&keys::TUN));
    let read = move || {
        let (totals, drops) = shared.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        // The kernel goes on dropping while no frame comes, so it is asked at each scrape.
        let device_full = device.as_deref().and_then(tun::dropped_by_kernel).unwrap_or(0);
        std::future::ready(Some((totals, Drops { device_full, ..drops })))
    };
    serve(listen(settings)?, read, describe).map(|()| latest)
}

/// Takes the port, if metrics are asked for.
pub fn listen(settings: &Settings) -> Result<Option<TcpListener>, Failure> {
    settings.given(&METRICS_LISTEN).then(|| service::listen_for_http(settings, &METRICS_LISTEN)).transpose()
}

/// Serves the emulator's status until the program ends.
pub fn serve_emulator(listener: Option<TcpListener>, emulator: &Emulator) -> Result<(), Failure> {
    let reader = emulator.status_reader();
    serve(listener, move || reader.clone().read(), services::emulator)
}

fn serve<T: 'static, F: Future<Output = Option<T>> + Send>(
    listener: Option<TcpListener>,
    read: impl Fn() -> F + Clone + Send + Sync + 'static,
    describe: fn(&T, &mut Exposition),
) -> Result<(), Failure> {
    let Some(listener) = listener else { return Ok(()) };
    let address = listener.local_addr().map_err(Failure::other)?;
    let scrape = move || async move {
        let mut page = Exposition::default();
        page.family("build_info", "The program's version.").sample(&[("version", env!("CARGO_PKG_VERSION"))], 1);
        if let Some(source) = read().await {
            describe(&source, &mut page);
        }
        ([(CONTENT_TYPE, text::MEDIA_TYPE)], page.into_text())
    };
    tracing::info!(url = %format_args!("http://{address}/metrics"), "serving metrics");
    service::spawn("the metrics' server", async move {
        listener.set_nonblocking(true)?;
        axum::serve(tokio::net::TcpListener::from_std(listener)?, Router::new().route("/metrics", get(scrape))).await
    });
    Ok(())
}
