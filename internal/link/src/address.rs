//! The test stream's header, which says only whom a frame is for: a BPSK sequence of that user and frame.

use blindlink_modem::Format;
use num_complex::Complex32;

use crate::Error;
use crate::scrambler::{Purpose, Scrambler};

/// Enough to be found down to about -10 dB.
const LONGEST_BLOCKS: usize = 256;
/// With fewer, even a noiseless header would barely pass the threshold.
const SHORTEST_BLOCKS: usize = 32;
/// In standard deviations of the correlation with anything else, which passes it once in 50 million frames.
const THRESHOLD: f32 = 5.5;

/// Blocks in the test stream's header, which follows the sync word.
pub fn test_header_blocks(format: &Format) -> Result<usize, Error> {
    let blocks = format.blocks() - format.sync_blocks;
    if blocks < 2 * SHORTEST_BLOCKS {
        return Err(Error::NoRoomForAddress { blocks, needed: 2 * SHORTEST_BLOCKS });
    }
    Ok((blocks / 4).clamp(SHORTEST_BLOCKS, LONGEST_BLOCKS))
}

/// Fills the header's symbols, two for each of [`test_header_blocks`].
pub fn write_test_header(frame: u64, user: usize, header: &mut [Complex32]) {
    header.iter_mut().zip(signs(frame, user)).for_each(|(symbol, sign)| *symbol = sign.into());
}

/// Whether the received header says that the frame is for `user`.
pub fn read_header(frame: u64, user: usize, header: &[Complex32]) -> bool {
    let correlation: f32 = header.iter().zip(signs(frame, user)).map(|(y, sign)| y.re * sign).sum();
    let energy: f32 = header.iter().map(|y| y.re * y.re).sum();
    correlation > THRESHOLD * energy.sqrt()
}

fn signs(frame: u64, user: usize) -> impl Iterator<Item = f32> {
    Scrambler::new(Purpose::Address, user as u64, frame).signs()
}
