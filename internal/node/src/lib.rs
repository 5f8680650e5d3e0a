//! What a base station and a UE share.
//!
//! Each is a [`Node`]: a synchronous core with no socket or clock. A [`Host`] keeps one attached to its emulator, and
//! looks after its files, its TUN device and its metrics. Nothing here knows what a channel is.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod dial;
mod error;
mod host;
pub mod metrics;
pub mod serving;
mod transfers;
pub mod tun;

use blindlink_link::Port;
use blindlink_proto::duplex::FromNode;
pub use error::NodeError;
pub use host::{Host, Options};

/// A node's synchronous core: messages go in and messages come out.
pub trait Node {
    /// What the names of its metrics start with.
    const NAME: &str;
    /// What the emulator sends.
    type Incoming: prost::Message + Default;
    /// What the node sends.
    type Outgoing: FromNode<Answer = Self::Incoming> + blindlink_proto::Kind;
    /// Its sums since it was made.
    type Totals: Copy + Default + Send + 'static;

    /// Forgets the last connection and greets a new one. `instance` stays the same while the process lives.
    fn hello(&mut self, instance: u64) -> Self::Outgoing;

    /// Takes one message, and adds the answers to `out`.
    fn handle(&mut self, message: Self::Incoming, out: &mut Vec<Self::Outgoing>) -> Result<(), NodeError>;

    /// Its ends of the coded link, once a cell has carried that.
    fn ports(&mut self) -> &mut [Port];

    /// The sums so far.
    fn totals(&self) -> Self::Totals;

    /// Writes those as metrics. `docs/dashboard.md` lists the names, and they are kept for good.
    fn describe(totals: &Self::Totals, page: &mut metrics::Exposition);
}
