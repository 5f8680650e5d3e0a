//! The bridge's metrics. `docs/bridge.md` lists these names, and they are kept for good.

use blindlink_node::metrics::Exposition;
use blindlink_proto::v1::{BridgeDirection, BridgePort, BridgeStatus};

pub(crate) fn describe(status: &BridgeStatus, page: &mut Exposition) {
    let family = page.family("bridge_snr_db", "The SNR. It is absent without noise.");
    status.snr_db.into_iter().for_each(|snr_db| family.value(snr_db));
    page.family("bridge_doppler_hz", "The largest Doppler shift.").value(status.doppler_hz);
    let family = page.family("bridge_path_loss_db", "Each UE's path loss.");
    for (user, loss_db) in status.path_loss_db.iter().enumerate() {
        family.sample(&[("radio", &format!("ue{user}"))], loss_db);
    }

    let mut each_direction = |name, help, value: &dyn Fn(&BridgeDirection) -> Option<f64>| {
        let family = page.family(name, help);
        for (direction, value) in status.directions.iter().filter_map(|it| Some((it, value(it)?))) {
            family.sample(&[("direction", &direction.name)], value);
        }
    };
    each_direction("bridge_air_seconds_total", "Air time carried.", &|it| {
        Some(it.samples as f64 / status.sample_rate_hz)
    });
    each_direction("bridge_speed", "The multiple of real time, over the last second.", &|it| Some(it.speed));
    each_direction("bridge_level_db", "The level to which the SNR refers.", &|it| it.level_db);

    let mut each_port = |name, help, value: fn(&BridgePort) -> Option<f64>| {
        let family = page.family(name, help);
        for (port, value) in status.ports.iter().filter_map(|port| Some((port, value(port)?))) {
            let antenna = port.antenna.to_string();
            family.sample(&[("radio", &port.radio), ("port", &port.setting), ("antenna", &antenna)], value);
        }
    };
    each_port("bridge_port_on", "Whether the port takes part.", |it| Some(f64::from(it.state == "on")));
    each_port("bridge_port_samples_total", "Samples that crossed the port.", |it| Some(it.samples as f64));
    each_port("bridge_port_level_db", "Their mean power over the last second. Zeros have none.", |it| it.level_db);
    each_port("bridge_port_dropped_samples_total", "Samples that were lost.", |it| Some(it.dropped_samples as f64));
    each_port("bridge_port_inserted_samples_total", "Zeros that stood in.", |it| Some(it.inserted_samples as f64));
    each_port("bridge_port_oversized_messages_total", "Oversized messages.", |it| Some(it.oversized_messages as f64));
    each_port("bridge_port_partial_messages_total", "Messages with a partial sample.", |it| {
        Some(it.partial_messages as f64)
    });
    each_port("bridge_port_non_finite_samples_total", "Non-finite samples.", |it| Some(it.non_finite_samples as f64));
}
