//! What a front end gets from settings. What a user of the program sees is tested in the root's `tests/settings`.

mod apply;
mod cells;
mod effects;
mod errors;
mod sweeps;

use std::ffi::OsString;

use blindlink_channel::Csit;
use blindlink_mimo::Scheme;
use blindlink_scenario::keys::*;
use blindlink_scenario::{Error, Key, Schema, Settings, Value, schemas};

fn schema(name: &str) -> Schema {
    *schemas::ALL.iter().find(|schema| schema.name == name).unwrap()
}

/// A run's name and its values, as in `ber snr=3 track-phase=on`.
fn try_load(line: &str) -> Result<Settings, Error> {
    let mut words = line.split_whitespace();
    Settings::new(schema(words.next().unwrap()), words.map(|word| word.split_once('=').unwrap()))
}

fn load(line: &str) -> Settings {
    try_load(line).unwrap()
}

#[test]
fn a_ue_takes_no_key_that_tells_of_the_channel() {
    let private: Vec<_> = schemas::UE.all_keys().map(|key| key.name).filter(|name| tells_of_channel(name)).collect();
    assert_eq!(private, [""; 0]);
}

#[test]
fn a_sweep_runs_along_the_snr_within_each_curve() {
    let sweep = load("ber snr=-2:2:0 antennas=4,8 scheme=ic,bd").sweep().unwrap();
    assert_eq!((sweep.axis, &sweep.curves[..]), (&SNR, &[&SCHEME, &ANTENNAS][..]));
    let describe = |point: &Settings| [SCHEME, ANTENNAS, SNR].map(|key| point.all::<String>(&key).concat()).join(" ");
    let points: Vec<_> = sweep.points.iter().map(describe).collect();
    assert_eq!(points, ["ic 4 -2", "ic 4 0", "ic 8 -2", "ic 8 0", "bd 4 -2", "bd 4 0", "bd 8 -2", "bd 8 0"]);
}

#[test]
fn another_number_is_the_axis_when_the_snr_is_fixed() {
    let cases: [(&str, Key); 6] = [
        ("", SNR),
        ("scheme=ic,bd", SNR),
        ("ebn0=3", EBN0),
        ("antennas=2,4 cfo-hz=0,10", *find("cfo-hz").unwrap()),
        ("antennas=2,4", ANTENNAS),
        ("ebn0=0,5 cfo-hz=0,10", EBN0),
    ];
    for (flags, axis) in cases {
        assert_eq!(load(&format!("ber {flags}")).sweep().unwrap().axis, &axis, "{flags}");
    }
}

#[test]
fn a_huge_sweep_is_refused() {
    let Err(Error::TooManyPoints { count, lists }) = load("ber snr=0:0.01:50 cfo-hz=1:9000").sweep() else { panic!() };
    assert_eq!((count, &*lists[1].name), (45_009_000, "cfo-hz"));
}

#[test]
fn a_timeline_is_typed_and_ordered() {
    let timeline = load("demo timeline=frame=9,csit=none,snr=-3 timeline=frame=2,scheme=ic-pa").timeline();
    let seen: Vec<_> = timeline
        .iter()
        .map(|change| (change.frame, change.get(&SCHEME), change.get(&CSIT), change.get(&SNR)))
        .collect();
    assert_eq!(seen, [(2, Some(Scheme::IcPa), None, None), (9, None, Some(Csit::None), Some(-3.0))]);
}

#[test]
fn children_get_what_applies_to_them_and_nothing_else() {
    let odd_name = "--a b, 'c' $(d)=é.npy";
    let demo = load(
        "demo scheme=dual-alamouti snr=-0.1 seed=18446744073709551615 path-loss-db=3 track-phase=on \
         timeline=frame=5,snr=1,doppler-hz=3 log-level=warn bits=2e7",
    );
    let demo = demo.with(&TRACE, odd_name).unwrap();
    let arguments = demo.arguments_for(&schemas::EMULATOR, &[]);
    let named = arguments.iter().map(|argument| argument.to_str().unwrap().split_once('=').unwrap());
    let emulator = Settings::new(schemas::EMULATOR, named).unwrap();
    for key in [SNR, SEED, PATH_LOSS_DB, TRACK_PHASE, TIMELINE, TRACE, LOG_LEVEL] {
        assert_eq!(emulator.all::<Value>(&key), demo.all(&key), "{}", key.name);
    }
    assert_eq!(emulator.get(&TRACE), Some(std::path::PathBuf::from(odd_name)));
    assert_eq!(emulator.get(&USERS), Some(1_usize));
    assert_eq!(demo.arguments_for(&schemas::UE, &[BITS]), [OsString::from("--log-level=warn")]);
}
