//! What each stage of the default cell costs, in nanoseconds for each downlink sample.
//!
//! `cargo bench -p blindlink-channel`. Each figure is the median over the frames, on one thread.

use std::time::Instant;

use blindlink_channel::{Air, ChannelConfig, Model, Profile};
use blindlink_mimo::{Matrices, Scheme, Sounder, Transmitter};
use blindlink_modem::*;

const FRAMES: u64 = 400;

#[derive(Default)]
struct Stages(Vec<(&'static str, Vec<f64>)>);

impl Stages {
    fn time(&mut self, name: &'static str, work: impl FnOnce()) {
        let start = Instant::now();
        work();
        let seconds = start.elapsed().as_secs_f64();
        match self.0.iter_mut().find(|stage| stage.0 == name) {
            Some(stage) => stage.1.push(seconds),
            None => self.0.push((name, vec![seconds])),
        }
    }

    fn print(mut self, cell: &str, format: &Format) {
        print!("{cell:<22}");
        let mut total = 0.0;
        for (name, seconds) in &mut self.0 {
            seconds.sort_by(f64::total_cmp);
            let nanoseconds = seconds[seconds.len() / 2] * 1e9 / format.frame as f64;
            print!("{name} {nanoseconds:5.2}  ");
            total += nanoseconds;
        }
        println!("total {total:5.2}");
    }
}

fn run(cell: &str, format: &Format, config: &ChannelConfig) -> Result<(), String> {
    if std::env::args().skip(1).any(|wanted| !wanted.starts_with('-') && wanted != cell) {
        return Ok(());
    }
    let (mut air, mut sounder) = (Air::new(format, config)?, Sounder::new(format, config.antennas, true));
    let (mut transmitter, mut receivers) =
        (Transmitter::new(format, config.antennas, Scheme::Ic)?, [0, 1].map(|user| Receiver::new(format, user)));
    let mut uplinks = [0, 1].map(|user| UplinkTransmitter::new(format, user));
    let [mut pilots, mut heard]: [[Signal; 2]; 2] = Default::default();
    let (mut at_base, mut sent, mut matrices) = (Signal::default(), Signal::default(), Matrices::default());
    let (mut symbols, mut decisions): ([Symbols; 2], Decisions) = Default::default();
    let (mut stages, first) = (Stages::default(), format.sync_blocks);
    for frame in 0..FRAMES {
        stages.time("uplink", || {
            uplinks.iter_mut().zip(&mut pilots).for_each(|(uplink, pilots)| uplink.transmit(None, pilots));
            air.uplink(frame, &[Some(&pilots[0]), Some(&pilots[1])], &mut at_base);
        });
        stages.time("sound", || sounder.estimate(&at_base, config.snr_db, &mut matrices));
        stages.time("design", || transmitter.design(frame, &matrices, 0b11, config.snr_db));
        stages.time("transmit", || {
            for (user, symbols) in symbols.iter_mut().enumerate() {
                TestStream::new(user).fill(format, frame, first, symbols);
                write_sync(format, user, symbols);
            }
            transmitter.transmit(&symbols, &mut sent);
        });
        stages.time("downlink", || air.downlink(frame, &sent, 0b11, &mut heard));
        stages.time("receive", || {
            for (user, (heard, symbols)) in heard.iter().zip(&mut symbols).enumerate() {
                receivers[user].combine(heard, symbols);
                receivers[user].decide(frame, symbols, first, &mut decisions);
                std::hint::black_box(TestStream::new(user).count(format, frame, first, &decisions));
            }
        });
    }
    stages.print(cell, format);
    Ok(())
}

fn main() -> Result<(), String> {
    let (mut format, mut config) = (Format::default(), ChannelConfig::default());
    for waveform in ["flat", "tdl-b"] {
        run(waveform, &format, &config)?;
        let (mut qam, mut tracked, mut turning, mut moving) = (format, format, config.clone(), config.clone());
        (qam.modulation, tracked.sync_blocks) = (Modulation::Qam16, SYNC_BLOCKS);
        (turning.cfo_hz, moving.doppler_hz) = (100.0, 20.0);
        run(&format!("{waveform},16qam"), &qam, &config)?;
        run(&format!("{waveform},track-phase"), &tracked, &turning)?;
        run(&format!("{waveform},doppler"), &format, &moving)?;
        if format.waveform != Waveform::Flat {
            (tracked.track_timing, tracked.sync_blocks) = (true, TIMING_SYNC_BLOCKS);
            (turning.timing_offset_ns, turning.clock_ppm) = (1000.0, 2.0);
            run(&format!("{waveform},track-timing"), &tracked, &turning)?;
        }
        format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers: 1200, prefix: 144 });
        (format.pilot_slots, format.gain_span) = (4, 12);
        (config.model, config.delay_spread_ns) = (Model::Tdl(Profile::TdlB), Some(300.0));
    }
    Ok(())
}
