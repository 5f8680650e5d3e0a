//! The sync word of a cell whose UEs track their phase or their timing, and where it is sent.

use num_complex::Complex32;

use crate::{Format, MAX_USERS, Modulation, Symbols, TestStream};

/// Blocks in the sync word of a cell whose UEs track their phase: under half a percent of the default frame.
pub const SYNC_BLOCKS: usize = 64;
/// Blocks in the sync word of a cell whose UEs track their timing too. That search is far wider, so to hold at the coded
/// link's lowest rate it needs twice the energy.
pub const TIMING_SYNC_BLOCKS: usize = 128;

/// 2^32 over the golden ratio.
const GOLDEN: u32 = 0x9E37_79B9;

/// Writes a user's sync word into the first `format.sync_blocks` blocks of its downlink grid.
///
/// It is the same in every frame, and is precoded like data. Block b holds the QPSK symbols that [`TestStream`] would
/// give block b of frame 0 for user 32 + `user`, which no cell has. [`Format::place`] says when it is sent.
pub fn write_sync(format: &Format, user: usize, symbols: &mut Symbols) {
    (0..format.sync_blocks).for_each(|block| symbols.set(block, sync_pair(user, block)));
}

/// One block of a sync word. With one word for all, a tracker would take what others leak for its own signal.
pub(crate) fn sync_pair(user: usize, block: usize) -> [Complex32; 2] {
    TestStream::new(MAX_USERS + user).labels(block as u64).map(|label| Modulation::Qpsk.point(label))
}

impl Format {
    /// Where on the downlink's grid a block is sent. That is its own number, unless it trades places.
    ///
    /// A sync word shows an oscillator's frequency only if it is spread over the frame. So with S sync blocks among B,
    /// block b < S trades places with block floor(b B / S), unless that is a sync block too. The transmitter makes
    /// these trades and the [`Receiver`](crate::Receiver) undoes them: to all else, the sync word comes first.
    ///
    /// Places that are evenly spaced would show many timings alike. So with [`track_timing`](Self::track_timing) each
    /// lies further on, by floor(floor(B / S) x / 2^32) blocks, where x = 0x9E3779B9 b^2 modulo 2^32.
    #[inline]
    pub fn place(&self, block: usize) -> usize {
        let sync = self.sync_blocks;
        if sync == 0 {
            return block;
        }
        let blocks = self.blocks();
        let partner = |sync_block: usize| {
            let room = if self.track_timing { (blocks / sync) as u64 } else { 0 };
            let share = (sync_block as u32).wrapping_pow(2).wrapping_mul(GOLDEN);
            sync_block * blocks / sync + ((room * u64::from(share)) >> 32) as usize
        };
        if block < sync {
            return if partner(block) < sync { block } else { partner(block) };
        }
        let sync_block = ((block + 1) * sync - 1) / blocks;
        if sync_block < sync && partner(sync_block) == block { sync_block } else { block }
    }

    /// Moves each block of a downlink grid to its [`place`](Self::place), or back.
    #[doc(hidden)]
    pub fn trade_places(&self, symbols: &mut Symbols) {
        for block in 0..self.sync_blocks {
            let place = self.place(block);
            let (first, second) = (symbols.get(block), symbols.get(place));
            symbols.set(block, second);
            symbols.set(place, first);
        }
    }
}
