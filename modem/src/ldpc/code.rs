//! One code block's dimensions, and its rate matching (clause 5.4.2.1).

use std::ops::Range;

use super::BaseGraph;
use super::graph::{CORE_ROWS, PUNCTURED_COLUMNS};
use crate::simd::level;
use crate::vectorized;

/// The code for one block. A codeword is the message, filler bits of 0, and then parity, in columns of
/// [`lifting`](Self::lifting) bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub(super) graph: BaseGraph,
    pub(super) lifting: usize,
    pub(super) set: usize,
    pub(super) message_bits: usize,
}

impl Code {
    /// The code for a message of this length, CRC included. `None` for no bits, or more than the graph holds.
    pub fn new(graph: BaseGraph, message_bits: usize) -> Option<Self> {
        let (lifting, set) = graph.lifting_for(message_bits).filter(|_| message_bits > 0)?;
        Some(Self { graph, lifting, set, message_bits })
    }

    /// The lifting size, Z.
    pub fn lifting(&self) -> usize {
        self.lifting
    }

    /// Bits in a codeword, with those that are never sent: the length of the soft bits that the decoder takes.
    pub fn codeword_bits(&self) -> usize {
        self.graph.columns() * self.lifting
    }

    /// Adds the soft bits of a transmission that started at `start_column` of the circular buffer to a codeword's.
    pub fn combine(&self, start_column: usize, mut received: &[i8], codeword: &mut [i8]) {
        vectorized!(level(), _simd => {
            for run in self.runs(start_column, received.len()) {
                let (now, later) = received.split_at(run.len());
                for (sum, &soft) in codeword[run].iter_mut().zip(now) {
                    *sum = sum.saturating_add(soft);
                }
                received = later;
            }
        });
    }

    /// The column of the circular buffer that holds the first bit after a transmission of `bits`.
    #[doc(hidden)]
    pub fn column_after(&self, start_column: usize, bits: usize) -> usize {
        self.runs(start_column, bits + 1).last().map_or(0, |run| (run.end - 1) / self.lifting - PUNCTURED_COLUMNS)
    }

    /// The columns of the codeword up to the last that a transmission of `bits` touches, and at least the core's.
    pub(super) fn columns_for(&self, start_column: usize, bits: usize) -> usize {
        let end = self.runs(start_column, bits).map(|run| run.end).max().unwrap_or(0);
        end.div_ceil(self.lifting).max(self.graph.message_columns() + CORE_ROWS)
    }

    pub(super) fn filler(&self) -> Range<usize> {
        self.message_bits..self.graph.message_columns() * self.lifting
    }

    /// The stretches of the codeword that make up a transmission, in order.
    pub(super) fn runs(&self, start_column: usize, mut bits: usize) -> impl Iterator<Item = Range<usize>> {
        let (filler, end, first) = (self.filler(), self.codeword_bits(), PUNCTURED_COLUMNS * self.lifting);
        let mut at = first + start_column % self.graph.buffer_columns() * self.lifting;
        std::iter::from_fn(move || {
            if filler.contains(&at) {
                at = filler.end;
            }
            let stop = if at < filler.start { filler.start } else { end };
            let run = at..stop.min(at + bits);
            bits -= run.len();
            at = if run.end == end { first } else { run.end };
            (!run.is_empty()).then_some(run)
        })
    }
}
