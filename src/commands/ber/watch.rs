//! A sweep's progress, and the Ctrl-C that ends it.

use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use blindlink_scenario::ber::{Event, Label};
use blindlink_sim::Progress;
use indicatif::ProgressBar;

use crate::error::Failure;
use crate::{interrupt, progress};

const STEPS_IN_POINT: f64 = 1000.0;
const BAR_PERIOD: Duration = Duration::from_millis(100);
/// Where there is no terminal to draw on, as in a batch job, the log gets a line this often.
const LOG_PERIOD: Duration = Duration::from_secs(30);

pub(super) struct Watch {
    bar: ProgressBar,
    points: usize,
    stop: &'static AtomicBool,
    on_terminal: bool,
    due: Instant,
}

impl Watch {
    pub fn new(points: usize) -> Result<Self, Failure> {
        let (bar, on_terminal) = (progress::bar(points as u64 * STEPS_IN_POINT as u64), io::stderr().is_terminal());
        let due = Instant::now() + if on_terminal { Duration::ZERO } else { LOG_PERIOD };
        Ok(Self { bar, points, stop: interrupt::flag()?, on_terminal, due })
    }

    pub fn show(&mut self, event: Event) -> ControlFlow<()> {
        if let Event::Progress(index, Label { scheme, snr_db, .. }, Progress { bits, bit_errors, share, .. }) = event
            && Instant::now() >= self.due
        {
            let (number, points, bits) = (index + 1, self.points, bits as f64);
            let text = format!("{number}/{points}: {scheme}, {snr_db:.1} dB, {bit_errors} errors in {bits:.2e} bits");
            if self.on_terminal {
                self.bar.set_position(((index as f64 + share) * STEPS_IN_POINT) as u64);
                self.bar.set_message(text);
            } else {
                tracing::info!("point {text}");
            }
            self.due = Instant::now() + if self.on_terminal { BAR_PERIOD } else { LOG_PERIOD };
        }
        if self.stop.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
