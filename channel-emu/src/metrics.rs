//! The emulator's metrics. `docs/dashboard.md` lists these names, and they are kept for good.

use blindlink_modem::Modulation;
use blindlink_node::metrics::Exposition;
use blindlink_proto::v1::{CellStatus, MessageCount, UeStatus};

pub(crate) fn describe(status: &CellStatus, page: &mut Exposition) {
    page.family("cell_frames_total", "Frames played.").value(status.played_frames);
    page.family("cell_late_frames_total", "Paced frames that finished late.").value(status.late_frames);
    page.family("cell_dropped_nodes_total", "Nodes that the emulator dropped.").value(status.dropped_nodes);
    page.family("cell_paused", "Whether the cell is paused.").value(u8::from(status.paused));
    page.family("cell_latency_median_seconds", "The median time from a frame's grant to its last report.")
        .value(status.latency_median_seconds);
    page.family("cell_latency_p99_seconds", "The 99th percentile of that time.").value(status.latency_p99_seconds);
    settings(status, page);
    nodes(status, page);
    let mut each_ue = |name, help, count: fn(&UeStatus) -> u64| {
        let family = page.family(name, help);
        status.ues.iter().for_each(|ue| family.sample(&[("node", &format!("ue{}", ue.id))], count(ue)));
    };
    each_ue("cell_bit_decisions_total", "Bits of the test stream since the last change.", |ue| ue.bits);
    each_ue("cell_bit_errors_total", "Those that were wrong.", |ue| ue.bit_errors);
    each_ue("cell_delivered_bytes_total", "What the coded link delivered since the last change.", |ue| {
        ue.delivered_bytes
    });
}

fn settings(status: &CellStatus, page: &mut Exposition) {
    let Some(revision) = &status.revision else { return };
    let format = revision.format.unwrap_or_default();
    let labels = [
        ("scheme", revision.scheme.as_str()),
        ("modulation", Modulation::from(format.modulation()).name()),
        ("csit", revision.csit().name()),
        ("channel", &revision.channel),
    ];
    page.family("cell_info", "The settings that have names.").sample(&labels, 1);
    page.family("cell_changes_total", "Changes of the settings.").value(revision.number);
    page.family("cell_snr_db", "The SNR.").value(revision.snr_db);
    page.family("cell_doppler_hz", "The largest Doppler shift.").value(revision.doppler_hz);
    page.family("cell_predicting", "Whether the base station predicts the channel.").value(u8::from(revision.predict));
    let air_seconds = status.played_frames as f64 * f64::from(format.frame_samples) / format.sample_rate_hz;
    page.family("cell_air_seconds_total", "Air time played. Its rate is the speed against real time.")
        .value(air_seconds);
}

fn nodes(status: &CellStatus, page: &mut Exposition) {
    let ues = status.ues.iter().filter_map(|ue| Some((format!("ue{}", ue.id), ue.node.as_ref()?)));
    let nodes: Vec<_> = status.base_station.iter().map(|node| ("bs".to_owned(), node)).chain(ues).collect();
    let family = page.family("cell_node_attached", "Whether the node is attached.");
    nodes.iter().for_each(|(name, node)| family.sample(&[("node", name)], u8::from(node.attached)));

    let mut each_flow = |name, help, amount: fn(&MessageCount) -> u64| {
        let family = page.family(name, help);
        for (name, node) in &nodes {
            for (direction, counts) in [("to", &node.sent_to), ("from", &node.received_from)] {
                for count in counts {
                    family.sample(&[("node", name), ("direction", direction), ("kind", &count.kind)], amount(count));
                }
            }
        }
    };
    each_flow("cell_messages_total", "Messages on the node's latest connection.", |count| count.messages);
    each_flow("cell_message_bytes_total", "Their encoded size.", |count| count.bytes);
}
