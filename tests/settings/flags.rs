use crate::{program, run, settings, with_scenario};

#[test]
fn values_are_read_as_people_type_them() {
    for (line, value) in [
        ("demo --snr -5", "snr = -5"),
        ("demo --snr=-5", "snr = -5"),
        ("demo --snr \u{2212}.5", "snr = -0.5"),
        ("demo --bits 2.5e7", "bits = 25000000"),
        ("demo --seed 9007199254740993", "seed = 9007199254740993"),
        ("demo --modulation 16-QAM", "modulation = \"16qam\""),
        ("demo --path-loss-db -3,6", "path-loss-db = [-3, 6]"),
        ("demo BLINDLINK_JSON=1 BLINDLINK_SNR=", "json = true"),
        ("ber --snr -4:2:1,10", "snr = [-4, -2, 0, 10]"),
        ("ber --snr 0:0.1:0.3", "snr = [0, 0.1, 0.2, 0.3]"),
        ("ber --snr 4:-2:0", "snr = [4, 2, 0]"),
        ("ber --cfo-hz 000,050,100", "cfo-hz = [0, 50, 100]"),
        ("ber --antennas 2:4", "antennas = [2, 3, 4]"),
        ("ber --scheme ic --scheme bd,zf", "scheme = [\"ic\", \"bd\", \"zf\"]"),
        ("ber --code-rate 1/4", "code-rate = 0.25"),
    ] {
        assert_eq!(settings(line).values(), [value], "{line}");
    }
}

#[test]
fn flags_win_over_variables_and_those_over_the_file() {
    let line = "demo --snr 1 --json=false BLINDLINK_SNR=2 BLINDLINK_SEED=2 BLINDLINK_USERS=";
    let outcome = with_scenario(line, "snr = [3, 4]\nseed = 3\nusers = 3\njson = true");
    assert_eq!(outcome.values(), ["json = false", "seed = 2", "snr = 1", "users = 3"]);
}

#[test]
fn a_bad_value_is_named_with_its_origin_and_the_nearest_valid_one() {
    for (line, phrases) in [
        ("demo --antennas 300", &["--antennas", "nearest valid value is 256"][..]),
        ("demo BLINDLINK_USERS=0", &["BLINDLINK_USERS", "nearest valid value is 1"]),
        ("demo --scheme ic-ap", &["--scheme", "nearest valid value is ic-pa"]),
        ("demo --channel raleigh", &["nearest valid value is rayleigh"]),
        ("demo --antenas 4", &["--antenas", "--antennas"]),
        ("demo --frame 511", &["odd", "512"]),
        ("demo --bits 2.5", &["not a whole number"]),
        ("demo --bits -1", &["out of range"]),
        ("demo --bits 1e300", &["out of range"]),
        ("demo --csit-delay -1", &["--csit-delay", "nearest valid value is 0"]),
        ("demo --snr nan", &["not a finite number"]),
        ("demo --snr -inf", &["not a finite number"]),
        ("demo --snr 8dB", &["no unit"]),
        ("demo --snr 7,5", &["one value", "7.5", "blindlink ber"]),
        ("demo --snr 5,5", &["one value"]),
        ("demo --timeline frame=1,snr=500", &["--timeline", "snr", "100"]),
        ("ber --doppler-hz 1,000", &["--doppler-hz", "without commas"]),
        ("ber --seed 1,2", &["one value"]),
        ("ber --snr 0:0:5", &["never get"]),
        ("ber --snr 5:1:0", &["never get"]),
        ("ber --snr 0:20:2", &["first:step:last"]),
        ("ber --snr 0:1e-12:1", &["more than 10000"]),
        ("ber --snr 0:inf", &["not a finite number"]),
        ("ber --snr 0:60:120", &["120 is out of range"]),
    ] {
        settings(line).refused_with(phrases);
    }
}

