use std::sync::Arc;

use blindlink_channel::{ChannelConfig, Csit, Model};
use blindlink_modem::{Format, Ofdm, SYNC_BLOCKS, Waveform};
use blindlink_scenario::{Cell, Settings, keys};
use blindlink_trace::{Shape, Trace};

use crate::{load, schema};

fn cell(line: &str) -> Cell {
    load(line).cell().unwrap()
}

fn cells(settings: &Settings) -> Vec<Cell> {
    settings.sweep().unwrap().points.iter().map(|point| point.cell().unwrap()).collect()
}

#[test]
fn the_defaults_are_the_libraries() {
    for command in ["demo", "channel-emu"] {
        let Cell { format, channel, .. } = cell(command);
        assert_eq!((format, channel), (Format::default(), ChannelConfig::default()));
    }
}

#[test]
fn the_simulator_draws_channels_as_often_as_it_can() {
    for (flags, coherence, gain_span, pilot_slots) in [
        ("", Some(2), 2, 0),
        ("modulation=16qam", Some(64), 64, 0),
        ("code-rate=1/2", Some(64), 64, 0),
        ("coherence=128", Some(128), 128, 0),
        ("csit=sounded", None, 30720, 64),
        ("channel=awgn", None, 30720, 0),
        ("doppler-hz=100", None, 3072, 0),
        ("doppler-hz=1e4", None, 64, 0),
        ("waveform=ofdm", None, 12, 0),
    ] {
        let Cell { format, channel, .. } = cell(&format!("ber {flags}"));
        assert_eq!(
            (channel.coherence, format.gain_span, format.pilot_slots),
            (coherence, gain_span, pilot_slots),
            "{flags}"
        );
    }
}

#[test]
fn ofdm_scales_with_its_transform() {
    for (flags, fft_size, subcarriers, prefix, frame, rate_hz) in [
        ("channel=tdl-b", 2048, 1200, 144, 30720, 30.72e6),
        ("waveform=ofdm fft-size=512 subcarrier-spacing-khz=30", 512, 300, 36, 7680, 15.36e6),
        ("waveform=ofdm cyclic-prefix=512 subcarriers=600", 2048, 600, 512, 35840, 30.72e6),
    ] {
        let format = cell(&format!("demo {flags}")).format;
        assert_eq!(format.waveform, Waveform::Ofdm(Ofdm { fft_size, subcarriers, prefix }));
        assert_eq!((format.frame, format.sample_rate_hz, format.grid(frame).0), (frame, rate_hz, 7), "{flags}");
        assert_eq!((format.pilot_slots, format.uplink_slots, format.gain_span), (4, 4, 12));
    }
}

#[test]
fn a_cell_that_does_not_sound_remembers_its_pilots() {
    let Cell { format, channel, pilot_slots } = cell("demo csit=genie pilot-slots=16 track-phase=on");
    assert_eq!((channel.csit, format.pilot_slots, pilot_slots), (Csit::Genie, 0, 16));
    assert_eq!(format.sync_blocks, SYNC_BLOCKS);
}

#[test]
fn each_key_reaches_its_field() {
    let c = cell(
        "ber channel=rician k-factor-db=3 doppler-hz=4 correlation=0.5 ue-correlation=0.25 seed=6 \
         path-loss-db=7,8 csit-error-db=-9 csit-delay=10 mismatch-gain-db=1 mismatch-phase-deg=12 \
         phase-offset-deg=13 cfo-hz=-14 snr=-15",
    )
    .channel;
    assert_eq!((c.k_factor_db, c.doppler_hz, c.bs_correlation, c.ue_correlation), (Some(3.0), 4.0, 0.5, 0.25));
    assert_eq!((c.seed, &c.path_loss_db[..], c.csit_error_db, c.csit_delay_ms), (6, &[7.0, 8.0][..], Some(-9.0), 10.0));
    assert_eq!([c.mismatch_gain_db, c.mismatch_phase_deg, c.phase_offset_deg, c.cfo_hz], [1.0, 12.0, 13.0, -14.0]);
    let level = cell("demo correlation-level=medium channel=tdl-a delay-spread-ns=30").channel;
    assert_eq!((c.snr_db, level.delay_spread_ns), (-15.0, Some(30.0)));
    assert_eq!((level.bs_correlation, level.ue_correlation), (0.3, 0.9));
}

#[test]
fn a_single_user_scheme_has_one_user_beside_other_schemes() {
    let cells = cells(&load("ber scheme=alamouti,ic users=3 path-loss-db=1,2,3"));
    let users: Vec<_> = cells.iter().map(|cell| (cell.format.users, cell.channel.path_loss_db.len())).collect();
    assert_eq!(users, [(1, 1), (3, 3)]);
}

#[test]
fn a_sweep_reads_its_trace_once_and_scales_each_selection() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.npy");
    let shape = Shape { time: 2, subcarriers: 1, users: 1, antennas: 3 };
    Trace::from_coefficients(shape, (1..=12).map(|h| (h as f32).into()).collect()).unwrap().write_npy(&path).unwrap();
    let with_trace = |line: &str| load(line).with(&keys::TRACE, path.display()).unwrap();

    let whole = with_trace("demo").cell().unwrap();
    assert_eq!((whole.channel.antennas, whole.format.users), (3, 1));
    let timed = with_trace("ber").with(&keys::TRACE_RATE_HZ, 100).unwrap().cell().unwrap().channel;
    assert_eq!((timed.trace_rate_hz, timed.coherence), (Some(100.0), None));

    let points = with_trace("ber antennas=2,3 snr=0,1").sweep().unwrap().points;
    let trace = |point: &Settings| match point.cell().unwrap().channel.model {
        Model::Trace(trace) => trace,
        other => panic!("{other:?}"),
    };
    let first = trace(&points[0]);
    std::fs::remove_file(&path).unwrap();
    assert!(Arc::ptr_eq(&first, &trace(&points[1])));
    for (trace, antennas) in [(first, 2), (trace(&points[2]), 3)] {
        assert_eq!(trace.shape().antennas, antennas);
        assert!((trace.user_powers()[0] - 1.0).abs() < 1e-6);
    }
}

#[test]
fn the_example_scenarios_make_cells() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/scenarios");
    let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let sweeps = file.to_string_lossy().ends_with("-sweep.toml");
        for &command in if sweeps { &["ber"][..] } else { &["ber", "demo", "channel-emu"] } {
            let settings = Settings::new(schema(command), [("config", &file)]).unwrap();
            assert_eq!(cells(&settings).len() > 1, sweeps, "{}", file.display());
        }
    }
}
