//! All of a node that needs a clock, a device or a socket.

use std::cell::RefCell;
use std::net::TcpListener;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use blindlink_link::Transfers;
use blindlink_proto::transport::Dialer;

use crate::metrics::{self, Exposition};
use crate::transfers::Supervisor;
use crate::tun::{self, Drops, Tunnel};
use crate::{Node, NodeError, dial};

/// How late a file may be given up.
const DEADLINE_TICK: Duration = Duration::from_millis(50);

/// What a node carries over the coded link.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Its files.
    pub transfers: Transfers,
    /// The wall time for which a file may stand still. Without it, only a weak link makes one fail.
    pub give_up_after: Option<Duration>,
    /// Its device for IP packets.
    pub tun: Option<tun::Config>,
}

impl Options {
    /// Whether there is any file or packet to carry.
    pub fn needs_link(&self) -> bool {
        !self.transfers.send.is_empty() || self.transfers.receive_dir.is_some() || self.tun.is_some()
    }
}

/// Runs a node.
pub struct Host<N: Node> {
    supervisor: Supervisor,
    tunnel: Option<Tunnel>,
    /// What the next scrape will show.
    latest: Arc<Mutex<(N::Totals, Drops)>>,
}

impl<N: Node> Host<N> {
    /// Opens the device, and serves metrics on `metrics` until the program ends.
    ///
    /// `progress` is told a few times a second how many bytes of the files have crossed, and of how many.
    pub fn open(
        options: &Options,
        metrics: Option<TcpListener>,
        progress: impl FnMut(u64, u64) + 'static,
    ) -> Result<Self, NodeError> {
        let tunnel = options.tun.as_ref().map(Tunnel::open).transpose()?;
        let latest = Arc::<Mutex<(N::Totals, Drops)>>::default();
        if let Some(listener) = metrics {
            let (latest, device) = (latest.clone(), options.tun.clone());
            metrics::serve(listener, move || {
                let (totals, drops) = *latest.lock().unwrap_or_else(PoisonError::into_inner);
                let mut page = Exposition::default();
                N::describe(&totals, &mut page);
                drops.describe(N::NAME, device.as_ref(), &mut page);
                std::future::ready(page)
            });
        }
        Ok(Self { supervisor: Supervisor::new(options, Box::new(progress)), tunnel, latest })
    }

    /// Keeps `node` attached to `air` until it is refused, it has sent all that it was for, or `watch` breaks.
    ///
    /// `watch` runs after each message.
    pub async fn run(
        &mut self,
        node: &mut N,
        air: &Dialer,
        mut watch: impl FnMut(&mut N) -> ControlFlow<()>,
    ) -> Result<(), NodeError> {
        let host = RefCell::new(self);
        let between = |node: &mut N| {
            let flow = host.borrow_mut().step(node)?;
            Ok(if flow.is_break() { flow } else { watch(node) })
        };
        // On a clock of its own, since no frame may come.
        let overdue = async {
            while host.borrow().supervisor.has_unsent_files() {
                tokio::time::sleep(DEADLINE_TICK).await;
                host.borrow().supervisor.check_patience()?;
            }
            Ok(())
        };
        tokio::select! {
            biased;
            Err(error) = overdue => Err(error),
            ended = dial::run(node, air, between) => ended,
        }
    }

    /// What follows each message. It breaks once a node that only sends has no file left.
    pub fn step(&mut self, node: &mut N) -> Result<ControlFlow<()>, NodeError> {
        let drops = self.tunnel.as_mut().map(|tunnel| tunnel.exchange(node.ports())).transpose()?;
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = (node.totals(), drops.unwrap_or_default());
        Ok(self.supervisor.follow(node.ports()))
    }

    /// Fails if any file of this node's was not delivered.
    pub fn finish(self) -> Result<(), NodeError> {
        self.supervisor.finish()
    }
}
