//! The two listeners, and what each of them offers.

use std::io;
use std::time::Duration;

use blindlink_node::metrics;
use blindlink_node::serving::{operators_only, standard_routes};
use blindlink_proto::tls::Credentials;
use blindlink_proto::transport::{Audience, KEEPALIVE_TIMEOUT, Listener, explain};
use blindlink_proto::v1::operator_server::OperatorServer;
use blindlink_proto::v1::{FromBaseStation, FromUe, base_station_air_server, operator_server, ue_air_server};
use blindlink_proto::{Address, DESCRIPTORS, UE_DESCRIPTORS};
use tokio::task::JoinSet;

use crate::driver::{Driver, Handle};
use crate::services::Services;
use crate::{Cell, Config, SettingsError};

/// Why the emulator could not start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServeError {
    /// The settings make no sense.
    #[error(transparent)]
    Settings(SettingsError),
    /// An address could not be taken.
    #[error("cannot listen on {address}: {source}; free it, or give `{setting}` another address")]
    Listen {
        /// The setting that names the address.
        setting: &'static str,
        /// The address.
        address: Address,
        /// What the system said.
        source: io::Error,
    },
    /// The recording could not be written. The cell went on without it.
    #[error(transparent)]
    Recording(blindlink_recording::Ended),
    /// A listener ended.
    #[error("a listener failed: {0}")]
    Transport(String),
}

/// An emulator that holds its addresses and is ready to serve.
pub struct Emulator {
    driver: Driver,
    handle: Handle,
    stall_timeout: Duration,
    operator: Listener,
    ues: Listener,
}

async fn listen(setting: &'static str, address: &Address) -> Result<Listener, ServeError> {
    Listener::bind(address).await.map_err(|source| ServeError::Listen { setting, address: address.clone(), source })
}

impl Emulator {
    /// Checks the settings and takes the operator's and the UEs' addresses.
    pub async fn bind(config: &Config, operator: &Address, ues: &Address) -> Result<Self, ServeError> {
        // The cell comes last, since making it may remove an earlier recording.
        let (operator, ues) = (listen("listen", operator).await?, listen("ue-listen", ues).await?);
        let (driver, handle) = Driver::new(Cell::new(config).map_err(ServeError::Settings)?);
        Ok(Self { driver, handle, stall_timeout: config.stall_timeout, operator, ues })
    }

    /// Has both listeners take only this cell's certificates, each for the role that it names.
    pub fn require_tls(&mut self, credentials: &Credentials) {
        self.operator.require_tls(credentials, Audience::Operators);
        self.ues.require_tls(credentials, Audience::Ues);
    }

    /// Where the base station and the operator's tools dial.
    pub fn operator_address(&self) -> &Address {
        self.operator.address()
    }

    /// Where UEs dial.
    pub fn ue_address(&self) -> &Address {
        self.ues.address()
    }

    /// Serves metrics on `listener` until the program ends.
    pub fn serve_metrics(&self, listener: std::net::TcpListener) {
        let handle = self.handle.clone();
        metrics::serve(listener, move || {
            let (handle, mut page) = (handle.clone(), metrics::Exposition::default());
            async move {
                if let Ok(status) = handle.ask(|driver| Ok(driver.cell.status())).await {
                    crate::metrics::describe(&status, &mut page);
                }
                page
            }
        });
    }

    /// Serves until `stop` resolves. The signal processing runs in the calling task, and the transport in spawned ones.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<(), ServeError> {
        let (mut driver, handle) = (self.driver, self.handle);
        let services = Services { driver: handle, hello_timeout: self.stall_timeout };
        let operator_services = [base_station_air_server::SERVICE_NAME, operator_server::SERVICE_NAME];
        let operator_routes = standard_routes(DESCRIPTORS, &operator_services)
            .await
            .add_service(services.clone().for_nodes::<FromBaseStation>())
            .add_service(OperatorServer::with_interceptor(services.clone(), operators_only));
        let ue_routes = standard_routes(UE_DESCRIPTORS, &[ue_air_server::SERVICE_NAME])
            .await
            .add_service(services.for_nodes::<FromUe>());

        let keepalive_timeout = self.stall_timeout.max(KEEPALIVE_TIMEOUT);
        let mut listeners = JoinSet::new();
        listeners.spawn(self.operator.serve(operator_routes, keepalive_timeout));
        listeners.spawn(self.ues.serve(ue_routes, keepalive_timeout));
        let outcome = tokio::select! {
            () = stop => Ok(()),
            () = driver.run() => Ok(()),
            Some(ended) = listeners.join_next() => Err(ServeError::Transport(match ended {
                Ok(Ok(())) => "it stopped accepting connections".into(),
                Ok(Err(error)) => explain(&error),
                Err(error) => explain(&error),
            })),
        };
        listeners.shutdown().await;
        outcome?;
        driver.cell.finish_recording().map_err(ServeError::Recording)
    }
}
