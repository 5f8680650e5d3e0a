//! A setting that makes no sense is refused, with its name.

use blindlink_channel::{Air, ChannelConfig, Csit, Model};
use blindlink_modem::{Format, Ofdm, Waveform};

use crate::{flat, sounded, trace, wideband};

type Change = fn(&mut Format, &mut ChannelConfig);

#[track_caller]
fn assert_refused(cell: &(Format, ChannelConfig), cases: &[(&str, Change)]) {
    Air::new(&cell.0, &cell.1).unwrap();
    for (words, change) in cases {
        let (mut format, mut config) = cell.clone();
        change(&mut format, &mut config);
        let problem = Air::new(&format, &config).unwrap_err();
        assert!(problem.contains(words), "{problem}");
    }
}

#[test]
fn nonsense_on_the_flat_waveform() {
    let cases: &[(&str, Change)] = &[
        ("`snr` is NaN", |_, config| config.snr_db = f64::NAN),
        ("`antennas` is 257", |_, config| config.antennas = 257),
        (" is 33", |format, _| format.users = 33),
        ("`doppler-hz` is -1", |_, config| config.doppler_hz = -1.0),
        ("`csit-delay` is -1", |_, config| config.csit_delay_ms = -1.0),
        ("set `doppler-hz`", |_, config| config.csit_delay_ms = 1.0),
        ("`doppler-hz` has no effect on a trace", |_, config| (config.model, config.doppler_hz) = (trace(1, 1), 5.0)),
        ("`channel=rician`", |_, config| config.k_factor_db = Some(3.0)),
        ("`path-loss-db` has 3 values", |_, config| config.path_loss_db = vec![0.0; 3]),
        ("must hold for the whole frame", |_, config| config.coherence = Some(64)),
        ("`csit=none`", |_, config| (config.csit, config.csit_error_db) = (Csit::None, Some(-10.0))),
        ("lower `frame`", |format, config| (format.frame, config.antennas) = (1 << 20, 256)),
        ("sync word", |format, _| format.sync_blocks = 256),
        ("`timing-offset-ns` needs a cyclic prefix", |_, config| config.timing_offset_ns = 1.0),
        ("`clock-ppm-per-ue` needs a cyclic prefix", |_, config| config.clock_ppm_per_ue = vec![0.0, 1.0]),
        ("`track-timing` needs subcarriers", |format, _| (format.track_timing, format.sync_blocks) = (true, 64)),
        ("`cfo-hz-per-ue` has 3 values", |_, config| config.cfo_hz_per_ue = vec![0.0; 3]),
        ("`cfo-hz-per-ue` is 200000", |_, config| (config.cfo_hz, config.cfo_hz_per_ue) = (1e5, vec![0.0, 2e5])),
    ];
    assert_refused(&sounded(flat(512, 10.0)), cases);
}

#[test]
fn nonsense_on_ofdm() {
    let cases: &[(&str, Change)] = &[
        ("`delay-spread-ns` is -1", |_, config| config.delay_spread_ns = Some(-1.0)),
        ("lower `delay-spread-ns`", |_, config| config.delay_spread_ns = Some(1e9)),
        ("`waveform=ofdm`", |format, _| format.waveform = Waveform::Flat),
        ("`coherence` is for the flat", |_, config| config.coherence = Some(2)),
        ("`delay-spread-ns` has no effect", |_, config| config.model = Model::Rayleigh),
        ("which is 2343 ns: bring `timing-offset-ns` nearer", |_, config| config.timing_offset_ns = -2344.0),
        ("UE 1 is off by up to 2400 ns", |_, config| {
            (config.timing_offset_ns, config.timing_offset_ns_per_ue) = (1200.0, vec![-1200.0, 1200.0]);
        }),
        ("2362 ns with its drift", |_, config| (config.timing_offset_ns, config.clock_ppm) = (2100.0, 2.0)),
        ("`clock-ppm` nearer to 0, shorten `frame`", |format, config| {
            (format.frame, config.clock_ppm) = (230400, 99.0)
        }),
        ("`clock-ppm` is NaN", |_, config| config.clock_ppm = f64::NAN),
        ("needs a sync word", |format, _| format.track_timing = true),
        (" is 65", |format, _| {
            format.waveform = Waveform::Ofdm(Ofdm { fft_size: 64, subcarriers: 65, prefix: 8 });
        }),
    ];
    assert_refused(&wideband(10.0), cases);
}
