//! What the frames carry: the test stream, or one coded transport block for each user.

use blindlink_link::CodedTrial;
use blindlink_modem::simd::level;
use blindlink_modem::{Decisions, Format, LANES, Receiver, Symbols, TestStream, kernel, vectorized, write_sync};
use num_complex::Complex32;

use crate::Error;
use crate::tally::Tally;
use crate::tiles::equalised;

pub(super) struct Payload {
    format: Format,
    kind: Kind,
    /// For a receiver that is told its gains: the test stream that it was sent, or those gains in the code's order.
    sent: Symbols,
    gains: Vec<Complex32>,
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
        Ok(Self { format: *format, kind, sent: Symbols::default(), gains: Vec::new() })
    }

    /// One user's bits in a frame.
    pub fn bits(&self) -> u64 {
        let Self { format, kind, .. } = self;
        match kind {
            Kind::Uncoded(..) => (2 * (format.blocks() - format.sync_blocks) * format.modulation.bits()) as u64,
            Kind::Coded(trial, _) => trial.payload_bits() as u64,
        }
    }

    pub fn fill(&mut self, frame: u64, user: usize, grid: &mut Symbols) {
        let Self { format, kind, .. } = self;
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
    ///
    /// A receiver that is not `told` each symbol's gain over unit noise estimates both, as a UE does.
    pub fn count(
        &mut self,
        frame: u64,
        user: usize,
        combined: &Symbols,
        told: Option<&Symbols>,
        tally: &mut Tally,
    ) -> u64 {
        let Self { format, kind, sent, gains } = self;
        match (kind, told) {
            (Kind::Uncoded(..), Some(told)) => {
                TestStream::new(user).fill(format, frame, format.sync_blocks, sent);
                informed_errors(format, sent, combined, told)
            }
            (Kind::Uncoded(receiver, decisions), None) => {
                receiver.decide(frame, combined, format.sync_blocks, decisions);
                TestStream::new(user).count(format, frame, format.sync_blocks, decisions).errors
            }
            (Kind::Coded(trial, symbols), _) => {
                combined.copy_to(format.sync_blocks, symbols);
                let count = if let Some(told) = told {
                    gains.resize(symbols.len(), Complex32::ZERO);
                    told.copy_to(format.sync_blocks, gains);
                    trial.decode_informed(frame, user, symbols, gains)
                } else {
                    trial.decode(frame, user, symbols)
                };
                tally.blocks += 1;
                tally.block_errors += u64::from(count.block_error);
                count.bit_errors
            }
        }
    }
}

/// The wrong bits past the sync word, where each symbol is decided at its own gain.
fn informed_errors(format: &Format, sent: &Symbols, combined: &Symbols, gains: &Symbols) -> u64 {
    let (modulation, columns, mut errors) = (format.modulation, sent.columns(), 0);
    vectorized!(level(), simd => {
        for row in 0..sent.rows() {
            for (tile, ((sent, y), gains)) in sent.row(row).iter().zip(combined.row(row)).zip(gains.row(row)).enumerate() {
                let labels = kernel::decide(simd, modulation, sent, &[1.0; LANES]);
                let decided = kernel::decide(simd, modulation, &equalised(y, gains), &[1.0; LANES]);
                let wrong = (tile * LANES..columns).zip(kernel::bit_errors(simd, modulation, &labels, &decided));
                let data = wrong.filter(|(column, _)| row * columns + column >= format.sync_blocks);
                errors += data.map(|(_, wrong)| u64::from(wrong)).sum::<u64>();
            }
        }
    });
    errors
}
