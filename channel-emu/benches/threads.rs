//! The emulator's signal processing in a cell of 64 antennas and 8 users on TDL-B, on one thread and on two.
//!
//! It times the whole core, from the nodes' blocks to the blocks for them and for a watcher, without the sockets. The
//! two take turns, and each figure is the median over the frames. It prints one line of JSON.

use std::error::Error;
use std::time::Instant;

use blindlink_channel::{ChannelConfig, Gaussian, Model, Profile};
use blindlink_channel_emu::{Cell, Config, Output, Peer};
use blindlink_modem::{Format, Ofdm, Pool, Signal, Waveform};
use blindlink_proto::v1::{self, SampleType, Samples, from_base_station, from_ue};
use blindlink_proto::{Cutter, FRAMES_IN_FLIGHT, VERSION};

const ANTENNAS: usize = 64;
const USERS: u32 = 8;
const FRAMES: u64 = 100;
/// Frames in a turn. They follow one another as in a busy service, whose threads do not sleep through whole frames.
const TURN: u64 = 10;
const BASE_STATION: Peer = Peer(100);
const WATCHER: Peer = Peer(101);

fn blocks_of_noise(antennas: usize, len: usize) -> Vec<Samples> {
    let (mut signal, mut blocks) = (Signal::new(antennas, len), Vec::new());
    Gaussian::new(1, 0, 0).fill(bytemuck::cast_slice_mut(signal.samples_mut()));
    Cutter::default().cut(0, &signal, SampleType::Int16, |block| blocks.push(block));
    blocks
}

/// A cell whose first frames wait for their downlink.
fn start(format: Format, threads: usize) -> Result<Cell, Box<dyn Error>> {
    let mut channel = ChannelConfig::default();
    (channel.model, channel.antennas) = (Model::Tdl(Profile::TdlB), ANTENNAS);
    let mut config = Config::new(format, channel);
    (config.threads, config.wait_for_all) = (Some(threads), true);
    let mut cell = Cell::new(&config)?;
    cell.watch(WATCHER, v1::WatchRequest { every_frame: true, impulse_responses: true })?;
    cell.join_base_station(BASE_STATION, v1::BaseStationHello { version: VERSION, ..Default::default() });
    let offers = v1::Offers { offers: vec![v1::Offer::default()], ..Default::default() };
    cell.receive_from_base_station(BASE_STATION, from_base_station::Kind::Offers(offers).into());
    (0..USERS).for_each(|id| cell.join_ue(Peer(id.into()), v1::UeHello { version: VERSION, id, ..Default::default() }));
    for block in blocks_of_noise(2, format.uplink_samples()) {
        from_each_ue(&mut cell, from_ue::Kind::Samples(block));
    }
    (1..FRAMES_IN_FLIGHT as u64).for_each(|frame| from_each_ue(&mut cell, from_ue::Kind::Repeat(v1::Repeat { frame })));
    Ok(cell)
}

fn from_each_ue(cell: &mut Cell, kind: from_ue::Kind) {
    (0..USERS).for_each(|id| cell.receive_from_ue(Peer(id.into()), kind.clone().into()));
}

/// One downlink and one uplink. Gives the seconds that they take, and those of them that threads can share.
fn play(cell: &mut Cell, frame: u64, downlink: &[Samples]) -> [f64; 2] {
    let start = Instant::now();
    let shared = Pool::time_shared(|| {
        for block in downlink {
            let block = Samples { frame, ..block.clone() };
            cell.receive_from_base_station(BASE_STATION, from_base_station::Kind::Samples(block).into());
        }
        from_each_ue(cell, from_ue::Kind::Repeat(v1::Repeat { frame: frame + FRAMES_IN_FLIGHT as u64 }));
        while let Some(output) = cell.poll() {
            assert!(!matches!(output, Output::Close(..)), "{output:?}");
            cell.telemetry_taken(WATCHER);
        }
    });
    [start.elapsed(), shared].map(|time| time.as_secs_f64())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut format = Format::default();
    format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 });
    (format.users, format.pilot_slots, format.gain_span) = (USERS as usize, 4, 12);
    let (mut cells, downlink) = ([start(format, 1)?, start(format, 2)?], blocks_of_noise(ANTENNAS, format.frame));
    let mut turns = Vec::new();
    for first in (0..FRAMES).step_by(TURN as usize) {
        let turn = |cell: &mut Cell| Vec::from_iter((first..first + TURN).map(|frame| play(cell, frame, &downlink)));
        let [one, two] = cells.each_mut().map(turn);
        turns.extend(one.into_iter().zip(two).map(<[_; 2]>::from));
    }
    assert!(cells.iter().all(|cell| cell.status().played_frames == FRAMES));
    let [one, two] = [0, 1].map(|cell| 1e3 * median(turns.iter().map(|turn| turn[cell][0])));
    let speedup = median(turns.iter().map(|[one, two]| one[0] / two[0]));
    let serial = median(turns.iter().map(|[[all, shared], _]| 1.0 - shared / all));
    println!(
        r#"{{"one_thread_ms": {one:.2}, "two_threads_ms": {two:.2}, "speedup": {speedup:.3}, "serial_share": {serial:.4}}}"#
    );
    Ok(())
}
