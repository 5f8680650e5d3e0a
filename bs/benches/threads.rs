//! The base station's signal processing in a cell of 64 antennas and 8 users on TDL-B, on one thread and on two.
//!
//! It times the whole core, from the uplink's blocks to the downlink's, without the sockets. The two take turns, and
//! each figure is the median over the frames. It prints one line of JSON.

use std::error::Error;
use std::time::Instant;

use blindlink_bs::{BaseStation, Config};
use blindlink_channel::{Air, ChannelConfig, Model, Profile};
use blindlink_mimo::Scheme;
use blindlink_modem::{Format, Ofdm, Pool, Signal, UplinkTransmitter, Waveform};
use blindlink_node::{Node, NodeError};
use blindlink_proto::Cutter;
use blindlink_proto::v1::to_base_station::Kind;
use blindlink_proto::v1::{self, FromBaseStation, SampleType, Samples};

const FRAMES: u64 = 100;
/// Frames in a turn. They follow one another as in a busy service, whose threads do not sleep through whole frames.
const TURN: u64 = 10;

/// The pilots as the base station hears them.
fn uplink(format: &Format, channel: &ChannelConfig) -> Result<Vec<Samples>, String> {
    let (mut pilots, mut heard, mut blocks) = (vec![Signal::default(); format.users], Signal::default(), Vec::new());
    for (user, pilots) in pilots.iter_mut().enumerate() {
        UplinkTransmitter::new(format, user).transmit(None, pilots);
    }
    Air::new(format, channel)?.uplink(0, &pilots.iter().map(Some).collect::<Vec<_>>(), &mut heard);
    Cutter::default().cut(0, &heard, SampleType::Int16, |block| blocks.push(block));
    Ok(blocks)
}

fn start(format: &Format, antennas: usize, threads: usize) -> Result<BaseStation, NodeError> {
    let mut config = Config::new(Scheme::Ic);
    config.threads = Some(threads);
    let (mut station, format) = (BaseStation::new(config)?, v1::Format::new(format, SampleType::Int16, 0));
    let cell = v1::Cell { format: Some(format), antennas: antennas as u32, smooth: true };
    station.handle(Kind::Cell(cell).into(), &mut Vec::new())?;
    Ok(station)
}

/// One frame's answer, the seconds that it takes, and those of them that threads can share.
fn answer(
    station: &mut BaseStation,
    request: &v1::DownlinkRequest,
    uplink: &[Samples],
) -> (Vec<FromBaseStation>, [f64; 2]) {
    let (start, mut answers) = (Instant::now(), Vec::new());
    let shared = Pool::time_shared(|| {
        let blocks = uplink.iter().map(|block| Kind::Samples(Samples { frame: request.frame, ..block.clone() }));
        for message in blocks.chain([Kind::Request(request.clone())]) {
            station.handle(message.into(), &mut answers).expect("the frame is of this cell");
        }
    });
    (answers, [start.elapsed(), shared].map(|time| time.as_secs_f64()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut format, mut channel) = (Format::default(), ChannelConfig::default());
    format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 });
    (format.users, format.pilot_slots, format.gain_span) = (8, 4, 12);
    (channel.model, channel.antennas) = (Model::Tdl(Profile::TdlB), 64);
    let (uplink, mut stations) = (uplink(&format, &channel)?, [start(&format, 64, 1)?, start(&format, 64, 2)?]);
    let request = |frame| v1::DownlinkRequest {
        frame,
        attached: 0xff,
        snr_db: channel.snr_db,
        scheme: "ic".into(),
        ..Default::default()
    };
    let mut turns = Vec::new();
    for first in (0..FRAMES).step_by(TURN as usize) {
        let [one, two] = stations.each_mut().map(|station| {
            let (mut last, mut seconds) = (Vec::new(), Vec::new());
            for frame in first..first + TURN {
                let (answers, took) = answer(station, &request(frame), &uplink);
                last = answers;
                seconds.push(took);
            }
            (last, seconds)
        });
        assert!(!one.0.is_empty() && one.0 == two.0, "the threads change no sample");
        turns.extend(one.1.into_iter().zip(two.1).map(<[_; 2]>::from));
    }
    let median = |figure: fn(&[[f64; 2]; 2]) -> f64| {
        let mut figures: Vec<_> = turns.iter().map(figure).collect();
        *figures.select_nth_unstable_by(turns.len() / 2, f64::total_cmp).1
    };
    let (one, two) = (median(|[one, _]| 1e3 * one[0]), median(|[_, two]| 1e3 * two[0]));
    let (speedup, serial) = (median(|[one, two]| one[0] / two[0]), median(|[[all, shared], _]| 1.0 - shared / all));
    println!(
        r#"{{"one_thread_ms": {one:.2}, "two_threads_ms": {two:.2}, "speedup": {speedup:.3}, "serial_share": {serial:.4}}}"#
    );
    Ok(())
}
