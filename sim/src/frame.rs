//! The engine that runs whole frames through the services' own transmitter, air, sounder and receiver.
//!
//! It takes what the block engine cannot: OFDM, a channel or an oscillator that moves, phase tracking and coding.

mod informed;
mod payload;

use blindlink_channel::{Air, ChannelConfig, Csit, Model};
use blindlink_mimo::{Matrices, Scheme, Sounder, Transmitter};
use blindlink_modem::{Format, Receiver, Signal, Symbols, UplinkTransmitter};

use crate::Point;
use crate::order::{Shuffle, spread_turn};
use crate::point::fnv1a;
use crate::runner::{Batch, Cutoff, Engine};
use crate::tally::Tally;
use informed::BlockDiagonal;
use payload::Payload;

/// The most frames that are shuffled, which keeps every sample's index within 64 bits.
const LONGEST_CYCLE: u64 = 1 << 40;

enum Ends {
    Blind(Box<Transmitter>, Vec<Receiver>),
    Informed(Box<BlockDiagonal>),
}

pub(crate) struct FrameEngine {
    scheme: Scheme,
    format: Format,
    channel: ChannelConfig,
    seed: u64,
    order: Shuffle,
    air: Air,
    sounding: Option<Sounding>,
    ends: Ends,
    payload: Payload,
    surveys: bool,
    has_theory: bool,
    /// Designs for the true matrices, where a blind scheme surveys those.
    ideal: Option<Transmitter>,
    matrices: Matrices,
    symbols: Vec<Symbols>,
    sent: Signal,
    heard: Vec<Signal>,
    combined: Symbols,
}

struct Sounding {
    pilots: Vec<Signal>,
    heard: Signal,
    sounder: Sounder,
}

impl Sounding {
    fn new(format: &Format, channel: &ChannelConfig) -> Self {
        let mut pilots = vec![Signal::default(); format.users];
        for (user, pilots) in pilots.iter_mut().enumerate() {
            UplinkTransmitter::new(format, user).transmit(None, pilots);
        }
        let smooth = !matches!(channel.model, Model::Trace(_));
        Self { pilots, heard: Signal::default(), sounder: Sounder::new(format, channel.antennas, smooth) }
    }
}

impl FrameEngine {
    /// `flag` is what asked for whole frames.
    pub fn new(point: &Point, flag: &str) -> Result<Self, String> {
        let Point { scheme, format, .. } = *point;
        let mut channel = point.channel.clone();
        channel.seed = point.seed();
        let transmitter = || Transmitter::new(&format, channel.antennas, scheme);
        let (ends, ideal) = if scheme.has_dual_alamouti_receiver() {
            let receivers = (0..format.users).map(|user| Receiver::new(&format, user));
            let ends = Ends::Blind(Box::new(transmitter()?), receivers.collect());
            (ends, point.wants_survey().then(transmitter).transpose()?)
        } else if scheme == Scheme::Bd {
            (Ends::Informed(Box::new(BlockDiagonal::new(&format, &channel)?)), None)
        } else {
            return Err(format!(
                "{scheme} is simulated on uncoded flat block fading alone: drop {flag}, or use dual-alamouti, tdma-da, \
                 bd or an ic scheme"
            ));
        };
        let (rows, columns) = format.grid(format.frame);
        Ok(Self {
            scheme,
            format,
            seed: channel.seed,
            order: Shuffle::new(cycle(point).min(LONGEST_CYCLE), point.channel.seed),
            surveys: point.wants_survey(),
            has_theory: point.wants_played_theory(),
            air: Air::new(&format, &channel)?,
            sounding: (channel.csit == Csit::Sounded).then(|| Sounding::new(&format, &channel)),
            payload: Payload::new(&format, point.code_rate)?,
            channel,
            ends,
            ideal,
            matrices: Matrices::default(),
            symbols: vec![Symbols::new(rows, columns); format.users],
            sent: Signal::default(),
            heard: vec![Signal::new(2, format.frame); format.users],
            combined: Symbols::new(rows, columns),
        })
    }

