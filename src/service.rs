//! What the services and the operator's tools share: addresses, the runtime, and the signal to stop.

use std::net::TcpListener;

use blindlink_node::NodeError;
use blindlink_proto::Address;
use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};

use crate::error::Failure;
use crate::settings::keys::{METRICS_LISTEN, STOP_WITH_STDIN};
use crate::settings::{Key, Settings};

/// Takes the TCP address that `key` names.
pub fn listen_for_http(settings: &Settings, key: &Key) -> Result<TcpListener, Failure> {
    let (text, origin) = (settings.require::<String>(key)?, settings.origin(key));
    let Ok(Address::Tcp(host, port)) = text.parse() else {
        return Err(Failure::input(format!("{origin}: {text:?} is not HOST:PORT, such as 127.0.0.1:8080")));
    };
    let advice = format!("free it, or give {origin} another address");
    TcpListener::bind((host, port))
        .map_err(|error| Failure::other(format!("cannot listen on {text}: {error}; {advice}")))
}

/// Takes the port, if metrics are asked for.
pub fn listen_for_metrics(settings: &Settings) -> Result<Option<TcpListener>, Failure> {
    settings.given(&METRICS_LISTEN).then(|| listen_for_http(settings, &METRICS_LISTEN)).transpose()
}

/// Runs `work` and the tasks that it spawns on this thread. Handing blocks to another thread costs more than it gains.
pub fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    run_on(&mut Builder::new_current_thread(), work)
}

/// As [`block_on`], but the spawned tasks have a thread of their own: keepalives are answered while `work` is busy.
pub fn block_on_apart<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    run_on(Builder::new_multi_thread().worker_threads(1), work)
}

fn run_on<T>(runtime: &mut Builder, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let runtime = runtime.enable_all().build();
    let runtime = runtime.map_err(|error| Failure::other(format!("cannot start the runtime: {error}")))?;
    let outcome = runtime.block_on(work);
    // A name lookup that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

/// Resolves at SIGINT or SIGTERM, or as `--stop-with-stdin` says. It listens from this call on.
pub fn stop_signal(settings: &Settings) -> Result<impl Future<Output = ()> + use<>, Failure> {
    let listen = |kind| signal(kind).map_err(|error| Failure::other(format!("cannot listen for signals: {error}")));
    let (mut interrupt, mut terminate) = (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    let (closed, stdin_closed) = tokio::sync::oneshot::channel();
    if settings.on(&STOP_WITH_STDIN) {
        std::thread::spawn(|| {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            let _ = closed.send(());
        });
    }
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            Ok(()) = stdin_closed => {}
        }
    })
}

/// Runs a node until it ends by itself or is told to stop.
pub fn run_node(settings: &Settings, node: impl Future<Output = Result<(), NodeError>>) -> Result<(), Failure> {
    block_on(async {
        tokio::select! {
            biased;
            () = stop_signal(settings)? => {
                tracing::info!("stopping");
                Ok(())
            }
            outcome = node => Ok(outcome?),
        }
    })
}
