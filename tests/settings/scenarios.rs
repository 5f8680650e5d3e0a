use crate::{folder_with, program, settings, with_scenario};

const PLAIN: &str =
    "# Büro\nversion = 1\nsnr = 7.5\ndoppler-hz = 20\nscheme = \"ic-pa\"\n\n[[timeline]]\nframe = 5\ncsit = \"none\"\n";

#[test]
fn a_scenario_reads_the_same_however_it_was_saved() {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{PLAIN}").encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 9] = [
        PLAIN.into(),
        format!("\u{feff}{PLAIN}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        PLAIN.replace('\n', "\r\n").into(),
        PLAIN.replace('\n', "\r").into(),
        PLAIN.to_uppercase().into(),
        PLAIN.replace("doppler-hz", "doppler_hz").into(),
        PLAIN.replace("7.5", "\" 7,5\"").into(),
    ];
    for bytes in saved {
        let expected = ["doppler-hz = 20", "scheme = \"ic-pa\"", "snr = 7.5", "timeline = \"frame=5,csit=none\""];
        assert_eq!(with_scenario("demo", bytes).values(), expected);
    }
}

#[test]
fn each_command_takes_what_applies_to_it() {
    let scenario = "scheme = 'dual-alamouti'\nsnr = 3\nerrors = 10";
    assert_eq!(with_scenario("bs", scenario).values(), ["scheme = \"dual-alamouti\""]);
    assert_eq!(with_scenario("channel-emu", scenario).values(), ["snr = 3", "users = 1"]);
    assert_eq!(with_scenario("ber", scenario).values().len(), 4);
    with_scenario("channel-emu", "scheme = 'icc'").refused_with(&["scheme (cell.toml, line 1)", "nearest"]);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (scenario, phrases) in [
        ("\nantenas = 4", &["antenas (cell.toml, line 2)", "nearest valid one is antennas"][..]),
        ("\n\nusers = 33", &["users (cell.toml, line 3)", "nearest valid value is 32"]),
        ("errors = 0", &["errors (cell.toml, line 1)"]),
        ("novelty = 1\nversion = 2", &["version (cell.toml, line 2)", "upgrade"]),
        ("snr = 1\nSNR = 2", &["line 2", "already set", "line 1"]),
        ("snr = nan", &["not a finite number"]),
        ("snr = [1, 2]", &["one value"]),
        ("snr = []", &["empty"]),
        ("snr = 7,5", &["line 1", "7.5"]),
        ("bits = '1,000'", &["1000 or 1.000"]),
        ("cfo-hz = '1,000,000'", &["line 1", "without commas"]),
        ("scheme = “ic”", &["straight quotes"]),
        ("trace = \"C:\\data\\h.npy\"", &["single quotes"]),
        ("[channel]\nsnr = 1", &["no sections"]),
        ("config = 'other.toml'", &["cannot name another"]),
        ("ebn0 = 3", &["ebn0 (cell.toml, line 1)", "--snr"]),
        ("[[timeline]]\nsnr = 1", &["add its frame"]),
        ("[[timeline]]\nframe = 1", &["changes nothing"]),
        ("[[timeline]]\nframe = 1\nsnr = [1, 2]", &["more than one value of snr"]),
        ("[[timeline]]\nframe = 1\nshceme = 'ic'", &["line 3", "nearest is scheme"]),
        ("[[timeline]]\nframe = 1\ncsit = 'geni'", &["csit (cell.toml, line 3)", "genie"]),
    ] {
        with_scenario("demo", scenario).refused_with(phrases);
    }
}

#[test]
fn a_comma_that_may_be_a_list_is_not_read_silently() {
    let outcome = with_scenario("ber", "snr = '0,5'\nantennas = '2,4'\ncfo-hz = '1,2,3'");
    assert_eq!(outcome.values(), ["antennas = [2, 4]", "cfo-hz = [1, 2, 3]", "snr = 0.5"]);
    assert!(outcome.stderr().contains("a list is written [0, 5]"), "{}", outcome.stderr());
}

#[test]
fn a_file_that_is_no_scenario_is_refused() {
    settings("demo --config no-such-file.toml").refused_with(&["cannot read", "no-such-file.toml"]);
    with_scenario("demo", "#".repeat((1 << 20) + 1)).refused_with(&["1 MiB"]);
    with_scenario("demo", format!("snr = {}", "[".repeat(100_000))).refused_with(&["line 1"]);
    with_scenario("demo", b"\x93NUMPY\x01\x00\xff\xfe").refused_with(&["cell.toml"]);
}

#[test]
fn a_scenario_cut_anywhere_is_read_or_refused() {
    for length in (0..PLAIN.len()).step_by(3) {
        let outcome = with_scenario("demo", &PLAIN.as_bytes()[..length]);
        assert!(matches!(outcome.output.status.code(), Some(0 | 2)), "{}", outcome.stderr());
    }
}

#[test]
fn paths_start_from_the_scenarios_folder() {
    let folder = folder_with("trace = 'a, b.npy'");
    let output = program("demo --show-settings --config").arg(folder.path().join("cell.toml")).output().unwrap();
    let wanted = serde_json::to_string(&folder.path().join("a, b.npy")).unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains(&format!("trace = {wanted}")), "{output:?}");
}

#[test]
fn shown_settings_read_back() {
    let first = settings(
        "demo --seed 18446744073709551615 --snr -1e-7 --trace a\"\\b.npy --trace c.npy --variable RE,IM --track-phase \
         --timeline frame=1,snr=2 --timeline frame=2,modulation=bpsk",
    );
    assert_eq!(with_scenario("demo", &first.output.stdout).values(), first.values());
}

#[test]
fn a_scenario_of_version_1_still_means_the_same() {
    let expected = [
        "antennas = 8",
        "bits = 20000000",
        "channel = \"tdl-b\"",
        "delay-spread-ns = 300",
        "modulation = \"16qam\"",
        "path-loss-db = [0, 3]",
        "scheme = \"ic-pa\"",
        "snr = -2.5",
        "timeline = \"frame=200,snr=6,csit=none\"",
        "track-phase = true",
    ];
    assert_eq!(with_scenario("demo", include_str!("../formats/scenario-v1.toml")).values(), expected);
}
