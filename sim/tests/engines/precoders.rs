//! A caller's own precoder, on every kind of channel.

#[path = "../../examples/own_precoder.rs"]
#[expect(dead_code, reason = "its main only prints")]
mod example;

use std::sync::Mutex;

use blindlink_channel::Csit;
use blindlink_mimo::{Channels, Precoder, PrecoderError, Scheme, Weights};
use blindlink_modem::{Modulation, SYNC_BLOCKS};
use blindlink_sim::{Error, Measurement, Point, Simulation, Stop};

use crate::curves::trace_with_outages;
use crate::frames::{ofdm, short_flat_frames};
use crate::{assert_meets, run, usual};

fn run_own(point: &Point, precoder: &dyn Precoder, bits: u64) -> Result<Measurement, Error> {
    Simulation::new(point).precoder(precoder).threads(2).measure(&Stop::bits(bits))
}

/// `ic`, with each weight times a factor that depends on the channel's place in the batch.
fn scaled(factor: impl Fn(usize) -> f32 + Send + Sync) -> impl Precoder {
    move |channels: &Channels, power: f32, weights: &mut Weights| {
        Scheme::Ic.design(channels, power, weights)?;
        let (mut values, size) = (weights.to_vec(), 2 * channels.users() * channels.antennas());
        values.iter_mut().enumerate().for_each(|(at, value)| *value *= factor(at / size));
        weights.copy_from(&weights.shape(), &values)
    }
}

#[test]
fn the_example_matches_ic_and_its_theory() {
    for point in [usual(Scheme::Ic, 4.0), Point::new(Scheme::Ic, Modulation::Qpsk, 5, 3, 4.0), ofdm(Scheme::Ic, 4.0)] {
        let (own, ic) = (run_own(&point, &example::zero_forcing, 100_000).unwrap(), run(&point, 100_000));
        // Only a decision within rounding of its boundary may differ.
        assert!(own.bits == ic.bits && own.bit_errors.abs_diff(ic.bit_errors) <= 3, "{own:?} against {ic:?}");
        assert_meets(&own, ic.theory.unwrap(), 0.0, &point);
        assert_eq!(own.theory, None);
    }
}

#[test]
fn our_scheme_as_a_callers_precoder_gives_its_own_counts_in_any_cell() {
    let changed = |mut point: Point, change: fn(&mut Point)| {
        change(&mut point);
        point
    };
    let (flat, frames, wide) =
        (usual(Scheme::IcPa, 8.0), short_flat_frames(Scheme::Ic, 8.0), ofdm(Scheme::IcMmse, 4.0));
    let points = [
        Point::new(Scheme::DualAlamouti, Modulation::Qam16, 2, 1, 10.0),
        changed(flat.clone(), |point| {
            (point.channel.csit_error_db, point.channel.phase_offset_deg) = (Some(-12.0), 5.0)
        }),
        changed(flat.clone(), |point| point.channel.coherence = Some(200)),
        changed(flat, |point| point.channel.model = trace_with_outages()),
        changed(frames.clone(), |point| (point.channel.csit, point.channel.doppler_hz) = (Csit::Sounded, 80.0)),
        changed(frames.clone(), |point| (point.channel.coherence, point.channel.cfo_hz) = (Some(6), 10.0)),
        changed(frames.clone(), |point| (point.format.frame, point.format.sync_blocks) = (256, SYNC_BLOCKS)),
        changed(frames, |point| (point.format.frame, point.code_rate) = (1024, Some(0.9))),
        changed(wide.clone(), |point| (point.channel.csit, point.channel.mismatch_phase_deg) = (Csit::Sounded, 5.0)),
        changed(wide, |point| (point.channel.model, point.channel.delay_spread_ns) = (trace_with_outages(), None)),
    ];
    for point in points {
        let counts = |found: Measurement| (found.bits, found.bit_errors, found.ber_high, found.coded, found.outage);
        let (own, ours) = (run_own(&point, &point.scheme, 100_000).unwrap(), run(&point, 100_000));
        assert!(ours.bit_errors > 100);
        assert_eq!(counts(own), counts(ours), "{point:?}");
    }
}

