//! All that can flow towards a UE. A field that is not listed here fails the test, whatever it holds.

use blindlink_proto::UE_DESCRIPTORS;

use crate::{decode, messages};

/// Samples, their indices, and the cell's format. Before adding one, make sure that it cannot follow the channel.
const ALLOWED: &[&str] = &[
    "format.first_frame",
    "format.ofdm.fft_size",
    "format.ofdm.subcarriers",
    "format.ofdm.prefix_samples",
    "format.frame_samples",
    "format.sample_rate_hz",
    "format.sample_type",
    "format.takes_repeats",
    "format.users",
    "format.pilot_slots",
    "format.uplink_slots",
    "format.traffic",
    "format.modulation",
    "format.gain_span",
    "format.sync_blocks",
    "format.track_timing",
    "grant.frame",
    "samples.frame",
    "samples.offset",
    "samples.type",
    "samples.scale",
    "samples.data",
];

#[test]
fn only_samples_indices_and_the_format_flow_towards_a_ue() {
    let set = decode(UE_DESCRIPTORS);
    let messages = messages(&set);
    let methods = set.file.iter().flat_map(|file| &file.service).flat_map(|service| &service.method);
    let mut open: Vec<_> = methods.map(|method| (String::new(), method.output_type())).collect();
    let mut leaves = Vec::new();
    while let Some((path, type_name)) = open.pop() {
        match messages.get(type_name) {
            Some(message) => {
                let fields = message.field.iter().rev();
                open.extend(fields.map(|field| (format!("{path}.{}", field.name()), field.type_name())));
            }
            None => leaves.push(path.trim_start_matches('.').to_owned()),
        }
    }
    assert_eq!(leaves, ALLOWED);
}
