//! What the frames carry: the test stream, or one coded transport block for each user.

use blindlink_link::CodedTrial;
use blindlink_modem::{Decisions, Format, Receiver, Symbols, TestStream, write_sync};
use num_complex::Complex32;

use crate::Error;
use crate::tally::Tally;

pub(super) struct Payload {
    format: Format,
    kind: Kind,
}

enum Kind {
    Uncoded(Box<Receiver>, Decisions),
    Coded(Box<CodedTrial>, Vec<Complex32>),
}

impl Payload {
    pub fn new(format: &Format, code_rate: Option<f64>) -> Result<Self, Error> {
        let kind = match code_rate {
            // Deciding is the same for every user.
            None => Kind::Uncoded(Box::new(Receiver::new(format, 0)), Decisions::default()),
            Some(rate) => {
                let symbols = vec![Complex32::ZERO; 2 * (format.blocks() - format.sync_blocks)];
                Kind::Coded(Box::new(CodedTrial::new(format, rate).map_err(Error::cell)?), symbols)
            }
        };
        Ok(Self { format: *format, kind })
    }

    /// One user's bits in a frame.
    pub fn bits(&self) -> u64 {
        let Self { format, kind } = self;
        match kind {
            Kind::Uncoded(..) => (2 * (format.blocks() - format.sync_blocks) * format.modulation.bits()) as u64,
            Kind::Coded(trial, _) => trial.payload_bits() as u64,
        }
    }

    pub fn fill(&mut self, frame: u64, user: usize, grid: &mut Symbols) {
        let Self { format, kind } = self;
        match kind {
            Kind::Uncoded(..) => TestStream::new(user).fill(format, frame, format.sync_blocks, grid),
            Kind::Coded(trial, symbols) => {
                trial.encode(frame, user, symbols);
                grid.copy_from(format.sync_blocks, symbols);
            }
        }
        write_sync(format, user, grid);
    }

    /// Decodes one user's combined frame and gives its bit errors. A transport block is counted in `tally`.
    pub fn count(&mut self, frame: u64, user: usize, combined: &Symbols, tally: &mut Tally) -> u64 {
        let Self { format, kind } = self;
        match kind {
            Kind::Uncoded(receiver, decisions) => {
                receiver.decide(frame, combined, format.sync_blocks, decisions);
                TestStream::new(user).count(format, frame, format.sync_blocks, decisions).errors
            }
            Kind::Coded(trial, symbols) => {
                combined.copy_to(format.sync_blocks, symbols);
                let count = trial.decode(frame, user, symbols);
                tally.blocks += 1;
                tally.block_errors += u64::from(count.block_error);
                count.bit_errors
            }
        }
    }
}
