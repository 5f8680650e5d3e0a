//! The engine that runs whole frames through the services' own transmitter, air, sounder and receiver.
//!
//! It takes what the block engine cannot: OFDM, a channel or an oscillator that moves, phase tracking and coding.

mod independent;
mod informed;
mod payload;
mod predicted;
mod runs;

use blindlink_mimo::{Channels, Matrices, Scheme, Transmitter, Weights};
use blindlink_modem::{Format, Pool, Receiver, Signal, Symbols};

use crate::engine::{Batch, Cutoff, Engine, TakesWeights};
use crate::tally::Tally;
use crate::{Error, Point};
use independent::{IndependentFrames, play};
use informed::Informed;
use payload::Payload;
pub(crate) use predicted::PredictingEngine;
pub(crate) use runs::Runs;

enum Ends {
    Blind(Box<Transmitter>, Vec<Receiver>),
    Informed(Box<Informed>),
}

pub(crate) struct FrameEngine {
    format: Format,
    /// The users that a frame is for.
    served: u64,
    frames: IndependentFrames,
    ends: Ends,
    payload: Payload,
    surveys: bool,
    has_theory: bool,
    matrices: Matrices,
    symbols: Vec<Symbols>,
    sent: Signal,
    heard: Vec<Signal>,
    combined: Symbols,
}

impl FrameEngine {
    /// `setting` is what asked for whole frames.
    pub fn new(point: &Point, setting: &'static str) -> Result<Self, Error> {
        let (&Point { scheme, format, .. }, frames) = (point, IndependentFrames::new(point)?);
        let ends = if scheme.has_dual_alamouti_receiver() {
            let receivers = (0..format.users).map(|user| Receiver::new(&format, user));
            let transmitter = Transmitter::unchecked(&format, point.channel.antennas, scheme);
            Ends::Blind(Box::new(transmitter.with_peak_db(point.peak_db)), receivers.collect())
        } else if matches!(scheme, Scheme::Bd | Scheme::Eigen) {
            Ends::Informed(Box::new(Informed::new(point, &frames.channel)?))
        } else {
            return Err(Error::NeedsBlockFading { scheme, setting });
        };
        let (rows, columns) = format.grid(format.frame);
        Ok(Self {
            format,
            served: if scheme == Scheme::TdmaDa { 1 } else { format.users as u64 },
            frames,
            ends,
            payload: Payload::new(&format, point.code_rate)?,
            surveys: point.wants_survey(),
            has_theory: point.wants_played_theory(),
            matrices: Matrices::default(),
            symbols: vec![Symbols::new(rows, columns); format.users],
            sent: Signal::default(),
            heard: vec![Signal::new(2, format.frame); format.users],
            combined: Symbols::new(rows, columns),
        })
    }

    fn everyone(&self) -> u32 {
        u32::MAX >> (32 - self.format.users)
    }

    /// Designs for `self.matrices`.
    fn design(&mut self, frame: u64) {
        let everyone = self.everyone();
        match &mut self.ends {
            Ends::Blind(transmitter, _) => {
                transmitter.design(frame, &self.matrices, everyone, self.frames.channel.snr_db)
            }
            Ends::Informed(ends) => ends.design(frame, &self.matrices),
        }
    }

    /// What there is to count of a frame before it is sent.
    fn begin(&mut self, frame: u64) -> Tally {
        let mut tally = Tally { outage_trials: self.served * self.format.blocks() as u64, ..Tally::default() };
        if self.surveys {
            self.survey(frame, &mut tally);
        }
        tally
    }

    /// Adds the outages of the true matrices, and their exact error rates.
    fn survey(&mut self, frame: u64, tally: &mut Tally) {
        self.frames.air.truth(frame, &mut self.matrices);
        self.design(frame);
        match &self.ends {
            Ends::Informed(ends) => tally.outages += ends.outage_columns() * self.combined.rows() as u64,
            Ends::Blind(ideal, _) => {
                for user in 0..self.format.users {
                    tally.outages += ideal.outages(user);
                    if let Some(ber) = self.has_theory.then(|| ideal.expected_ber(user)).flatten() {
                        tally.theory_sum += ber;
                        tally.theory_terms += 1;
                    }
                }
            }
        }
    }

    /// Sends the frame that was designed, and adds what its users make of it.
    fn carry(&mut self, frame: u64, mut tally: Tally, cutoff: Cutoff) -> Option<Tally> {
        for (user, symbols) in self.symbols.iter_mut().enumerate() {
            self.payload.fill(frame, user, symbols);
        }
        let served = match &mut self.ends {
            Ends::Blind(transmitter, _) => {
                transmitter.transmit(&self.symbols, &mut self.sent);
                transmitter.served()
            }
            Ends::Informed(ends) => {
                if self.frames.changes_channel() {
                    ends.follow(&self.frames.channel);
                }
                ends.tell_of_beams(frame, cutoff)?;
                ends.transmit(&mut self.symbols, &mut self.sent);
                self.everyone()
            }
        };
        cutoff.check()?;
        play(&mut self.frames.air, frame, &self.sent, served, &mut self.heard);
        let mut errors = 0;
        for (user, heard) in self.heard.iter().enumerate().filter(|(user, _)| served >> user & 1 == 1) {
            cutoff.check()?;
            let mut gains = None;
            match &mut self.ends {
                Ends::Blind(_, receivers) => receivers[user].combine(heard, &mut self.combined),
                Ends::Informed(ends) => gains = ends.receive(frame, user, heard, &mut self.combined),
            }
            errors += self.payload.count(frame, user, &self.combined, gains, &mut tally);
        }
        tally.add_fade(self.batch().fade_bits, errors);
        Some(tally.into_one_fade())
    }
}

impl Engine for FrameEngine {
    fn batch(&self) -> Batch {
        Batch { fades: 1, fade_bits: self.served * self.payload.bits() }
    }

    fn run(&mut self, batch: u64, cutoff: Cutoff) -> Option<Tally> {
        let frame = self.frames.draw(batch);
        let tally = self.begin(frame);
        self.frames.learn(frame, &mut self.matrices);
        self.design(frame);
        self.carry(frame, tally, cutoff)
    }
}

impl TakesWeights for FrameEngine {
    fn learn(&mut self, batch: u64, known: &mut Channels) {
        let frame = self.frames.draw(batch);
        self.frames.learn(frame, &mut self.matrices);
        known.extend(&Pool::default(), &self.matrices.coefficients);
    }

    fn run_with(&mut self, batch: u64, weights: &mut Weights, cutoff: Cutoff) -> Option<Tally> {
        let Ends::Blind(transmitter, _) = &mut self.ends else {
            unreachable!("a precoder stands in for a blind scheme")
        };
        let frame = self.frames.draw(batch);
        transmitter.adopt(frame, self.matrices.span, std::slice::from_mut(weights));
        self.carry(frame, Tally::default(), cutoff)
    }
}
