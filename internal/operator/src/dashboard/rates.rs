//! Rates, from the emulator's counts at two times.

use blindlink_modem::Format;
use blindlink_proto::v1::{MessageCount, NodeStatus, UeStatus};
use serde::Serialize;

/// One kind of message in one direction of a link.
#[derive(Serialize)]
struct Flow {
    kind: String,
    messages: u64,
    bytes_per_second: f64,
}

#[derive(Serialize)]
pub(super) struct NodeView {
    attached: bool,
    gone_because: String,
    sent: Vec<Flow>,
    received: Vec<Flow>,
}

/// How fast a count has grown. One that fell has been restarted, and has no rate yet.
pub(super) fn per_second(before: u64, now: u64, seconds: f64) -> f64 {
    if seconds > 0.0 { now.saturating_sub(before) as f64 / seconds } else { 0.0 }
}

impl NodeView {
    pub fn new(before: &Option<NodeStatus>, now: &Option<NodeStatus>, seconds: f64) -> Self {
        let unknown = NodeStatus::default();
        let [before, now] = [before, now].map(|node| node.as_ref().unwrap_or(&unknown));
        let flows = |before: &[MessageCount], counts: &[MessageCount]| {
            let flow = |count: &MessageCount| {
                let earlier = before.iter().find(|other| other.kind == count.kind).map_or(0, |other| other.bytes);
                let bytes_per_second = per_second(earlier, count.bytes, seconds);
                Flow { kind: count.kind.clone(), messages: count.messages, bytes_per_second }
            };
            counts.iter().map(flow).collect()
        };
        Self {
            attached: now.attached,
            gone_because: now.gone_because.clone(),
            sent: flows(&before.received_from, &now.received_from),
            received: flows(&before.sent_to, &now.sent_to),
        }
    }
}

/// Useful bits for each second of air time, between two sums of one revision.
///
/// The coded link counts what it delivered. The test stream counts what an ideal code would get from its hard
/// decisions, which is nothing at a BER of one half.
pub(super) fn goodput(before: &UeStatus, now: &UeStatus, format: &Format) -> Option<f64> {
    let grown = |count: fn(&UeStatus) -> u64| count(now).saturating_sub(count(before)) as f64;
    let (frames, bits) = (grown(|ue| ue.frames), grown(|ue| ue.bits));
    let ber = (grown(|ue| ue.bit_errors) / bits.max(1.0)).min(0.5);
    let entropy: f64 = [ber, 1.0 - ber].iter().filter(|&&p| p > 0.0).map(|p| -p * p.log2()).sum();
    let useful_bits = bits * (1.0 - entropy) + 8.0 * grown(|ue| ue.delivered_bytes);
    (frames > 0.0).then(|| useful_bits * format.sample_rate_hz / (frames * format.frame as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn goodput_is_the_capacity_of_the_hard_decisions_or_what_was_delivered() {
        let mut format = Format::default();
        (format.frame, format.sample_rate_hz) = (1000, 1e6);
        let before = UeStatus { frames: 5, bits: 700, bit_errors: 30, ..Default::default() };
        let after = |bits: u64, errors: u64, delivered_bytes| {
            let now =
                UeStatus { frames: 15, bits: 700 + bits, bit_errors: 30 + errors, delivered_bytes, ..before.clone() };
            goodput(&before, &now, &format).unwrap()
        };
        assert_eq!(after(20_000, 0, 0), 2e6);
        assert_eq!(after(20_000, 10_000, 0), 0.0);
        // A binary symmetric channel with 11% errors carries half a bit.
        assert!((after(20_000, 2200, 0) / 1e6 - 1.0).abs() < 1e-3);
        assert_eq!(after(0, 0, 500), 4e5);
        assert_eq!(goodput(&before, &before, &format), None);
    }
}
