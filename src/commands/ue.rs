//! `blindlink ue`.

mod replay;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use blindlink_link::Role;
use blindlink_modem::Traffic;
use blindlink_proto::tls;
use blindlink_ue::{Config, Totals, Ue};
use tracing::{info, warn};

use crate::error::Failure;
use crate::service;
use crate::settings::{Command, Settings, keys, schemas};
use crate::transfers::{self, Supervisor};
use crate::tun::Tunnel;
use crate::{metrics, output};

pub const COMMAND: Command = Command::new(
    schemas::UE,
    "Be a UE: decode without ever being told the channel",
    "blindlink ue --air 127.0.0.1:50052 --id 1 --bits 5e6 --json
     blindlink ue --replay recording/ue0.sigmf-meta",
    run,
);

const LOG_INTERVAL: Duration = Duration::from_secs(2);

#[derive(serde::Serialize)]
struct Report {
    version: u32,
    id: u32,
    bits: u64,
    bit_errors: u64,
    ber: Option<f64>,
}

fn run(settings: &Settings) -> Result<(), Failure> {
    let player = replay::open(settings)?;
    let id = player.as_ref().map_or(settings.require(&keys::ID)?, blindlink_recording::Player::id);
    let bits = settings.get::<u64>(&keys::BITS);
    let mut config = Config::new(id);
    config.transfers = transfers::from_settings(settings).unwrap_or_default();
    // A recording cannot be asked to repeat itself, so a replay waits for the disk.
    config.transfers.background &= player.is_none();
    let mut log = RunningLog::new(id, bits.is_some(), settings.given(&keys::SEND) || settings.given(&keys::TUN));
    let mut ue = Ue::new(config).map_err(Failure::Input)?;
    let (air, supervisor) =
        (service::dialer_for(settings, tls::Role::Ue(id))?, RefCell::new(Supervisor::new(settings)?));
    let mut tunnel = Tunnel::open(settings, Role::Ue)?;
    let totals = metrics::serve_node(settings, metrics::ue)?;
    let between = |ue: &mut Ue| {
        totals.set((ue.totals(), tunnel.as_ref().map(Tunnel::drops).unwrap_or_default()));
        log.update(ue);
        if bits.is_some_and(|bits| ue.totals().bits >= bits) {
            return Ok(ControlFlow::Break(()));
        }
        let ports = ue.port().map_or(&mut [][..], std::slice::from_mut);
        tunnel.iter_mut().try_for_each(|tunnel| tunnel.exchange(ports))?;
        supervisor.borrow_mut().check(ports)
    };
    match player {
        Some(player) => replay::run(&mut ue, player, between)?,
        None => service::run_node(settings, &supervisor, blindlink_ue::run(&mut ue, &air, between))?,
    }
    report(settings, id, ue.totals())?;
    supervisor.into_inner().finish()
}

fn report(settings: &Settings, id: u32, Totals { bits, bit_errors, .. }: Totals) -> Result<(), Failure> {
    let ber = (bits > 0).then(|| bit_errors as f64 / bits as f64);
    match ber {
        _ if settings.on(&keys::JSON) => {
            output::print_json(&Report { version: output::JSON_VERSION, id, bits, bit_errors, ber })
        }
        Some(ber) => output::print(format!("UE {id}: {bits} bits, {bit_errors} errors, BER {ber:.3e}")),
        None => Ok(()),
    }
}

/// Logs the error rate now and then, and says so when the cell does not carry what the UE is waiting for.
struct RunningLog {
    id: u32,
    wants_bits: bool,
    wants_link: bool,
    logged_at: Instant,
    logged: Totals,
    logged_traffic: Option<Traffic>,
}

impl RunningLog {
    fn new(id: u32, wants_bits: bool, wants_link: bool) -> Self {
        Self { id, wants_bits, wants_link, logged_at: Instant::now(), logged: Totals::default(), logged_traffic: None }
    }

    fn update(&mut self, ue: &Ue) {
        let totals = ue.totals();
        if totals.frames == self.logged.frames || self.logged_at.elapsed() < LOG_INTERVAL {
            return;
        }
        let (id, bits, bit_errors) = (self.id, totals.bits, totals.bit_errors);
        if bits > self.logged.bits {
            let ber = bit_errors as f64 / bits as f64;
            let lately = (bit_errors - self.logged.bit_errors) as f64 / (bits - self.logged.bits) as f64;
            info!(id, bits, bit_errors, "BER {ber:.3e}, lately {lately:.3e}");
        }
        let traffic = ue.format().map(|format| format.traffic);
        if traffic != self.logged_traffic {
            if traffic == Some(Traffic::Link) && self.wants_bits {
                warn!("--bits counts the test stream, but the cell carries files or packets");
            } else if traffic != Some(Traffic::Link) && self.wants_link {
                warn!("the cell carries the test stream: start the base station with --receive-dir or --tun");
            }
        }
        (self.logged_at, self.logged, self.logged_traffic) = (Instant::now(), totals, traffic);
    }
}
