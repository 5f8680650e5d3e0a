//! Bad input exits 2, and names its cause.

use crate::common::{Air, assert_fails, blindlink};
use crate::{scrambled, write_npy};

#[test]
fn a_cell_that_cannot_work_is_refused() {
    for (flags, causes) in [
        ("--users 5", &["more users (5) than antennas (4)"][..]),
        ("--coherence 2", &["--coherence", "--csit genie"]),
        ("--antennas 257", &["--antennas", "256"]),
        ("--antennas 64 --users 33", &["--users", "32"]),
        ("--antennas 256 --frame 1000000", &["--frame", "limit"]),
        ("--timing-offset-ns 5", &["--timing-offset-ns", "--waveform ofdm"]),
        ("--waveform ofdm --timing-offset-ns 5,-5", &["--timing-offset-ns-per-ue"]),
        ("--scheme bd", &["bd", "needs the channel", "blindlink ber"]),
        ("--scheme zf", &["zf", "two additions"]),
        ("--scheme tdma-da --frame 16", &["--frame"]),
        ("--timeline frame=5,scheme=svd", &["svd", "needs the channel"]),
        ("--trace /nonexistent/h.npy", &["/nonexistent/h.npy"]),
        ("--listen nowhere", &["--listen", "HOST:PORT"]),
        ("--receive-dir somewhere", &["--send"]),
        ("--send /nonexistent/a --receive-dir somewhere", &["/nonexistent/a"]),
    ] {
        assert_fails(&mut blindlink(&format!("demo {flags}")), 2, causes);
    }
}

#[test]
fn a_trace_that_does_not_fit_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (shape, flags, cause) in [
        (&[6, 4, 2][..], "", "--axes"),
        (&[6, 1, 2, 4, 2], "--antennas 8", "--antennas"),
        (&[6, 1, 3, 2, 2], "--users 3", "more users (3) than antennas (2)"),
    ] {
        let trace = write_npy(folder.path(), shape, scrambled);
        assert_fails(blindlink(&format!("demo {flags} --trace")).arg(trace), 2, &[cause]);
    }
}

#[test]
fn a_node_that_does_not_fit_its_cell_is_refused() {
    let air = Air::start("");
    assert_fails(&mut blindlink(&format!("ue --air {} --id 2", air.ue_listen)), 2, &["no UE 2", "--id"]);
    assert_fails(&mut blindlink(&format!("bs --air {} --scheme dual-alamouti", air.listen)), 2, &["--users 1"]);
}

#[test]
fn the_help_lists_just_the_schemes_that_run() {
    let listed = |command: &str| -> Vec<String> {
        let help = String::from_utf8(blindlink(&format!("{command} --help")).output().unwrap().stdout).unwrap();
        let names = help.split_once("How data is sent").unwrap().1.split(['[', ';']).nth(1).unwrap();
        names.split(',').map(|name| name.split_whitespace().collect()).collect()
    };
    let runs = |scheme: &String| {
        let demo = blindlink(&format!("demo --scheme {scheme} --frame 1024 --bits 1")).output().unwrap();
        demo.status.success()
    };
    let running: Vec<_> = listed("ber").into_iter().filter(runs).collect();
    assert!(running.len() >= 7);
    assert_eq!([listed("demo"), listed("bs")], [running.clone(), running]);
}
