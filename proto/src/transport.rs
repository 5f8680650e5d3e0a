//! Dialling and listening, with the HTTP/2 settings that blocks of samples need.

mod admission;
mod connection;
mod dialer;
mod listener;

use std::error::Error;
use std::time::Duration;

pub use self::admission::Audience;
pub(crate) use self::connection::Caller;
pub use self::dialer::Dialer;
pub use self::listener::Listener;

/// With the default of 16 KiB, a block takes dozens of HTTP/2 frames and twice the time.
const HTTP2_FRAME_BYTES: u32 = 1 << 20;
/// Room for all the frames in flight, so that a long path is bounded by the credit alone.
const WINDOW_BYTES: u32 = 8 << 20;
/// More than a stream's, so that one unread stream cannot hold up the calls beside it.
const CONNECTION_WINDOW_BYTES: u32 = WINDOW_BYTES + (1 << 20);
/// rustls reads 4 KiB at a time, which without a buffer is a system call each.
const TLS_READ_AHEAD_BYTES: usize = 128 << 10;
/// How long either end waits for the other to finish a handshake.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a connection is silent before it is pinged.
pub const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(1);
/// How long a ping may go unanswered. A longer stall timeout extends it at the emulator.
pub const KEEPALIVE_TIMEOUT: Duration = Duration::from_secs(3);

/// An error with its causes, which is where the transport says what happened.
pub fn explain(error: &(dyn Error + 'static)) -> String {
    let mut parts: Vec<String> = Vec::new();
    for cause in std::iter::successors(Some(error), |&error| error.source()) {
        let text = cause.downcast_ref::<tonic::Status>().map_or_else(|| cause.to_string(), |s| s.message().into());
        if text != "transport error" && !parts.iter().any(|part| part.contains(&text)) {
            parts.push(text);
        }
    }
    parts.join(": ")
}
