//! A CRC and a scrambler.
//!
//! Scrambling makes every constellation point equally likely whatever the data, which the blind gain estimate
//! needs. The sequence follows from the bytes' place, so bytes that turn up anywhere else fail their CRC.

use blindlink_modem::simd::level;
use blindlink_modem::vectorized;
use crc_fast::crc32_iscsi;

/// Bytes that [`add_crc_and_scramble`] adds.
pub const CRC_BYTES: usize = 4;

/// What a scrambler is used for, so that no two uses share a sequence.
#[derive(Clone, Copy)]
pub enum Purpose {
    Header,
    Payload,
    Address,
    Trial,
}

/// A pseudo-random sequence.
#[derive(Clone, Copy)]
pub struct Scrambler(u64);

impl Scrambler {
    pub fn new(purpose: Purpose, owner: u64, index: u64) -> Self {
        Self(mix(mix(mix(purpose as u64) ^ owner) ^ index))
    }

    /// The sequence, which is SplitMix64's.
    pub fn words(self) -> impl Iterator<Item = u64> {
        (0..).map(move |index| self.word(index))
    }

    #[inline(always)]
    fn word(self, index: usize) -> u64 {
        mix(self.0.wrapping_add((index as u64).wrapping_mul(GOLDEN)))
    }

    /// The sequence as BPSK.
    pub fn signs(self) -> impl Iterator<Item = f32> {
        self.words().flat_map(|word| (0..64).map(move |bit| 1.0 - 2.0 * (word >> bit & 1) as f32))
    }

    /// Scrambles, or undoes it.
    pub fn scramble(self, bytes: &mut [u8]) {
        let (whole, rest) = bytes.as_chunks_mut::<8>();
        vectorized!(level(), _simd => {
            for (index, chunk) in whole.iter_mut().enumerate() {
                *chunk = (u64::from_le_bytes(*chunk) ^ self.word(index)).to_le_bytes();
            }
        });
        rest.iter_mut().zip(self.word(whole.len()).to_le_bytes()).for_each(|(byte, mask)| *byte ^= mask);
    }
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

#[inline(always)]
fn mix(x: u64) -> u64 {
    let x = x.wrapping_add(GOLDEN);
    let x = (x ^ x >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ x >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ x >> 31
}

/// Overwrites the last [`CRC_BYTES`] with the CRC of the rest, and scrambles all.
pub fn add_crc_and_scramble(scrambler: Scrambler, bytes: &mut [u8]) {
    let (data, crc) = bytes.split_last_chunk_mut::<CRC_BYTES>().expect("the caller leaves room for the CRC");
    *crc = crc32_iscsi(data).to_le_bytes();
    scrambler.scramble(bytes);
}

/// The data that was given its CRC and scrambled like this, if that is what `bytes` holds.
pub fn descramble_and_check(scrambler: Scrambler, bytes: &mut [u8]) -> Option<&[u8]> {
    scrambler.scramble(bytes);
    let (data, crc) = bytes.split_last_chunk::<CRC_BYTES>()?;
    (crc32_iscsi(data).to_le_bytes() == *crc).then_some(data)
}
