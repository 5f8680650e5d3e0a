//! The shell: a thread for each direction with its ports, and the operator's listener.

use std::convert::Infallible;
use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindlink_node::metrics;
use blindlink_node::serving::{operators_only, standard_routes};
use blindlink_proto::tls::Credentials;
use blindlink_proto::transport::{Audience, KEEPALIVE_TIMEOUT, Listener, explain};
use blindlink_proto::v1::BridgeStatus;
use blindlink_proto::v1::operator_server::{OperatorServer, SERVICE_NAME};
use blindlink_proto::{Address, DESCRIPTORS};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::service::Service;
use crate::shared::Shared;
use crate::wire::{follow_transmitter, serve_receiver};
use crate::{Channels, Config, Direction, Endpoint, PortId, Role, Router, ServeError};

const TICK: Duration = Duration::from_millis(50);

/// A bridge that holds its addresses and is ready to serve.
pub struct Bridge {
    config: Config,
    shared: Arc<Shared>,
    workers: Vec<Worker>,
    operator: Listener,
    filter_delay: usize,
}

/// What one thread serves. It reads, computes and writes a block while that is in its cache.
#[derive(Default)]
struct Worker {
    channels: Vec<(Direction, Channels)>,
    transmitters: Vec<(PortId, Endpoint)>,
    receivers: Vec<(PortId, TcpListener)>,
}

impl Bridge {
    /// Checks the settings, and takes the receive ports and the operator's address.
    pub async fn bind(config: &Config, operator: &Address) -> Result<Self, ServeError> {
        let (mut bound, directions) = (config.clone(), config.directions());
        let mut workers: Vec<_> = (0..config.threads.clamp(1, directions.len())).map(|_| Worker::default()).collect();
        let mut filter_delay = 0;
        for (index, &direction) in directions.iter().enumerate() {
            // The downlink gets the odd thread, since an uplink is mostly silence.
            let threads = (config.threads + directions.len() - 1 - index) / directions.len();
            let channels = Channels::new(&config.radios, direction, threads)?;
            filter_delay = channels.filter_delay();
            let count = workers.len();
            let worker = &mut workers[index % count];
            worker.channels.push((direction, channels));
            for (id, endpoint) in config.endpoints().filter(|(id, _)| id.direction() == direction) {
                if id.role == Role::Tx {
                    worker.transmitters.push((id, endpoint.clone()));
                } else {
                    let (listener, port) = listen(id, endpoint)?;
                    bound.ports[id.radio].rx[id.antenna].port = port;
                    worker.receivers.push((id, listener));
                }
            }
        }
        let shared = Arc::new(Shared::new(Router::new(&bound)?));
        let operator = Listener::bind(operator).await.map_err(|source| ServeError::Listen {
            setting: "listen".into(),
            address: operator.to_string(),
            source,
            advice: "",
        })?;
        Ok(Self { config: bound, shared, workers, operator, filter_delay })
    }

    /// Has the operator's listener take only an operator's certificate. The radios' ports stay open.
    pub fn require_tls(&mut self, credentials: &Credentials) {
        self.operator.require_tls(credentials, Audience::Operators);
    }

    /// Where `ctl` dials.
    pub fn operator_address(&self) -> &Address {
        self.operator.address()
    }

    /// The settings, with the ports that were taken.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The samples by which the filters make every path late.
    pub fn filter_delay(&self) -> usize {
        self.filter_delay
    }

    /// Serves metrics on `listener` until the program ends.
    pub fn serve_metrics(&self, listener: TcpListener) {
        let shared = self.shared.clone();
        metrics::serve(listener, move || {
            let (status, mut page) = (shared.lock().status(), metrics::Exposition::default());
            crate::metrics::describe(&status, &mut page);
            std::future::ready(page)
        });
    }

    /// Serves until `stop` resolves, and gives the last status.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<BridgeStatus, ServeError> {
        let Self { shared, workers, operator, .. } = self;
        // The workers end when this is dropped.
        let running = watch::Sender::new(());
        let mut threads = JoinSet::new();
        for worker in workers {
            let (shared, running) = (shared.clone(), running.subscribe());
            threads.spawn_blocking(move || worker.run(&shared, running));
        }
        let routes = standard_routes(DESCRIPTORS, &[SERVICE_NAME])
            .await
            .add_service(OperatorServer::with_interceptor(Service(shared.clone()), operators_only));
        tokio::select! {
            () = stop => Ok(shared.lock().status()),
            never = keep_time(&shared) => match never {},
            ended = operator.serve(routes, KEEPALIVE_TIMEOUT) => {
                let reason = ended.map_or_else(|error| explain(&error), |()| "it accepts no connections".into());
                Err(ServeError::Stopped("the operator's listener", reason))
            }
            Some(ended) = threads.join_next() => {
                let reason = ended.unwrap_or_else(|panic| Err(panic.into())).err().map(|error| error.to_string());
                Err(ServeError::Stopped("a direction", reason.unwrap_or_default()))
            }
        }
    }
}

fn listen(id: PortId, endpoint: &Endpoint) -> Result<(TcpListener, u16), ServeError> {
    let bind = || {
        // libzmq dials `localhost` over IPv4 alone.
        let host = if endpoint.host == "localhost" { "127.0.0.1" } else { &endpoint.host };
        let listener = TcpListener::bind((host, endpoint.port))?;
        listener.set_nonblocking(true)?;
        let port = listener.local_addr()?.port();
        Ok((listener, port))
    };
    bind().map_err(|source| ServeError::Listen {
        setting: id.setting(),
        address: endpoint.to_string(),
        source,
        advice: ". It is the radio's rx_port: the radio binds only its tx_port",
    })
}

async fn keep_time(shared: &Shared) -> Infallible {
    let mut last = Instant::now();
    loop {
        tokio::time::sleep(TICK).await;
        let elapsed = std::mem::replace(&mut last, Instant::now()).elapsed();
        shared.update(Direction::Downlink, |router| {
            router.measure(elapsed);
            // While a loaded host did not run the bridge, it may not have run the radios either.
            router.tick(TICK);
        });
    }
}

impl Worker {
    fn run(self, shared: &Arc<Shared>, mut running: watch::Receiver<()>) -> io::Result<()> {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let mut tasks = JoinSet::new();
            for (id, endpoint) in self.transmitters {
                let shared = shared.clone();
                tasks.spawn(async move { follow_transmitter(&shared, id, &endpoint).await });
            }
            for (id, listener) in self.receivers {
                let (shared, listener) = (shared.clone(), tokio::net::TcpListener::from_std(listener)?);
                tasks.spawn(async move { serve_receiver(&shared, id, listener).await });
            }
            for (direction, channels) in self.channels {
                tasks.spawn(carry(shared.clone(), direction, channels));
            }
            tokio::select! {
                _ = running.changed() => Ok(()),
                Some(Err(panic)) = tasks.join_next() => Err(panic.into()),
            }
        })
    }
}

async fn carry(shared: Arc<Shared>, direction: Direction, mut channels: Channels) -> Infallible {
    loop {
        let carried = channels.carry(shared.until(direction, |router| router.take(direction)).await);
        shared.update(direction, |router| router.deliver(direction, carried));
        // The ports' turn.
        tokio::task::yield_now().await;
    }
}
