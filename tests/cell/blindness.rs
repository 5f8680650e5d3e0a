//! A UE never receives channel information. `proto/tests` walks the messages that flow towards it, and
//! `tests/settings` tries its flags, variables and scenario.

use std::process::Command;

use blindlink_proto::transport::Dialer;
use blindlink_proto::v1::operator_client::OperatorClient;
use blindlink_proto::v1::{StatusRequest, WatchRequest};

use crate::common::{Air, assert_fails, blindlink, json, number};
use crate::{assert_ber, reference_ber, users};

#[test]
fn the_ue_depends_on_nothing_that_knows_a_channel() {
    let mut tree = Command::new(env!("CARGO"));
    tree.args("tree --offline --package blindlink-ue --edges all --prefix none".split(' '));
    let output = tree.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    let listing = String::from_utf8(output.stdout).unwrap();
    let mut ours: Vec<_> =
        listing.lines().filter_map(|line| line.strip_prefix("blindlink-")?.split(' ').next()).collect();
    ours.sort_unstable();
    ours.dedup();
    assert_eq!(
        ours,
        ["disk", "link", "modem", "node", "proto", "recording", "ue"],
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[tokio::test]
async fn the_ues_listener_offers_no_other_role() {
    let air = Air::start("--csit genie");
    let dial = async |address: &str| OperatorClient::new(Dialer::new(address.parse().unwrap()).dial().await.unwrap());
    dial(&air.listen).await.get_status(StatusRequest {}).await.unwrap();
    let mut stranger = dial(&air.ue_listen).await;
    assert_eq!(stranger.get_status(StatusRequest {}).await.unwrap_err().code(), tonic::Code::Unimplemented);
    assert_eq!(stranger.watch(WatchRequest::default()).await.unwrap_err().code(), tonic::Code::Unimplemented);
    assert_fails(&mut blindlink(&format!("bs --air {}", air.ue_listen)), 2, &["does not offer this role"]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_demo_tells_its_ues_nothing_of_the_channel() {
    let folder = tempfile::tempdir().unwrap();
    let trace = crate::write_npy(folder.path(), &[4, 1, 2, 4, 2], crate::scrambled);
    let scenario = folder.path().join("secret.toml");
    std::fs::write(&scenario, "cfo-hz = 0.271828").unwrap();
    let mut command = blindlink("demo --seconds 1000 --realtime --frame 1024 --sample-rate-hz 1e5 --snr 3.14159");
    command.arg("--config").arg(&scenario).env("BLINDLINK_TRACE", trace).env("BLINDLINK_SEED", "1618033");
    let (_demo, children) = crate::lifecycle::start_demo(&mut command);
    let told = |id: u32| {
        let read = |file| String::from_utf8_lossy(&std::fs::read(format!("/proc/{id}/{file}")).unwrap()).into_owned();
        let (arguments, environment) = (read("cmdline"), read("environ"));
        let secrets = ["3.14159", "1618033", "0.271828", "trace.npy", "secret.toml"];
        secrets.iter().filter(|secret| arguments.contains(*secret) || environment.contains(*secret)).count()
    };
    assert_eq!(children.map(told), [4, 0, 0, 0], "of the emulator, the base station and two UEs");
}

#[test]
fn the_downlink_has_no_pilots_and_nothing_to_learn() {
    let report = json("demo --csit genie --coherence 2 --snr 8 --bits 2e6");
    for user in users(&report) {
        // Every sample that arrived, of two antennas and four bytes each, was counted as data. The rest is indices.
        let [bytes, blocks] = ["bytes", "messages"].map(|key| number(&user["received"]["samples"][key]));
        let spare_bytes = bytes - 8.0 * number(&user["bits"]) / 2.0;
        assert!((0.0..24.0 * blocks).contains(&spare_bytes), "{user}");
        assert_eq!(user["received"].as_object().unwrap().keys().collect::<Vec<_>>(), ["format", "grant", "samples"]);
        assert_ber(user, reference_ber("ic", 4, 2, "qpsk", 8), 2.0, 0.0);
    }
}

#[test]
fn without_the_channel_at_the_base_station_nothing_is_decoded() {
    let report = json("demo --csit none --frame 256 --snr 20 --bits 1e6");
    // A whole frame shares its luck.
    users(&report).iter().for_each(|user| assert_ber(user, 0.5, 128.0, 0.0));
}
