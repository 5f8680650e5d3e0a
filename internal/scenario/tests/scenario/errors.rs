//! A refusal is a value that a front end can match, and spell in its own words.

use std::collections::BTreeMap;

use blindlink_scenario::{Error, Origin, Settings, ValueError, respell, schemas};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{load, try_load};

#[test]
fn a_refusal_says_which_setting_and_why() {
    let Err(Error::Unknown { setting, nearest }) = try_load("ber dopler_hz=3") else { panic!() };
    assert_eq!((&*setting.name, nearest), ("dopler_hz", "doppler-hz"));

    let environment = BTreeMap::from([("BLINDLINK_USERS".into(), "33".into())]);
    let refusal = Settings::load(schemas::DEMO, [("snr", "1")], &environment, &[]);
    let Err(Error::Value { setting, problem: ValueError::OutOfRange { nearest, .. } }) = refusal else { panic!() };
    assert_eq!((&*setting.name, setting.origin, &*nearest), ("users", Origin::Variable, "32"));
}

#[test]
fn an_impossible_cell_is_refused() {
    for (line, cause) in [
        ("demo users=5", "more users (5) than antennas (4)"),
        ("demo coherence=2", "coherence"),
        ("demo waveform=ofdm fft-size=64 subcarriers=65", "subcarriers"),
        ("demo path-loss-db=1,2,3", "path-loss-db"),
        ("demo trace=no-such-file.npy", "no-such-file.npy"),
    ] {
        let message = load(line).cell().unwrap_err().to_string();
        assert!(message.contains(cause), "{line}: {message}");
    }
}

#[test]
fn a_peak_is_refused_where_nothing_could_be_levelled() {
    for line in ["ber channel=tdl-b peak-db=3", "ber scheme=ic-level peak-db=3", "demo scheme=ic-level peak-db=3"] {
        assert!(matches!(try_load(line), Err(Error::NoEffect { .. })), "{line}");
    }
    for line in ["ber channel=tdl-b scheme=ic,ic-level peak-db=3,6", "demo waveform=ofdm peak-db=3", "bs peak-db=3"] {
        assert!(try_load(line).is_ok(), "{line}");
    }
    assert_eq!(load("bs").base_station().unwrap().0.peak_db, blindlink_mimo::DEFAULT_PEAK_DB);
}

#[test]
fn only_settings_are_respelled() {
    let spell = |name: &str, value: Option<&str>| (name == "snr").then(|| format!("<{}>", value.unwrap_or("?")));
    let text = "`blindlink ber` takes `snr`, a ` and `snr=3`; missing field `snr` `";
    assert_eq!(respell(text, spell), "`blindlink ber` takes <?>, a ` and <3>; missing field `snr` `");
}

#[test]
fn a_message_names_a_setting_as_it_was_given() {
    let environment = BTreeMap::from([("BLINDLINK_SNR".into(), "3".into())]);
    let settings = Settings::load(schemas::DEMO, [("seed", "1")], &environment, &[]).unwrap();
    assert_eq!(settings.locate("`snr_db`, `seed`, `users`, `snr=5`"), "BLINDLINK_SNR, `seed`, `users`, `snr=5`");
}

#[test]
fn any_values_make_a_cell_or_a_refusal_without_flags() {
    let texts =
        ["0", "1", "2", "-3", "1/3", "64", "1e6", "1e19", "1:3", "2,4", "nan", "", "on", "ofdm", "tdl-a", "genie"];
    let (mut random, mut cells) = (StdRng::seed_from_u64(1), 0);
    for _ in 0..4000 {
        let schema = [schemas::SWEEP, schemas::EMULATOR][random.random_range(0..2)];
        let keys: Vec<_> = schema.all_keys().filter(|key| key.placeholder != "FILE").collect();
        let count = random.random_range(1..4);
        let named: Vec<_> =
            (0..count).map(|_| (keys.choose(&mut random).unwrap().name, *texts.choose(&mut random).unwrap())).collect();
        match Settings::new(schema, named.clone()).and_then(|settings| settings.sweep()) {
            Ok(sweep) => cells += sweep.points.iter().filter(|point| point.cell().is_ok()).count(),
            Err(error) => assert!(!error.to_string().contains("--"), "{named:?}: {error}"),
        }
    }
    assert!(cells > 200, "{cells}");
}
