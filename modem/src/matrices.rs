//! The channel matrices of one frame.

use num_complex::Complex32;

use crate::{Format, Waveform};

/// The most coefficients in one frame's [`Matrices`].
pub const MAX_COEFFICIENTS: usize = 1 << 25;

/// A frame's channel as `[matrix][user][base-station antenna][UE antenna]`.
///
/// The flat waveform has a matrix for each `span` slots, counted from sample 0, that the frame touches. OFDM has one
/// for each used subcarrier.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrices {
    /// K.
    pub users: usize,
    /// N.
    pub antennas: usize,
    /// Flat: the slots for which one matrix holds. OFDM: 0.
    pub span: u64,
    /// 2 N K coefficients for each matrix.
    pub coefficients: Vec<Complex32>,
}

impl Matrices {
    /// The number of matrices.
    pub fn count(&self) -> usize {
        self.coefficients.len() / (2 * self.users * self.antennas).max(1)
    }

    /// Whether these are exactly the matrices of `frame` in a cell of this format.
    pub fn cover(&self, format: &Format, frame: u64) -> bool {
        let count = match format.waveform {
            Waveform::Ofdm(ofdm) => ofdm.subcarriers as u128,
            _ if self.span == 0 || self.span % 2 == 1 => return false,
            _ => {
                let (start, span) = (u128::from(frame) * format.frame as u128, u128::from(self.span));
                (start % span + format.frame as u128).div_ceil(span)
            }
        };
        self.users == format.users
            && self.coefficients.len() as u128 == count * (2 * self.users * self.antennas) as u128
    }

    /// One matrix, as `[user][base-station antenna][UE antenna]`.
    pub fn matrix(&self, index: usize) -> &[Complex32] {
        let size = 2 * self.users * self.antennas;
        &self.coefficients[index * size..][..size]
    }
}
