//! A UE on the air or on a recording, and its running log.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use blindlink_modem::Traffic;
use blindlink_node::{Host, Node, NodeError, Options};
use blindlink_proto::transport::Dialer;
use blindlink_recording::Player;
use tracing::{info, warn};

use crate::{Totals, Ue};

/// As often as a display can show them.
const SCATTER_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(2);

/// Feeds a UE until it has counted its bits, and logs its error rate now and then.
pub struct Listener {
    bits: Option<u64>,
    wants_link: bool,
    scatter_due: Instant,
    log_due: Instant,
    logged: Totals,
    logged_traffic: Option<Traffic>,
}

impl Listener {
    /// With no `bits`, it goes on for as long as there is something to hear.
    pub fn new(bits: Option<u64>, options: &Options) -> Self {
        let (now, wants_link) = (Instant::now(), !options.transfers.send.is_empty() || options.tun.is_some());
        let (logged, logged_traffic) = Default::default();
        Self { bits, wants_link, scatter_due: now, log_due: now + LOG_INTERVAL, logged, logged_traffic }
    }

    /// Listens to the cell at `air`, and dials again whenever that is lost.
    pub async fn attach(mut self, ue: &mut Ue, host: &mut Host<Ue>, air: &Dialer) -> Result<(), NodeError> {
        let watch = |ue: &mut Ue| {
            let now = Instant::now();
            if now >= self.scatter_due {
                self.scatter_due = now + SCATTER_INTERVAL;
                ue.request_scatter();
            }
            self.watch(ue)
        };
        host.run(ue, air, watch).await
    }

    /// Listens to a recording in place of an emulator.
    pub fn replay(mut self, ue: &mut Ue, host: &mut Host<Ue>, mut player: Player) -> Result<(), NodeError> {
        if player.leftover_bytes() > 0 {
            warn!("{} bytes of the recording are part of no whole frame, and are left out", player.leftover_bytes());
        }
        while let Some(message) = player.message().map_err(|error| NodeError::Replay(error.to_string()))? {
            ue.handle(message, &mut Vec::new()).map_err(|error| match error {
                NodeError::Protocol(problem) => NodeError::Unfit(format!("the recording is damaged: {problem}")),
                other => other,
            })?;
            if host.step(ue)?.is_break() || self.watch(ue).is_break() {
                return Ok(());
            }
        }
        let mut files = ue.ports().iter_mut().map(|port| port.session().progress());
        if files.any(|files| files.bytes_received < files.bytes_to_receive) {
            let problem = "the recording ends in the middle of a file, which is not kept: record for longer";
            return Err(NodeError::Replay(problem.into()));
        }
        Ok(())
    }

    fn watch(&mut self, ue: &Ue) -> ControlFlow<()> {
        let totals = ue.totals();
        if totals.frames > self.logged.frames && Instant::now() >= self.log_due {
            self.log(ue);
        }
        if self.bits.is_some_and(|bits| totals.bits >= bits) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn log(&mut self, ue: &Ue) {
        let totals @ Totals { bits, bit_errors, .. } = ue.totals();
        if bits > self.logged.bits {
            let ber = bit_errors as f64 / bits as f64;
            let lately = (bit_errors - self.logged.bit_errors) as f64 / (bits - self.logged.bits) as f64;
            info!(id = ue.id(), bits, bit_errors, "BER {ber:.3e}, lately {lately:.3e}");
        }
        let traffic = ue.format().map(|format| format.traffic);
        if traffic != self.logged_traffic {
            if traffic == Some(Traffic::Link) && self.bits.is_some() {
                warn!("`bits` counts the test stream, but the cell carries files or packets");
            } else if traffic != Some(Traffic::Link) && self.wants_link {
                warn!("the cell carries the test stream: start the base station with `receive-dir` or `tun`");
            }
        }
        (self.log_due, self.logged, self.logged_traffic) = (Instant::now() + LOG_INTERVAL, totals, traffic);
    }
}
