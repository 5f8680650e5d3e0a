//! Traces of paths.

use blindlink_modem::num_complex::Complex32;
use blindlink_trace::{Loaded, PathShape, Paths, load_any};

use super::*;

/// The gains of `quadriga_lib.h5`, as `trace/tests/data/make.py` gives them.
fn gain(time: usize, user: usize, bs: usize, ue: usize, path: usize) -> (f32, f32) {
    let n = (((time * 2 + path) * 2 + user) * 3 + bs) * 2 + ue;
    (n as f32 + 1.0, -((n % 7) as f32))
}

#[test]
fn each_users_power_and_delays_are_those_worked_by_hand() {
    let report = &Folder::new().json("trace info quadriga_lib.h5")["trace"];
    assert_eq!((&report["axes"][1], &report["shape"]), (&"path".into(), &[3, 3, 2, 3, 2].into()));
    for user in [0, 1] {
        let [early, late] = [0, 1].map(|path| {
            let gains = (0..18).map(|n| gain(n / 6, user, n / 2 % 3, n % 2, path));
            gains.map(|(re, im)| f64::from(re * re + im * im)).sum::<f64>() / 18.0
        });
        let own = &report["users"][user];
        assert_near(&own["power_db"], 10.0 * (early + late).log10(), 1e-6);
        assert_near(&own["first_arrival_ns"], 100.0 * (user + 1) as f64, 1e-3);
        assert_near(&own["delay_spread_ns"], 50.0 * (early * late).sqrt() / (early + late), 1e-3);
    }
}

#[test]
fn a_ray_tracers_arrays_need_no_options_and_are_drawn_over_delay() {
    let folder = Folder::new();
    let text = folder.stdout("trace info street.npz --plot delay.svg");
    for words in ["of a downlink", "give --axes _,bs,user,ue,path,time", "delay spread", "demo --trace street.npz\n"] {
        assert!(text.contains(words), "no {words:?} in {text}");
    }
    let figure = String::from_utf8(folder.read("delay.svg")).unwrap();
    assert!(figure.contains("User 1") && figure.contains("Delay after"));
}

#[test]
fn converted_paths_need_no_options_and_say_the_same() {
    let folder = Folder::new();
    folder.assert_refused("trace convert street.npz --out out.npy", "end --out in .npz");
    folder.stdout("trace convert street.npz --normalize none --out out.npz");
    let (before, after) = (folder.json("trace info street.npz"), folder.json("trace info out.npz"));
    assert_eq!((&before["trace"]["users"], &before["forecast"]), (&after["trace"]["users"], &after["forecast"]));
    folder.stdout("trace convert street.npz --out out.npz");
    assert_near(&folder.json("trace info out.npz")["trace"]["users"][1]["power_db"], 0.0, 1e-5);
}

/// The file is `quadriga_lib.h5` as it was first converted. It must open for ever: never write it again.
#[test]
fn paths_of_the_first_format_still_open() {
    let loaded = load_any(&[project("tests/formats/paths-v1.npz")], &Default::default()).unwrap();
    let Loaded::Paths(paths) = loaded else { panic!("{loaded:?}") };
    assert_eq!(paths.shape().lengths(), [3, 2, 3, 2, 3]);
    for n in 0..72 {
        let (time, user, bs, ue, path) = (n / 24, n / 12 % 2, n / 4 % 3, n / 2 % 2, n % 2);
        let own = paths.gains(time, user, bs, ue)[path];
        assert_eq!((own.re, own.im), gain(time, user, bs, ue, path));
        let delay_s = paths.first_arrival_s(user) + f64::from(paths.delays_s(time, user, bs, ue)[path]);
        assert!((delay_s * 1e9 - (100 * (user + 1) + 50 * path) as f64).abs() < 1e-3);
    }
}

#[test]
fn the_expected_ber_of_paths_is_what_a_run_gives() {
    let folder = Folder::new();
    let expected = folder.json("trace info street.npz --snr 4")["forecast"]["points"][0]["ber"].as_f64().unwrap();
    let point = &folder.json("ber --trace street.npz --snr 4 --bits 6e6")["points"][0];
    // Four standard deviations of a Poisson count, and a hundredth for the coarser grid of frequencies.
    let tolerance = 4.0 * (expected / point["bits"].as_f64().unwrap()).sqrt() + 0.01 * expected;
    assert_near(&point["ber"], expected, tolerance);
}

#[test]
fn paths_imply_ofdm_and_take_its_settings() {
    let folder = Folder::new();
    let short = "--snr 8 --bits 1e4";
    let implied = folder.json(&format!("ber --trace street.npz --fft-size 256 {short}"));
    let named = folder.json(&format!("ber --trace street.npz --fft-size 256 --waveform ofdm {short}"));
    assert_near(&implied["points"][0]["ber"], named["points"][0]["ber"].as_f64().unwrap(), 0.0);
    for (line, words) in [
        ("ber --trace street.npz --waveform flat", "--trace names a channel with delays"),
        ("ber --trace street.npz --coherence 2", "OFDM"),
        ("ber --trace example.npy --fft-size 256", "the waveform is flat"),
        ("ber --trace archive.npz --fft-size 256", "pick one"),
        ("ber --trace street.npz --delays nothing", "--delays \"nothing\" is not in the file"),
        ("ber --delays tau", "add --trace FILE"),
    ] {
        folder.assert_refused(line, words);
    }
}

#[test]
fn a_rate_gives_the_doppler_spread_and_a_warning_where_snapshots_are_far_apart() {
    let folder = Folder::new();
    // Two paths of one power, whose shifts are 10 ± `hz` at 1,000 snapshots a second.
    let report = |hz: f32| {
        let shape = PathShape { time: 200, users: 1, antennas: 1, ue_antennas: 2, paths: 2 };
        let angle = |n: usize| std::f32::consts::TAU * [10.0 + hz, 10.0 - hz][n % 2] * 1e-3 * (n / 4) as f32;
        let gains = (0..800).map(|n| Complex32::cis(angle(n))).collect();
        let paths = Paths::new(shape, gains, &[0.0, 1e-6], Default::default()).unwrap();
        paths.write_npz(&folder.path("two.npz")).unwrap();
        folder.json("trace info two.npz --trace-rate-hz 1000")
    };
    let (slow, fast) = (report(20.0), report(450.0));
    assert_near(&slow["trace"]["users"][0]["doppler_spread_hz"], 20.0, 0.5);
    assert_near(&slow["trace"]["users"][0]["doppler_shift_hz"], 10.0, 0.1);
    assert!(slow["trace"]["warning"].is_null() && slow["command"].as_str().unwrap().ends_with("--trace-rate-hz 1000"));
    assert!(fast["trace"]["warning"].as_str().unwrap().contains("--trace-rate-hz"));
    assert!(folder.stdout("trace info two.npz --trace-rate-hz 1000").contains("too far apart"));
    assert!(folder.json("trace info two.npz")["trace"]["users"][0]["doppler_spread_hz"].is_null());
}