#[test]
fn a_key_that_would_have_no_effect_is_refused() {
    for (line, phrases) in [
        ("demo --fft-size 64", &["--fft-size", "--waveform ofdm"]),
        ("demo --variable H", &["--variable", "--trace"]),
        ("demo --channel awgn --trace h.npy", &["--channel", "--trace"]),
        ("demo --channel tdl-b --waveform flat", &["--waveform", "ofdm"]),
        ("demo --channel tdl-b --coherence 2", &["--coherence", "OFDM"]),
        ("demo --waveform ofdm --sample-rate-hz 1e6", &["--sample-rate-hz", "--fft-size"]),
        ("demo BLINDLINK_K_FACTOR_DB=3", &["BLINDLINK_K_FACTOR_DB", "rician"]),
        ("demo --channel eva --delay-spread-ns 30", &["--delay-spread-ns", "tdl-a"]),
        ("demo --correlation 0.1 --bs-correlation 0.2 --ue-correlation 0.3", &["--correlation", "no effect"]),
        ("ber --snr 1 --ebn0 1", &["--snr", "--ebn0"]),
        ("ber --uplink-slots 8", &["--uplink-slots", "no effect"]),
        ("ber --pilot-slots 8", &["--pilot-slots", "--csit sounded"]),
        ("ber BLINDLINK_CSIT_DELAY=1", &["BLINDLINK_CSIT_DELAY", "--doppler-hz"]),
    ] {
        run(&format!("{line} --bits 1")).refused_with(phrases);
    }
}

#[test]
fn a_flag_overrides_all_that_hung_on_the_scenarios_choice() {
    let scenario = "channel = 'tdl-c'\ndelay-spread-ns = 300\nfft-size = 512\nsnr = 3";
    assert_eq!(with_scenario("ber --channel awgn --ebn0 1", scenario).values(), ["channel = \"awgn\"", "ebn0 = 1"]);
    assert_eq!(with_scenario("ber --csv", "json = true").values(), ["csv = true"]);
    assert_eq!(with_scenario("demo --bits 9", "send = 'a'").values(), ["bits = 9"]);
    with_scenario("ber --waveform flat", scenario).refused_with(&["channel (cell.toml, line 1)", "--waveform"]);
}

#[test]
fn what_is_set_aside_is_warned_of() {
    let outcome = settings("demo --scheme dual-alamouti --users 2 BLINDLINK_ANTENAS=3");
    assert_eq!(outcome.values(), ["scheme = \"dual-alamouti\"", "users = 1"]);
    let log = outcome.stderr();
    assert!(log.contains("--users is set aside") && log.contains("nearest valid one is BLINDLINK_ANTENNAS"), "{log}");
}

#[test]
fn what_is_meant_for_the_cell_neither_steers_it_nor_replaces_its_keys() {
    assert_eq!(with_scenario("ctl BLINDLINK_SNR=0,5", "scheme = 'ic'").values(), [""; 0]);
    let outcome = with_scenario("certs BLINDLINK_OVERWRITE=1", "overwrite = true");
    assert_eq!(String::from_utf8_lossy(&outcome.output.stdout), "version = 1\n");
}

#[test]
fn a_token_is_not_shown() {
    let shown = settings("dashboard BLINDLINK_TOKEN=0123456789abcdef").output.stdout;
    assert_eq!(String::from_utf8_lossy(&shown), "version = 1\n# BLINDLINK_TOKEN is left out\n");
}

#[test]
fn colons_part_a_variables_files_unless_it_names_one() {
    let folder = tempfile::tempdir().unwrap();
    let listed = || {
        let output = program("demo BLINDLINK_TRACE=12:30.npy --show-settings").current_dir(&folder).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    assert!(!listed().contains("12:30.npy\"") && listed().contains("30.npy\"]"), "{}", listed());
    std::fs::write(folder.path().join("12:30.npy"), "").unwrap();
    assert!(listed().contains("12:30.npy\""), "{}", listed());
}
