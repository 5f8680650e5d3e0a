//! Recordings, and a UE that decodes them with no emulator.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::{Air, assert_fails, blindlink, json, json_of, number};
use crate::users;

fn within(folder: &Path, line: &str) -> Command {
    let mut command = blindlink(line);
    command.current_dir(folder);
    command
}

fn counts(user: &Value) -> [f64; 2] {
    [number(&user["bits"]), number(&user["bit_errors"])]
}

#[test]
fn a_replay_counts_exactly_what_the_live_run_counted() {
    let folder = tempfile::tempdir().unwrap();
    for flags in [
        "--snr 4",
        "--snr 0 --scheme tdma-da --frame 2048 --sample-type float32",
        "--snr 14 --modulation 16qam --channel tdl-a --track-phase --cfo-hz 30",
        "--snr 8 --channel tdl-a --track-timing --timing-offset-ns-per-ue 300,-700 --clock-ppm 2",
        "--snr 4 --frame 1024 --timeline frame=7,modulation=64qam,snr=15",
    ] {
        let live = json_of(&mut within(folder.path(), &format!("demo --bits 2e5 --record r --overwrite {flags}")));
        for id in 0..2 {
            let stretches = live["earlier"].as_array().unwrap().iter().chain([&live]);
            let sums =
                stretches.map(|stretch| counts(&users(stretch)[id])).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
            assert!(sums[1] > 100.0, "{live}");
            assert_eq!(counts(&json_of(&mut within(folder.path(), &format!("ue --replay r/ue{id}")))), sums, "{flags}");
        }
    }
    assert_fails(&mut within(folder.path(), "demo --record r"), 2, &["exists", "--overwrite"]);

    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for flag in ["--listen", "--metrics-listen"] {
        let line = format!("channel-emu --record r --overwrite {flag} {}", taken.local_addr().unwrap());
        let mut emulator = within(folder.path(), &line);
        emulator.envs(["BLINDLINK_LISTEN", "BLINDLINK_UE_LISTEN"].map(|name| (name, "127.0.0.1:0")));
        assert_fails(&mut emulator, 1, &["in use"]);
        assert!(folder.path().join("r/ue0.sigmf-data").exists(), "a taken {flag} cost the recording");
    }
}

#[test]
fn a_replay_of_the_coded_link_gives_the_file_again() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("text"), "blind ".repeat(9000)).unwrap();
    json_of(&mut within(folder.path(), "demo --snr 6 --send text --receive-dir live --record r"));
    json_of(&mut within(folder.path(), "ue --replay r/ue0.sigmf-data --receive-dir again"));
    assert!(fs::read_to_string(folder.path().join("again/ue0/text")).unwrap() == "blind ".repeat(9000));

    fs::write(folder.path().join("long"), "blind ".repeat(50_000)).unwrap();
    json_of(&mut within(
        folder.path(),
        "demo --snr 6 --send long --receive-dir live --record cut --record-limit-mib 40",
    ));
    assert_fails(&mut within(folder.path(), "ue --replay cut/ue0 --receive-dir again"), 1, &["middle of a file"]);
}

#[test]
fn a_recording_ends_at_its_cap_and_the_run_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let output =
        within(folder.path(), "demo --frame 4096 --bits 2e5 --record r --record-limit-mib 1").output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("--record-limit-mib"));
    // A frame takes a quarter of a mebibyte, over eight antennas.
    assert_eq!(counts(&json_of(&mut within(folder.path(), "ue --replay r/ue1")))[0], 4.0 * 8192.0);
}

#[test]
fn a_damaged_or_foreign_recording_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    json_of(&mut within(folder.path(), "demo --frame 256 --bits 1024 --record r"));
    let refused = |replay: &str, causes: &[&str]| {
        assert_fails(&mut within(folder.path(), &format!("ue --replay {replay}")), 2, causes)
    };
    refused("r", &["folder", "ue0.sigmf-meta"]);
    refused("r/bs", &["not what a UE heard"]);
    refused("r/ue0 --id 1", &["UE 0", "--id"]);
    refused("r/ue7", &["ue7.sigmf-meta"]);
    let (meta, data) = (folder.path().join("r/ue0.sigmf-meta"), folder.path().join("r/ue0.sigmf-data"));
    let text = fs::read_to_string(&meta).unwrap();
    for (from, to, cause) in [
        ("\"blindlink:version\": 1", "\"blindlink:version\": 3", "upgrade"),
        ("blindlink:version", "other:version", "--record"),
        ("cf32_le", "ci16_le", "convert"),
        ("\"frame_samples\": 256", "\"frame_samples\": 0", "--frame"),
        ("\"core:global_index\": 0", "\"core:global_index\": 3", "does not start a frame"),
        ("\"blindlink:ue\": 0", "\"blindlink:ue\": 9", "UE 9"),
        ("{", "", "not JSON"),
    ] {
        fs::write(&meta, text.replacen(from, to, 1)).unwrap();
        refused("r/ue0", &[cause]);
    }
    fs::write(&meta, text).unwrap();
    fs::write(&data, [0xff; 256 * 16]).unwrap();
    refused("r/ue0", &["NaN"]);
    fs::write(&data, [0; 100]).unwrap();
    refused("r/ue0", &["one whole frame"]);
}

#[test]
fn the_released_recording_still_replays() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/recording-v1");
    let live: Value = serde_json::from_slice(&fs::read(samples.join("live.json")).unwrap()).unwrap();
    assert_eq!(counts(&json_of(&mut within(&samples, "ue --replay ue1"))), counts(&users(&live)[1]));
}

#[test]
fn a_disk_that_stops_holds_the_cell_and_costs_no_node_or_frame() {
    const FRAMES: u64 = 100;
    let folder = tempfile::tempdir().unwrap();
    let air = Air::start(&format!("--users 1 --stall-timeout 100 --record {}", folder.path().display()));
    // Writing to a pipe waits until the test reads it.
    let pipe = folder.path().join("bs.sigmf-data");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let (_base_station, mut ue) = (air.base_station(""), air.ue(0, &format!("--json --bits {}", FRAMES * 61440)));
    air.process.logs("waiting for the disk");
    let played = || number(&json(&format!("ctl --air {}", air.listen))["next_frame"]) as u64;
    // 32 MiB are 23 of these frames, and eight more may have been in flight.
    assert!((23..=31).contains(&played()), "{}", played());

    let reader =
        std::thread::spawn(|| std::io::copy(&mut fs::File::open(pipe).unwrap(), &mut std::io::sink()).unwrap());
    let live = counts(&ue.read_json());
    let mut emulator = air.process;
    emulator.signal("TERM");
    assert_eq!(emulator.exit_code(), Some(0), "{}", emulator.log());
    assert!(
        reader.join().unwrap() >= FRAMES * 4 * 8 * 30720 && !emulator.log().contains("dropped"),
        "{}",
        emulator.log()
    );
    let replay = format!("ue --replay ue0 --bits {}", FRAMES * 61440);
    assert_eq!(counts(&json_of(&mut within(folder.path(), &replay))), live);
}