    /// The interval takes frames as independent, so whatever would outlast one is drawn anew for each.
    fn redraw_lasting_state(&mut self, frame: u64) {
        let Self { format, channel, .. } = self;
        let long_fade = channel.coherence.is_some_and(|slots| slots > format.frame as u64);
        let redraws = long_fade || channel.doppler_hz + channel.mismatch_gain_db + channel.mismatch_phase_deg > 0.0;
        if redraws {
            channel.seed = fnv1a([self.seed, frame]);
        }
        if channel.cfo_hz != 0.0 {
            // In the long run, an oscillator that is off by however little starts a frame at any phase.
            let turned = channel.cfo_hz / format.sample_rate_hz * (frame * format.frame as u64) as f64;
            channel.phase_offset_deg = 360.0 * (spread_turn(self.seed, frame) - turned.fract()).fract();
        }
        if redraws || channel.cfo_hz != 0.0 {
            self.air.reconfigure(0, format, channel).expect("any seed and any phase will do");
            if let Ends::Informed(ends) = &mut self.ends {
                ends.follow(channel);
            }
        }
    }

    /// Adds the outages of the true matrices, and their exact error rates.
    fn survey(&mut self, frame: u64, everyone: u32, tally: &mut Tally) {
        self.air.truth(frame, &mut self.matrices);
        if let Ends::Informed(ends) = &mut self.ends {
            ends.design(frame, &self.matrices);
            tally.outages += ends.outage_columns() * self.combined.rows() as u64;
        }
        let Some(ideal) = &mut self.ideal else { return };
        ideal.design(frame, &self.matrices, everyone, self.channel.snr_db);
        for user in 0..self.format.users {
            tally.outages += ideal.outages(user);
            if let Some(ber) = self.has_theory.then(|| ideal.expected_ber(user)).flatten() {
                tally.theory_sum += ber;
                tally.theory_terms += 1;
            }
        }
    }

    /// The users that a frame is for.
    fn served(&self) -> u64 {
        if self.scheme == Scheme::TdmaDa { 1 } else { self.format.users as u64 }
    }

    fn learn_channel(&mut self, frame: u64) {
        let Some(Sounding { pilots, heard, sounder }) = &mut self.sounding else {
            return self.air.genie(frame, &mut self.matrices);
        };
        self.air.uplink(frame, &pilots.iter().map(Some).collect::<Vec<_>>(), heard);
        sounder.estimate(heard, self.channel.snr_db, &mut self.matrices);
    }
}

impl Engine for FrameEngine {
    fn batch(&self) -> Batch {
        Batch { fades: 1, fade_bits: self.served() * self.payload.bits() }
    }

    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally> {
        let (frame, everyone) = (self.order.place(batch), u32::MAX >> (32 - self.format.users));
        let mut tally = Tally { outage_trials: self.served() * self.format.blocks() as u64, ..Tally::default() };
        self.redraw_lasting_state(frame);
        if self.surveys {
            self.survey(frame, everyone, &mut tally);
        }
        self.learn_channel(frame);
        for (user, symbols) in self.symbols.iter_mut().enumerate() {
            self.payload.fill(frame, user, symbols);
        }
        let served = match &mut self.ends {
            Ends::Blind(transmitter, _) => {
                transmitter.design(frame, &self.matrices, everyone, self.channel.snr_db);
                transmitter.transmit(&self.symbols, &mut self.sent);
                transmitter.served()
            }
            Ends::Informed(ends) => {
                ends.design(frame, &self.matrices);
                ends.transmit(&self.symbols, &mut self.sent);
                everyone
            }
        };
        cutoff.check()?;
        play(&mut self.air, frame, &self.sent, served, &mut self.heard);
        let mut errors = 0;
        for (user, heard) in self.heard.iter().enumerate().filter(|(user, _)| served >> user & 1 == 1) {
            cutoff.check()?;
            match &mut self.ends {
                Ends::Blind(_, receivers) => receivers[user].combine(heard, &mut self.combined),
                Ends::Informed(ends) => ends.receive(frame, user, heard, &mut self.combined),
            }
            errors += self.payload.count(frame, user, &self.combined, &mut tally);
        }
        tally.add_fade(self.batch().fade_bits, errors);
        tally.lost_times_kept = tally.block_errors * (tally.blocks - tally.block_errors);
        Some(tally)
    }
}

/// The frames that it takes to meet every kind of frame: all of a trace, or each place at which a fade can end.
fn cycle(point: &Point) -> u64 {
    let (frame, fade) = (point.format.frame as u64, point.coherence());
    match point.channel.trace_coverage(&point.format, 0) {
        Some(trace) => trace.frames_to_cover,
        None if fade.is_multiple_of(frame) => 1,
        None => fade / greatest_common_divisor(fade, frame),
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// Plays a downlink part. Its own end stands in for the echoes of the frame before, which another thread may have had.
fn play(air: &mut Air, frame: u64, sent: &Signal, users: u32, heard: &mut [Signal]) {
    air.prime(frame, Some(sent));
    air.downlink(frame, sent, users, heard);
}