#[test]
fn it_is_the_callers_weights_that_are_sent() {
    for point in [usual(Scheme::Ic, 10.0), ofdm(Scheme::Ic, 10.0)] {
        let quieter = run_own(&point, &scaled(|_| 0.5), 300_000).unwrap();
        assert_meets(&quieter, usual(Scheme::Ic, 10.0 - 6.0206).closed_form().unwrap(), 0.0, &point);
    }
}

#[test]
fn batches_are_large_even_where_a_frame_has_one_channel() {
    let mut moving = short_flat_frames(Scheme::Ic, 8.0);
    moving.channel.doppler_hz = 10.0;
    let qam = Point::new(Scheme::Ic, Modulation::Qam16, 4, 2, 8.0);
    for point in [usual(Scheme::Ic, 8.0), qam, ofdm(Scheme::Ic, 8.0), moving] {
        let counts = Mutex::new(Vec::new());
        let counting = |channels: &Channels, power: f32, _: &mut Weights| {
            assert!((power / 6.3096 - 1.0).abs() < 1e-4);
            counts.lock().unwrap().push(channels.count());
            Ok(())
        };
        let found = Simulation::new(&point).precoder(&counting).measure(&Stop::errors(1)).unwrap();
        assert!(matches!(counts.lock().unwrap()[..], [4096..=12_000]), "{counts:?}");
        assert_eq!(found.outage, Some(1.0));
    }
}

#[test]
fn bad_weights_and_a_precoders_own_error_come_back_typed() {
    for point in [usual(Scheme::Ic, 8.0), ofdm(Scheme::Ic, 8.0)] {
        let failure = |precoder: &dyn Precoder| match run_own(&point, precoder, u64::MAX) {
            Err(Error::Precoder(error)) => error,
            other => panic!("{other:?}"),
        };
        let one_nan = scaled(|channel| if channel == 777 { f32::NAN } else { 1.0 });
        assert!(matches!(failure(&one_nan), PrecoderError::NotFinite { channel: 777, user: 0 }));
        assert!(matches!(failure(&scaled(|_| 1.001)), PrecoderError::TooMuchPower { channel: 0, .. }));
        let transposed =
            |channels: &Channels, _: f32, out: &mut Weights| out.copy_from(&channels.shape(), &channels.to_vec());
        assert!(matches!(failure(&transposed), PrecoderError::Shape { .. }));
        let failing = |_: &Channels, _: f32, _: &mut Weights| Err(PrecoderError::own(std::fmt::Error));
        assert!(matches!(failure(&failing), PrecoderError::Own(error) if error.is::<std::fmt::Error>()));
    }
}

#[test]
fn subcarriers_share_the_power_and_fades_do_not() {
    let uneven = scaled(|channel| [0.5f32, 1.5][channel % 2].sqrt());
    assert!(run_own(&ofdm(Scheme::Ic, 8.0), &uneven, 1).is_ok());
    let error = run_own(&usual(Scheme::Ic, 8.0), &uneven, 1).unwrap_err();
    assert!(matches!(error, Error::Precoder(PrecoderError::TooMuchPower { channel: 1, .. })), "{error}");
}

#[test]
fn a_precoder_may_take_on_more_users_than_antennas_but_no_other_receiver() {
    for mut point in [usual(Scheme::Ic, 8.0), ofdm(Scheme::Ic, 8.0)] {
        (point.channel.antennas, point.format.users) = (1, 4);
        assert_eq!(run_own(&point, &Scheme::TdmaDa, 1).unwrap().outage, Some(0.75));
    }
    for scheme in [Scheme::Bd, Scheme::TdmaDa] {
        assert!(matches!(run_own(&usual(scheme, 8.0), &Scheme::Ic, 1), Err(Error::NoPlaceForPrecoder(_))));
    }
}
