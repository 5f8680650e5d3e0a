//! Single frames: headers, addresses and coded trials.

use blindlink_link::{CodedTrial, Config, Endpoint, Layout, Role, read_header, test_header_blocks, write_test_header};
use blindlink_modem::{Format, Modulation, Ofdm, Waveform};
use num_complex::Complex32;
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::cell::{End, Numbered, config, faded_snr, format, from_db, pass};

#[test]
fn a_header_is_read_at_minus_ten_decibels_and_only_by_its_user() {
    let (format, mut rng) = (format(30720, 7680), StdRng::seed_from_u64(1));
    let [mut bs, mut ue] = [Role::BaseStation, Role::Ue].map(|role| Endpoint::<Numbered>::make(role, &format));
    let mut other = Endpoint::new(Config { user: 0, ..config(Role::Ue) }, &format, Numbered::default()).unwrap();
    let mut y = vec![Complex32::ZERO; 30720];
    for frame in 0..200 {
        bs.transmit(frame, &[0.1], &mut y);
        pass(&mut y, &[0.1], &mut rng);
        [&mut ue, &mut other].into_iter().for_each(|end| end.receive(frame, &y));
    }
    assert!(ue.counters().headers >= 198, "{:?}", ue.counters());
    assert_eq!(other.counters().headers, 0);
}

#[test]
fn a_test_frame_is_taken_only_by_its_user() {
    let mut rng = StdRng::seed_from_u64(2);
    let mut header = vec![Complex32::ZERO; 2 * test_header_blocks(&format(30720, 0)).unwrap()];
    for frame in 0..600 {
        let user = frame as usize % 32;
        write_test_header(frame, user, &mut header);
        pass(&mut header, &[from_db([-8.0, 10.0, 40.0][frame as usize % 3])], &mut rng);
        assert!((0..32).all(|reader| read_header(frame, reader, &header) == (reader == user)));
    }
    assert!(!read_header(0, 0, &[Complex32::ZERO; 64]));
}

#[test]
fn short_frames_are_refused_with_the_setting_to_change() {
    assert!(Layout::downlink(&format(766, 768)).unwrap_err().to_string().contains("`frame`"));
    assert!(Layout::uplink(&format(768, 766)).unwrap_err().to_string().contains("`uplink-slots`"));
    assert!(test_header_blocks(&format(126, 0)).unwrap_err().to_string().contains("`frame`"));
    assert!(CodedTrial::new(&format(768, 0), f64::NAN).unwrap_err().to_string().contains("`code-rate`"));
}

/// Nothing gets through under Shannon's bound, and everything does a few decibels over it.
#[test]
fn coded_trials_fall_off_near_capacity() {
    let mut rng = StdRng::seed_from_u64(3);
    for &modulation in Modulation::ALL {
        let mut format = format(30720, 0);
        format.modulation = modulation;
        let (mut trial, mut y) = (CodedTrial::new(&format, 0.5).unwrap(), vec![Complex32::ZERO; 30720]);
        let bound = 2f32.powf(0.5 * modulation.bits() as f32) - 1.0;
        for (frame, snr) in (0..).zip([bound, 2.0 * bound].repeat(3)) {
            trial.encode(frame, 1, &mut y);
            pass(&mut y, &[snr], &mut rng);
            let count = trial.decode(frame, 1, &y);
            assert_eq!([count.block_error, count.bit_errors > count.bits / 50], [snr == bound; 2], "{modulation}");
        }
    }
}

fn lost(format: &Format, code_rate: f64, snr: &[f32], frames: u64) -> usize {
    let (mut trial, mut rng) = (CodedTrial::new(format, code_rate).unwrap(), StdRng::seed_from_u64(5));
    let mut y = vec![Complex32::ZERO; trial.layout().symbols()];
    let fails = |&frame: &u64| {
        trial.encode(frame, 0, &mut y);
        pass(&mut y, snr, &mut rng);
        trial.decode(frame, 0, &y).block_error
    };
    (0..frames).filter(fails).count()
}

/// Both have the same code and block size, and the first sends each bit four times.
#[test]
fn repetition_loses_no_energy() {
    let at = |ebn0_db: f32| {
        [(30720, 0.05), (7680, 0.2)]
            .map(|(frame, rate)| lost(&format(frame, 0), rate, &[2.0 * rate as f32 * from_db(ebn0_db)], 300))
    };
    let [steep, past, far] = [-0.1, 0.2, 1.0].map(at);
    assert!(past.iter().max() < steep.iter().min() && far == [0, 0], "{steep:?} {past:?} {far:?}");
}

#[test]
fn soft_bits_follow_the_gain_across_subcarriers() {
    let mut format = format(30720, 0);
    (format.waveform, format.gain_span) = (Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 }), 12);
    for (modulation, snr_db) in [(Modulation::Qam16, 22.0), (Modulation::Qam64, 28.0), (Modulation::Qam64, 60.0)] {
        format.modulation = modulation;
        let snr = |subcarrier: u16| from_db(snr_db) * ((f32::from(subcarrier) / 9.0).sin().powi(2) + 0.1);
        assert_eq!(lost(&format, 0.9, &(0..1200).map(snr).collect::<Vec<_>>(), 20), 0, "{modulation} at {snr_db} dB");
    }
}

#[test]
fn gains_that_change_within_a_frame_are_followed() {
    const SPAN: u64 = 1000;
    let (mut format, mut rng) = (format(30720, 0), StdRng::seed_from_u64(4));
    (format.modulation, format.gain_span, format.sync_blocks) = (Modulation::Qam64, SPAN as usize, 40);
    let mut trial = CodedTrial::new(&format, 0.7).unwrap();
    let mut y = vec![Complex32::ZERO; trial.layout().symbols()];
    let spans: Vec<f32> = (0..400).map(|_| faded_snr(15.0, &mut rng)).collect();
    for frame in 0..10 {
        let slot = |block| frame * 30720 + 2 * format.place(block) as u64;
        let snr: Vec<f32> = (40..15360).map(|block| spans[(slot(block) / SPAN) as usize]).collect();
        trial.encode(frame, 0, &mut y);
        pass(&mut y, &snr, &mut rng);
        assert!(!trial.decode(frame, 0, &y).block_error, "frame {frame}");
    }
}
