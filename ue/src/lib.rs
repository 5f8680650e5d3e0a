//! The UE: it is given samples and the cell's format, and is never told the channel.
//!
//! [`Ue`] is the synchronous core, and [`run`] keeps it attached to an emulator. This crate depends on nothing that
//! knows what a channel is.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod radio;
mod terminal;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use blindlink_proto::node::{self, NodeError};
use blindlink_proto::transport::Dialer;
pub use terminal::{Config, Totals, Ue};

/// As often as a display can show them.
const SCATTER_INTERVAL: Duration = Duration::from_millis(100);

/// Listens to the cell at `air`, dialling again whenever it is lost, until `between` breaks. See [`node::run`].
pub async fn run(
    ue: &mut Ue,
    air: &Dialer,
    mut between: impl FnMut(&mut Ue) -> Result<ControlFlow<()>, NodeError>,
) -> Result<(), NodeError> {
    let mut next_scatter = Instant::now();
    let between = |ue: &mut Ue| {
        let now = Instant::now();
        if now >= next_scatter {
            next_scatter = now + SCATTER_INTERVAL;
            ue.request_scatter();
        }
        between(ue)
    };
    node::run(ue, air, between).await
}
