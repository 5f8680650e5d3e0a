//! A UE is never given the channel's seed, the SNR, the channel or a trace: not by flag, variable or file.

use crate::{settings, with_scenario};

const SECRETS: &[(&str, &str)] = &[
    ("seed", "7"),
    ("snr", "8"),
    ("ebn0", "8"),
    ("channel", "awgn"),
    ("trace", "h.npy"),
    ("variable", "H"),
    ("csit", "genie"),
    ("coherence", "2"),
    ("doppler-hz", "5"),
    ("path-loss-db", "3"),
    ("phase-offset-deg", "9"),
    ("cfo-hz", "9"),
    ("timing-offset-ns", "9"),
    ("clock-ppm", "9"),
    ("phase-offset-deg-per-ue", "9"),
    ("cfo-hz-per-ue", "9"),
    ("timing-offset-ns-per-ue", "9"),
    ("clock-ppm-per-ue", "9"),
    ("timeline", "frame=1,snr=3"),
];

#[test]
fn a_ue_has_no_flag_for_the_channel() {
    for (key, value) in SECRETS {
        settings(&format!("ue --{key}={value}")).refused_with(&["unexpected argument", key]);
    }
}

#[test]
fn a_ue_reads_no_variable_for_the_channel() {
    for (key, value) in SECRETS {
        let variable = format!("BLINDLINK_{}", key.to_uppercase().replace('-', "_"));
        let outcome = settings(&format!("ue BLINDLINK_BITS=5 {variable}={value}"));
        assert_eq!(outcome.values(), ["bits = 5"]);
    }
    // It would be refused if it were so much as parsed.
    assert_eq!(settings("ue BLINDLINK_SNR=loud").values(), [""; 0]);
}

#[test]
fn a_ue_refuses_a_scenario_that_tells_of_the_channel() {
    assert_eq!(with_scenario("ue", "bits = 5").values(), ["bits = 5"]);
    for (key, value) in SECRETS {
        let scenario = format!("bits = 5\n{} = '{value}'", key.to_uppercase());
        with_scenario("ue", scenario).refused_with(&[key, "line 2", "never told"]);
    }
}
