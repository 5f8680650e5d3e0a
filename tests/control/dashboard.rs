//! The dashboard's server. The page itself is tested in a browser, by `tests/system/test_dashboard.py`.

use std::io::{ErrorKind, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::Cell;
use crate::common::{Air, Process, assert_fails, blindlink, eventually, json, number};
use crate::http::{cell_when, change, get, logged_url, request};

const SNR_3: &str = r#"{"snr_db": 3}"#;

/// The process, its address and the rest of its URL.
fn dashboard(air: &Air, listen: &str, flags: &str) -> (Process, String, String) {
    let process = Process::start(&format!(
        "dashboard --stop-with-stdin --air {} --dashboard-listen {listen} {flags}",
        air.listen
    ));
    let (address, rest) = logged_url(&process);
    cell_when(&address, "the emulator", |_| true);
    (process, address, rest)
}

fn snr_db(air: &Air) -> f64 {
    number(&json(&format!("ctl --air {}", air.listen))["snr_db"])
}

#[test]
fn the_error_rate_stays_beside_the_theory_of_its_own_frames() {
    let cell = Cell::start("--snr 25 --csit genie");
    let (_process, address, _) = dashboard(&cell.air, "127.0.0.1:0", "");
    cell_when(&address, "a first point", |cell| !cell["users"][0]["history"][0].is_null());
    change(&address, &[], SNR_3).json();
    let points = |cell: &serde_json::Value| -> Vec<_> {
        let all = cell["users"][0]["history"].as_array().unwrap().iter();
        let since = all.filter(|point| point["revision"] == cell["settings"]["revision"]);
        since.map(|point| [number(&point["ber"]), number(&point["theory"])]).collect()
    };
    let view = cell_when(&address, "three points", |cell| cell["settings"]["snr_db"] == 3.0 && points(cell).len() >= 3);
    for [ber, theory] in points(&view) {
        // Five deviations, for a point of only one frame.
        assert!(theory > 1e-3 && (ber - theory).abs() < 5.0 * (theory / 4096.0).sqrt(), "{ber} against {theory}");
    }
    let kinds =
        view["users"][0]["node"]["received"].as_array().unwrap().iter().map(|flow| flow["kind"].as_str().unwrap());
    assert_eq!(kinds.collect::<Vec<_>>(), ["format", "grant", "samples"]);
}

#[test]
fn a_trace_of_paths_in_its_own_time_shows_its_theory_and_takes_no_doppler() {
    let trace = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/traces/street.npz");
    let flags = "--trace-rate-hz 1000 --fft-size 128 --snr 3 --pace 0.05 --wait-for-all --stall-timeout 100";
    let cell = Cell::attach(Air::start(&format!("--trace {trace} {flags}")), "");
    let (_process, address, _) = dashboard(&cell.air, "127.0.0.1:0", "");
    let view = cell_when(&address, "a point", |cell| !cell["users"][0]["history"][0].is_null());
    assert!(view["settings"]["channel"] == "street.npz" && number(&view["users"][0]["history"][0]["theory"]) > 0.0);
    assert!(change(&address, &[], r#"{"doppler_hz": 5}"#).body.contains("no effect on a trace"));
    change(&address, &[], r#"{"snr_db": 9}"#).json();
    cell_when(&address, "the new SNR", |cell| cell["settings"]["snr_db"] == 9.0);
}

#[test]
fn no_other_page_can_steer() {
    let air = Air::start("");
    let (_process, address, _) = dashboard(&air, "127.0.0.1:0", "");
    for origin in ["http://other.example", "null", "http://127.0.0.1:1", &format!("http://{address}.example")] {
        assert_eq!(change(&address, &[("Origin", origin)], SNR_3).status, 403, "{origin}");
    }
    // After DNS rebinding, the origin and the host agree.
    for host in ["other.example", "localhost.example:80", "127.0.0.1.example"] {
        let headers = [("Host", host), ("Origin", &format!("http://{host}"))];
        assert_eq!(change(&address, &headers, SNR_3).status, 403, "{host}");
        assert_eq!(request(&address, "GET /api/state", &headers[..1], "").status, 403, "{host}");
    }
    assert_eq!(change(&address, &[("Content-Type", "text/plain")], SNR_3).status, 415);
    assert!(get(&address, "/").head.contains("frame-ancestors 'none'"));
    assert_eq!(snr_db(&air), 10.0);

    change(&address, &[("Host", "localhost:9"), ("Origin", "http://localhost:9")], SNR_3).json();
    assert_eq!(snr_db(&air), 3.0);
}

#[test]
fn beyond_loopback_the_controls_need_the_token() {
    let air = Air::start("");
    let (_open, address, _) = dashboard(&air, "0.0.0.0:0", "");
    assert_eq!(get(&address, "/api/state").json()["access"], "read-only");
    assert_eq!(change(&address, &[("Authorization", "Bearer ")], SNR_3).status, 403);

    let (_guarded, address, rest) = dashboard(&air, "0.0.0.0:0", "--new-token");
    let bearer = format!("Bearer {}", rest.strip_prefix("#token=").unwrap());
    assert_eq!(get(&address, "/api/state").json()["access"], "needs-token");
    for wrong in ["", "Bearer ", &bearer[..bearer.len() - 1], &format!("{bearer}0")] {
        assert_eq!(change(&address, &[("Authorization", wrong)], SNR_3).status, 403, "{wrong}");
    }
    assert_eq!(snr_db(&air), 10.0);
    change(&address, &[("Authorization", &bearer), ("Host", "lab.example:8080")], SNR_3).json();
    assert_eq!(snr_db(&air), 3.0);
}

#[test]
fn a_token_of_the_users_own_holds_on_loopback_too_and_is_not_logged() {
    let (air, mut file) = (Air::start(""), tempfile::NamedTempFile::new().unwrap());
    file.write_all(b"correct-horse-battery\r\n").unwrap();
    let (process, address, _) = dashboard(&air, "127.0.0.1:0", &format!("--token-file {}", file.path().display()));
    assert_eq!(change(&address, &[], SNR_3).status, 403);
    change(&address, &[("Authorization", "Bearer correct-horse-battery")], SNR_3).json();
    assert!(!process.log().contains("horse"));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let air = Air::start("");
    let (_process, address, _) = dashboard(&air, "127.0.0.1:0", "");
    let changes = [
        (r#"{"snr": 3}"#, "snr_db"),
        (r#"{"snr_db": 1e9}"#, "--snr"),
        (r#"{"modulation": "x"}"#, "qpsk"),
        ("{", "JSON"),
    ];
    for (body, cause) in changes {
        let reply = change(&address, &[], body);
        assert!(matches!(reply.status, 400 | 422) && reply.body.contains(cause), "{body}: {}", reply.body);
    }
    let command = |flags: &str| blindlink(&format!("dashboard --stop-with-stdin --air {} {flags}", air.listen));
    assert_fails(&mut command("--token short"), 2, &["--token", "16"]);
    assert_fails(&mut command("--token-file no-such-file"), 2, &["no-such-file"]);
    assert_fails(&mut command("--token-file x --new-token"), 2, &["keep one"]);
    assert_fails(&mut command("--dashboard-listen unix:x"), 2, &["HOST:PORT"]);
    assert_fails(&mut command(&format!("--dashboard-listen {address}")), 1, &[&address, "--dashboard-listen"]);
    assert_fails(&mut blindlink("demo --new-token"), 2, &["add --dashboard"]);
}

#[test]
fn a_stuck_browser_holds_neither_the_cell_nor_another_browser() {
    let cell = Cell::start("");
    let (_process, address, _) = dashboard(&cell.air, "127.0.0.1:0", "");
    let mut stuck = TcpStream::connect(&address).unwrap();
    stuck.set_write_timeout(Some(Duration::from_millis(200))).unwrap();
    let requests = format!("GET /api/state HTTP/1.1\r\nHost: {address}\r\n\r\n").repeat(100);
    let full = std::iter::repeat_with(|| stuck.write_all(requests.as_bytes())).find_map(Result::err).unwrap();
    assert_eq!(full.kind(), ErrorKind::WouldBlock);
    let frame = number(&cell.ctl("")["next_frame"]);
    cell_when(&address, "another browser to see new frames", |view| number(&view["next_frame"]) > frame + 100.0);
}

#[test]
fn it_outlasts_the_emulator() {
    let folder = tempfile::tempdir().unwrap();
    let listen = format!("unix:{}", folder.path().join("air").display());
    let air = Air::start_at(&listen, "127.0.0.1:0", "");
    let (mut process, address, _) = dashboard(&air, "127.0.0.1:0", "");
    drop(air);
    eventually("the loss to show", || get(&address, "/api/state").json()["problem"].as_str().map(drop));
    assert_eq!(change(&address, &[], SNR_3).status, 503);

    let _air = Air::start_at(&listen, "127.0.0.1:0", "--users 3");
    cell_when(&address, "the new cell", |cell| cell["users"].as_array().unwrap().len() == 3);
    process.signal("TERM");
    assert_eq!(process.exit_code(), Some(0));
}
