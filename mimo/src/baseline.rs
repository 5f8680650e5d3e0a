//! The schemes that the blind downlink is compared with, on sixteen independent channels at once.
//!
//! Call these inside [`vectorized!`](blindlink_modem::vectorized). Each [`Tile`] holds a pair:
//!
//! | Slice | One tile for each | The pair |
//! |---|---|---|
//! | channel | base-station antenna, user after user | the UE's two antennas |
//! | weights | base-station antenna, user after user | as in [`precode`](crate::precode) |
//! | block | antenna that sends or hears | its two slots |
//!
//! The weights go to [`precode::encode`](crate::precode::encode), which sends A(s1, s2) W for a 2 x N matrix W. Each
//! of K users has 1 / K of the power, or none in outage. Uplink IC is [`precode::separate`](crate::precode::separate).
//!
//! [`Tile`]: blindlink_modem::Tile

mod alamouti;
mod complex;
mod eigenmode;
mod mmse;
mod nulling;
mod ostbc;

pub use alamouti::{add_block, propagate, receive_informed};
pub use eigenmode::{EigenBeams, strongest_eigenmode};
pub use mmse::Mmse;
pub use nulling::Nulling;
pub use ostbc::DualOstbc;
