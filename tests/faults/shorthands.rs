//! The two shorthands of the protocol, each against the long form that older peers still use.

use blindlink_channel::{ChannelConfig, Model, Profile};
use blindlink_channel_emu::{Cell, Config, Output, Peer};
use blindlink_modem::num_complex::{Complex32, Complex64};
use blindlink_modem::{Format, Ofdm, Waveform};
use blindlink_proto::append_coefficients;
use blindlink_proto::v1::{self, Samples, event, from_base_station, from_ue, to_base_station};

const UE: Peer = Peer(0);
const BASE_STATION: Peer = Peer(1);
const OFDM: Ofdm = Ofdm { fft_size: 128, subcarriers: 75, prefix: 16 };
const UPLINK_SAMPLES: usize = 2 * 144;

/// One user and two antennas, with the first frames granted.
fn cell() -> Cell {
    let (mut format, mut channel) = (Format::default(), ChannelConfig::default());
    (format.waveform, format.users, format.pilot_slots, format.gain_span) = (Waveform::Ofdm(OFDM), 1, 2, 12);
    (format.frame, format.sample_rate_hz) = (UPLINK_SAMPLES, 1.92e6);
    (channel.model, channel.antennas) = (Model::Tdl(Profile::Etu), 2);
    let mut cell = Cell::new(&Config::new(format, channel)).unwrap();
    cell.join_base_station(BASE_STATION, v1::BaseStationHello { version: 1, ..Default::default() });
    let offers = v1::Offers { offers: vec![v1::Offer::default()], ..Default::default() };
    cell.receive_from_base_station(BASE_STATION, from_base_station::Kind::Offers(offers).into());
    cell.join_ue(UE, v1::UeHello { version: 1, ..Default::default() });
    cell
}

/// The first `len` samples of two antennas.
fn block(frame: u64, len: usize) -> Samples {
    let data: Vec<u8> = (0..4 * len).flat_map(|at| (at as f32).sin().to_le_bytes()).collect();
    Samples { frame, data: data.into(), ..Default::default() }
}

fn whole(frame: u64) -> from_ue::Kind {
    from_ue::Kind::Samples(block(frame, UPLINK_SAMPLES))
}

fn repeat(frame: u64) -> from_ue::Kind {
    from_ue::Kind::Repeat(v1::Repeat { frame })
}

/// What the base station hears of these answers, or why the UE is dropped.
fn heard(answers: Vec<from_ue::Kind>) -> Result<Vec<Samples>, String> {
    let mut cell = cell();
    answers.into_iter().for_each(|kind| cell.receive_from_ue(UE, kind.into()));
    let sort = |output| match output {
        Output::ToBaseStation(_, v1::ToBaseStation { kind: Some(to_base_station::Kind::Samples(it)) }) => Some(Ok(it)),
        Output::Close(_, status) => Some(Err(status.message().to_owned())),
        _ => None,
    };
    std::iter::from_fn(|| cell.poll()).filter_map(sort).collect()
}

#[test]
fn a_repeat_is_heard_as_the_samples_would_be_through_a_new_channel_and_new_noise() {
    let long = heard(vec![whole(0), whole(1), whole(2)]).unwrap();
    assert_eq!(heard(vec![whole(0), repeat(1), repeat(2)]).unwrap(), long);
    assert!(long.len() == 3 && long[0].data != long[1].data);
}

#[test]
fn a_repeat_needs_a_whole_part_before_it_and_the_frame_that_is_due() {
    for (answers, cause) in [
        (vec![repeat(0)], "not after a whole part"),
        (vec![whole(0), from_ue::Kind::Samples(block(1, 10)), repeat(1)], "not after a whole part"),
        (vec![whole(0), repeat(2)], "where frame 1 was due"),
    ] {
        assert!(heard(answers).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn a_watcher_s_impulse_responses_transform_to_the_other_s_matrices() {
    let mut cell = cell();
    for (peer, impulse_responses) in [(2, false), (3, true)] {
        cell.watch(Peer(peer), v1::WatchRequest { every_frame: true, impulse_responses }).unwrap();
    }
    cell.receive_from_ue(UE, whole(0).into());
    cell.receive_from_base_station(BASE_STATION, from_base_station::Kind::Samples(block(0, UPLINK_SAMPLES)).into());
    cell.receive_from_ue(UE, from_ue::Kind::Report(v1::UeReport::default()).into());
    cell.set_time(std::time::Duration::from_millis(20));
    let mut forms = [(0, Vec::<Complex32>::new()), (0, Vec::new())];
    while let Some(output) = cell.poll() {
        let Output::Telemetry(Peer(peer), telemetry) = output else { continue };
        for event in telemetry.events {
            let (Some(event::Kind::Channel(piece)), form) = (event.kind, &mut forms[peer as usize - 2]) else {
                continue;
            };
            form.0 = piece.response_samples as usize;
            append_coefficients(&piece, usize::MAX, &mut form.1).unwrap();
        }
    }
    let [(0, matrices), (len @ 1.., responses)] = forms else { panic!("{forms:?}") };
    assert_eq!((matrices.len(), responses.len()), (4 * OFDM.subcarriers, 4 * len));
    for (at, found) in matrices.iter().enumerate() {
        let turn = -std::f64::consts::TAU * ((at / 4) as f64 - (OFDM.subcarriers / 2) as f64) / OFDM.fft_size as f64;
        let terms = responses[at % 4 * len..][..len].iter().zip(0..);
        let sum: Complex64 =
            terms.map(|(h, n)| Complex64::new(h.re.into(), h.im.into()) * Complex64::cis(turn * f64::from(n))).sum();
        assert!((sum - Complex64::new(found.re.into(), found.im.into())).norm() < 1e-5, "{at}");
    }
}
