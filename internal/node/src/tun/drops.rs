//! The packets that a node has lost.

use super::Config;
use crate::metrics::Exposition;

#[derive(Clone, Copy, Default)]
pub(crate) struct Drops {
    /// A link's queue was full.
    pub queue_full: u64,
    /// The link that it was for was not connected.
    pub no_link: u64,
    /// It came over the air, and was not IP, had gone round in a circle, or met a device that was down.
    pub refused: u64,
}

impl Drops {
    pub fn describe(self, node: &str, device: Option<&Config>, page: &mut Exposition) {
        let help = "IP packets that were lost between the TUN device and the link.";
        let family = page.family(&format!("{node}_dropped_packets_total"), help);
        family.sample(&[("reason", "queue_full")], self.queue_full);
        // The kernel goes on dropping while no frame comes, so it is asked at each scrape.
        family.sample(&[("reason", "device_full")], device.and_then(dropped_by_kernel).unwrap_or(0));
        family.sample(&[("reason", "no_link")], self.no_link);
        family.sample(&[("reason", "refused")], self.refused);
    }
}

fn dropped_by_kernel(device: &Config) -> Option<u64> {
    // Unlike /sys, this is always of our own network namespace.
    let table = std::fs::read_to_string("/proc/self/net/dev").ok()?;
    let row = table.lines().find_map(|row| row.trim_start().strip_prefix(&device.name)?.strip_prefix(':'))?;
    // Eight columns are for receiving, and the fourth of those for sending holds the drops.
    row.split_whitespace().nth(8 + 3)?.parse().ok()
}
