//! One port's samples, kept in the buffers in which they were read or computed.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::SAMPLE_BYTES;

/// A piece costs memory of its own, so a queue of very short ones is full with fewer samples.
const MAX_PIECES: usize = 4096;

#[derive(Default)]
pub(crate) struct Queue {
    pieces: VecDeque<Bytes>,
    samples: usize,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.samples
    }

    pub fn is_empty(&self) -> bool {
        self.samples == 0
    }

    pub fn is_full(&self, capacity: usize) -> bool {
        self.samples >= capacity || self.pieces.len() >= MAX_PIECES
    }

    /// Adds whole samples.
    pub fn push(&mut self, piece: Bytes) {
        if !piece.is_empty() {
            self.samples += piece.len() / SAMPLE_BYTES;
            self.pieces.push_back(piece);
        }
    }

    /// Takes the oldest samples, up to `limit` of them.
    pub fn pop(&mut self, limit: usize) -> Vec<Bytes> {
        let mut wanted = limit.min(self.samples) * SAMPLE_BYTES;
        self.samples -= wanted / SAMPLE_BYTES;
        let mut taken = Vec::new();
        while let Some(first) = self.pieces.front_mut().filter(|_| wanted > 0) {
            taken.push(first.split_to(wanted.min(first.len())));
            wanted -= taken[taken.len() - 1].len();
            self.pieces.pop_front_if(|first| first.is_empty());
        }
        taken
    }
}
