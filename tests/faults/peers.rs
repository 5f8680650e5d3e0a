//! A faulty peer gets a status that names its fault, and nobody else is harmed.

use blindlink_mimo::Scheme;
use blindlink_node::Node;
use blindlink_proto::transport::Dialer;
use blindlink_proto::v1::base_station_air_client::BaseStationAirClient;
use blindlink_proto::v1::ue_air_client::UeAirClient;
use blindlink_proto::v1::{self, SampleType, Samples, from_base_station, from_ue, to_base_station, to_ue};
use prost::Message;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status};

use crate::common::{Air, number};

/// Sounding, so that a UE's uplink reaches the base station. Either kind of node then sends 256 values in a part.
const CELL: &str = "--channel awgn --snr 4 --antennas 2 --frame 128 --stall-timeout 1";
const PART_BYTES: usize = 256 * 8;

type Spoil = fn(&mut Samples);

fn with_first_value(block: &mut Samples, value: f32) {
    block.data = [&value.to_le_bytes(), &block.data[4..]].concat().into();
}

const FAULTS: &[(Spoil, Code, &str)] = &[
    (|block| block.data.truncate(PART_BYTES - 3), Code::InvalidArgument, "wrong length"),
    (|block| block.data = vec![0; 2 * PART_BYTES].into(), Code::InvalidArgument, "wrong length"),
    (|block| block.frame += 9, Code::InvalidArgument, "wrong index"),
    (|block| block.offset = 2, Code::InvalidArgument, "wrong index"),
    (|block| block.r#type = 7, Code::InvalidArgument, "sample type 7"),
    (|block| with_first_value(block, f32::NAN), Code::InvalidArgument, "NaN"),
    (|block| with_first_value(block, f32::NEG_INFINITY), Code::InvalidArgument, "infinite"),
    (|block| with_first_value(block, 1e30), Code::InvalidArgument, "unit power"),
    (
        |block| (block.r#type, block.scale, block.data) = (SampleType::Int16.into(), f32::NAN, vec![1; 64].into()),
        Code::InvalidArgument,
        "NaN",
    ),
    (|block| block.data = vec![0; 5 << 20].into(), Code::ResourceExhausted, "oversized"),
    (|block| block.data.truncate(16), Code::DeadlineExceeded, "stalled"),
];

fn spoiled(frame: u64, spoil: Spoil) -> Samples {
    let mut block = Samples { frame, data: vec![0; PART_BYTES].into(), ..Default::default() };
    spoil(&mut block);
    block
}

/// Plays UE 1: sends `first`, answers one grant with a spoiled block, and returns how that ended.
async fn faulty_ue(air: &Air, first: Option<from_ue::Kind>, spoil: Spoil) -> Status {
    let (outbox, sent) = mpsc::unbounded_channel::<v1::FromUe>();
    let mut client = UeAirClient::new(Dialer::new(air.ue_listen.parse().unwrap()).dial().await.unwrap());
    let mut heard = client.attach(UnboundedReceiverStream::new(sent)).await.unwrap().into_inner();
    first.into_iter().for_each(|kind| outbox.send(kind.into()).unwrap());
    let mut spoil = Some(spoil);
    loop {
        match heard.message().await.map(|message| message.expect("the stream ends with a status").kind) {
            Ok(Some(to_ue::Kind::Grant(grant))) if let Some(spoil) = spoil.take() => {
                outbox.send(from_ue::Kind::Samples(spoiled(grant.frame, spoil)).into()).unwrap();
            }
            Ok(_) => {}
            Err(status) => return status,
        }
    }
}

async fn faulty_base_station(air: &Air, version: u32, spoil: Spoil) -> Status {
    use from_base_station::Kind;
    let (outbox, sent) = mpsc::unbounded_channel::<v1::FromBaseStation>();
    let offers = v1::Offers { offers: vec![v1::Offer { scheme: "mine".into(), ..Default::default() }], predict: None };
    outbox.send(Kind::Hello(v1::BaseStationHello { version, ..Default::default() }).into()).unwrap();
    outbox.send(Kind::Offers(offers).into()).unwrap();
    let mut client = BaseStationAirClient::new(Dialer::new(air.listen.parse().unwrap()).dial().await.unwrap());
    let mut heard = client.attach(UnboundedReceiverStream::new(sent)).await.unwrap().into_inner();
    let mut spoil = Some(spoil);
    loop {
        match heard.message().await.map(|message| message.expect("the stream ends with a status").kind) {
            Ok(Some(to_base_station::Kind::Request(request))) if let Some(spoil) = spoil.take() => {
                outbox.send(Kind::Samples(spoiled(request.frame, spoil)).into()).unwrap();
            }
            Ok(_) => {}
            Err(status) => return status,
        }
    }
}

fn assert_named(status: &Status, code: Code, cause: &str) {
    assert!(status.code() == code && status.message().contains(cause), "{status} should be {code:?}: {cause}");
}

/// Stops a UE that was attached throughout, and checks its counts against `ber` with the cell to itself.
fn assert_unharmed(mut bystander: crate::common::Process, lone_ber: f64) {
    bystander.logs("BER");
    bystander.signal("TERM");
    let report = bystander.read_json();
    let (bits, errors) = (number(&report["bits"]), number(&report["bit_errors"]));
    // Sounding costs up to a fifth more errors here.
    let margin = 4.5 * (lone_ber * bits).sqrt();
    assert!((lone_ber * bits - margin..1.2 * lone_ber * bits + margin).contains(&errors), "{report}");
    assert_eq!(bystander.log().matches("attached").count(), 1, "{}", bystander.log());
}

/// QPSK at a symbol SNR of 2 P, which is what one user has on `awgn` with two antennas: Q(sqrt(2 x 10^0.4)).
const LONE_BER: f64 = 1.25e-2;

#[tokio::test]
async fn a_faulty_ue_is_told_its_fault_and_dropped_alone() {
    let air = Air::start(CELL);
    let (_base_station, bystander) = (air.base_station(""), air.ue(0, "--json"));
    air.process.logs("UE 0 attached");
    let hello = |version| Some(from_ue::Kind::Hello(v1::UeHello { version, id: 1, ..Default::default() }));
    for (spoil, code, cause) in FAULTS {
        assert_named(&faulty_ue(&air, hello(1), *spoil).await, *code, cause);
    }
    assert_named(&faulty_ue(&air, hello(2), |_| {}).await, Code::FailedPrecondition, "wrong version 2");
    let samples = Some(from_ue::Kind::Samples(Samples::default()));
    assert_named(&faulty_ue(&air, samples, |_| {}).await, Code::InvalidArgument, "no hello");
    assert_named(&faulty_ue(&air, None, |_| {}).await, Code::DeadlineExceeded, "no hello");
    assert_unharmed(bystander, LONE_BER);
}

#[tokio::test]
async fn a_faulty_base_station_is_told_its_fault_and_no_ue_hears_it() {
    let air = Air::start(CELL);
    let bystander = air.ue(0, "--json");
    for (spoil, code, cause) in FAULTS {
        assert_named(&faulty_base_station(&air, 1, *spoil).await, *code, cause);
    }
    assert_named(&faulty_base_station(&air, 0, |_| {}).await, Code::FailedPrecondition, "wrong version 0");
    let _base_station = air.base_station("");
    assert_unharmed(bystander, LONE_BER);
}

/// Their hellos are those of 0.1.0, which would look for the sync word in the wrong places.
#[tokio::test]
async fn old_nodes_are_refused_by_a_cell_that_tracks_timing() {
    let air = Air::start("--waveform ofdm --fft-size 128 --track-timing");
    let hello = from_ue::Kind::Hello(v1::UeHello { version: 1, id: 1, ..Default::default() });
    assert_named(&faulty_ue(&air, Some(hello), |_| {}).await, Code::FailedPrecondition, "which UE 1 does not know");
    assert_named(&faulty_base_station(&air, 1, |_| {}).await, Code::FailedPrecondition, "`track-timing`");
}

/// Nodes of a later release, which send kinds that this one does not know. They decode as an empty message does.
#[tokio::test]
async fn unknown_kinds_of_message_are_ignored_by_the_emulator() {
    use from_base_station::Kind;
    let air = Air::start(&CELL.replace("--stall-timeout 1", "--stall-timeout 100"));
    let dial = async |address: &str| Dialer::new(address.parse().unwrap()).dial().await.unwrap();
    let ((from_ue, ue_sent), (from_bs, bs_sent)) = (mpsc::unbounded_channel(), mpsc::unbounded_channel());
    let ue = |kind| [None, Some(kind)].map(|kind| from_ue.send(v1::FromUe { kind }).unwrap());
    let bs = |kind| [None, Some(kind)].map(|kind| from_bs.send(v1::FromBaseStation { kind }).unwrap());
    ue(from_ue::Kind::Hello(v1::UeHello { version: 1, id: 0, ..Default::default() }));
    bs(Kind::Hello(v1::BaseStationHello { version: 1, ..Default::default() }));
    bs(Kind::Offers(v1::Offers { offers: vec![v1::Offer::default()], predict: None }));
    let to_ue = UeAirClient::new(dial(&air.ue_listen).await).attach(UnboundedReceiverStream::new(ue_sent)).await;
    let to_bs = BaseStationAirClient::new(dial(&air.listen).await).attach(UnboundedReceiverStream::new(bs_sent)).await;
    let (mut to_ue, mut to_bs) = (to_ue.unwrap().into_inner(), to_bs.unwrap().into_inner());
    loop {
        tokio::select! {
            heard = to_ue.message() => match heard.unwrap().unwrap().kind {
                Some(to_ue::Kind::Grant(grant)) => _ = ue(from_ue::Kind::Samples(spoiled(grant.frame, |_| {}))),
                Some(to_ue::Kind::Samples(block)) if block.frame == 20 => break,
                _ => {}
            },
            heard = to_bs.message() => if let Some(to_base_station::Kind::Request(request)) = heard.unwrap().unwrap().kind {
                bs(Kind::Samples(spoiled(request.frame, |_| {})));
            },
        }
    }
}

#[test]
fn unknown_kinds_of_message_are_ignored_by_the_nodes() {
    // Field 15 of the `oneof`, holding one byte.
    let later = &[15 << 3 | 2, 1, 0][..];
    let mut ue = blindlink_ue::Ue::new(blindlink_ue::Config::new(0)).unwrap();
    let mut base_station = blindlink_bs::BaseStation::new(blindlink_bs::Config::new(Scheme::Ic)).unwrap();
    ue.handle(Message::decode(later).unwrap(), &mut Vec::new()).unwrap();
    base_station.handle(Message::decode(later).unwrap(), &mut Vec::new()).unwrap();
    assert_eq!(v1::FromUe::decode(later), Ok(v1::FromUe { kind: None }));
}
