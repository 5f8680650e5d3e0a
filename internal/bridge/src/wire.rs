//! The radios' ports.
//!
//! They speak the part of ZeroMQ's protocol that radios use. The `zeromq` crate reads each message whole, whatever size
//! it claims, and neither it nor libzmq shows which connection a message came on. The bridge needs a bound on memory,
//! and has to know the very sample at which a radio restarted.

mod connection;
mod receiver;
mod transmitter;
mod zmtp;

pub(crate) use self::receiver::serve_receiver;
pub(crate) use self::transmitter::follow_transmitter;

/// The largest message that any known radio takes: srsRAN 4G's.
pub(crate) const MAX_MESSAGE_SAMPLES: u64 = 3_072_000;
