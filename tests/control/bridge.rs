//! `bridge` as a process: its settings, `ctl` and its metrics. `tests/system/test_bridge.py` has real ZeroMQ peers.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use serde_json::Value;

use crate::common::{PATIENCE, Process, assert_fails, blindlink, json, number};
use crate::metrics::{METRICS, scrape};

const FREE: &str = "tcp://127.0.0.1:0";

/// Greets as a ZeroMQ socket of this type, which has four letters.
fn greet(mut stream: TcpStream, socket_type: &str) -> TcpStream {
    let greeting = [&b"\xff\0\0\0\0\0\0\0\0\x7f\x03\0NULL"[..], &[0; 48]].concat();
    let ready = [b"\x04\x1a\x05READY\x0bSocket-Type\0\0\0\x04", socket_type.as_bytes()].concat();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(&[&greeting[..], &ready].concat()).unwrap();
    stream.read_exact(&mut vec![0; greeting.len() + ready.len()]).unwrap();
    stream
}

/// A downlink to two UEs, whose frames have one sample.
struct Downlink {
    process: Process,
    listen: String,
    sender: TcpStream,
    ues: [TcpStream; 2],
}

impl Downlink {
    fn start(flags: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let ports =
            format!("--bs-tx tcp://{} --ue-rx {FREE},{FREE} --listen 127.0.0.1:0", listener.local_addr().unwrap());
        let fixed = "--stop-with-stdin --json --wait-for-all --channel awgn --sample-rate-hz 1000";
        let mut process = Process::start(&format!("bridge {fixed} {ports} {flags}"));
        let told = process.read_json();
        let dial = |user: usize| TcpStream::connect(&told["ues"][user]["rx"][0].as_str().unwrap()["tcp://".len()..]);
        let ues = [0, 1].map(|user| greet(dial(user).unwrap(), "PULL"));
        let sender = greet(listener.accept().unwrap().0, "PUSH");
        Self { process, listen: told["listen"].as_str().unwrap().into(), sender, ues }
    }

    /// The amplitude at which each UE hears one more sample of 100.
    fn probe(&mut self) -> [f32; 2] {
        self.sender.write_all(&[&[0, 8][..], &100f32.to_ne_bytes(), &[0; 4]].concat()).unwrap();
        self.ues.each_mut().map(|ue| {
            let mut frame = [0; 10];
            ue.read_exact(&mut frame).unwrap();
            let [re, im] = [2, 6].map(|at| f32::from_ne_bytes(frame[at..at + 4].try_into().unwrap()));
            re.hypot(im).round()
        })
    }

    fn ctl(&self, words: &str) -> Value {
        json(&format!("ctl --air {} {words}", self.listen))
    }
}

#[test]
fn a_timeline_and_ctl_change_each_ues_path_loss() {
    let mut bridge = Downlink::start(&format!("--timeline frame=1,path-loss-db=0,20,snr=90 {METRICS}"));
    assert_eq!([bridge.probe(), bridge.probe()], [[100.0, 100.0], [100.0, 10.0]]);
    assert_eq!(bridge.ctl("--path-loss-db 40,6")["frame"], 2);
    assert_eq!(bridge.ctl("--path-loss-db 20 --at-frame 3")["frame"], 3);
    assert_eq!([bridge.probe(), bridge.probe()], [[1.0, 50.0], [10.0, 10.0]]);

    let status = bridge.ctl("")["bridge"].take();
    assert_eq!([&status["snr_db"], &status["path_loss_db"][1], &status["next_frame"]].map(number), [90.0, 20.0, 4.0]);
    let metrics = scrape(&bridge.process);
    assert_eq!(metrics[r#"bridge_port_samples_total{radio="ue1",port="ue-rx",antenna="0"}"#], 4.0);
    assert_eq!(metrics[r#"bridge_port_level_db{radio="bs",port="bs-tx",antenna="0"}"#], 40.0);
    assert_eq!(metrics[r#"bridge_air_seconds_total{direction="downlink"}"#], 0.004);
    for name in metrics.keys().filter_map(|sample| sample.split('{').next()).filter(|name| *name != "build_info") {
        assert!(include_str!("../../docs/bridge.md").contains(&format!("`{name}`")), "docs/bridge.md lacks {name}");
    }

    bridge.process.signal("TERM");
    assert_eq!(bridge.process.read_json()["bridge"]["ports"][0]["samples"], 4);
    assert_eq!(bridge.process.exit_code(), Some(0));
}

#[test]
fn a_refused_change_changes_nothing() {
    let mut bridge = Downlink::start("");
    bridge.probe();
    for (words, cause) in [
        ("--scheme ic", "--scheme has no meaning"),
        ("--doppler-hz 5", "no effect on"),
        ("--path-loss-db 1,2,3", "3 values for 2 UEs"),
        ("--at-frame 0", "has already started"),
    ] {
        assert_fails(&mut blindlink(&format!("ctl --air {} --snr -20 {words}", bridge.listen)), 2, &[cause]);
    }
    assert_eq!((bridge.probe(), bridge.ctl("")["bridge"]["snr_db"].take()), ([100.0; 2], Value::Null));
}

#[test]
fn settings_that_make_no_bridge_are_refused() {
    let held = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("tcp://{}", held.local_addr().unwrap());
    let downlink = format!("--bs-tx {port} --ue-rx {FREE}");
    let bridge = |flags: &str| blindlink(&format!("bridge --stop-with-stdin --listen 127.0.0.1:0 {flags}"));
    for (flags, cause) in [
        (String::new(), "no ports"),
        (format!("--bs-tx {port}"), "add --ue-rx"),
        (format!("--bs-tx {port} --ue-rx {port}"), "again in --ue-rx"),
        (format!("--bs-tx {port} --ue-rx tcp://*:0"), "--insecure"),
        (format!("--bs-tx {FREE} --ue-rx {FREE}"), "cannot be dialled"),
        (format!("--bs-tx ipc://radio --ue-rx {FREE}"), "over TCP"),
        (format!("{downlink} --ue-antennas 2"), "no multiple of --ue-antennas"),
        (format!("{downlink} --antennas 4"), "has 1 port"),
        (format!("{downlink} --fdd"), "no uplink"),
        (format!("{downlink} --scheme ic"), "--scheme"),
        (format!("{downlink} --timeline frame=1,csit=none"), "--csit has no meaning"),
        (format!("{downlink} --timeline frame=1,snr=1,2"), "not a change"),
    ] {
        assert_fails(&mut bridge(&flags), 2, &[cause]);
    }
    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = format!("--bs-tx tcp://{} --ue-rx {port}", other.local_addr().unwrap());
    assert_fails(&mut bridge(&taken), 1, &["cannot listen", "--ue-rx"]);
    assert_fails(&mut blindlink("demo --timeline frame=1,path-loss-db=3"), 2, &["only a bridge"]);
}
