//! The logs of the two Wi-Fi CSI tools.

pub(super) mod atheros;
pub(super) mod intel;
mod log;
