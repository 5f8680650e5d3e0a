//! Where a file's samples lie.

use std::fs::File;
use std::ops::Range;

use blindlink_modem::MAX_ANTENNAS;
use blindlink_trace::stored::NpyHeader;

use crate::Problem;
use crate::datatype::Datatype;

pub(crate) struct Layout {
    pub datatype: Datatype,
    pub antennas: usize,
    /// On each antenna.
    pub samples: u64,
    /// The place of the first byte.
    pub start: u64,
    /// Antenna after antenna, and not sample after sample.
    pub is_planar: bool,
}

impl Layout {
    /// Samples that fill these bytes, with the antennas taking turns.
    pub fn interleaved(datatype: Datatype, antennas: usize, bytes: Range<u64>) -> Result<Self, Problem> {
        let (len, row_bytes) = (bytes.end.saturating_sub(bytes.start), (antennas * datatype.element.bytes) as u64);
        match len % row_bytes {
            0 => Ok(Self { datatype, antennas, samples: len / row_bytes, start: bytes.start, is_planar: false }),
            extra => Err(Problem::PartialSample { extra, row_bytes, whole: bytes.end - extra }),
        }
    }

    pub fn of_numpy(mut file: &File, file_bytes: u64) -> Result<Self, Problem> {
        let NpyHeader { element, lengths, column_major, bytes: start } = NpyHeader::read(&mut file)?;
        let element = element.map_err(Problem::NotNumbers)?;
        let (samples, antennas) = match lengths[..] {
            [samples] | [samples, 1] => (samples as u64, 1),
            [samples, antennas @ 2..=MAX_ANTENNAS] if element.is_complex() => (samples as u64, antennas),
            [_, 2..=MAX_ANTENNAS] => return Err(Problem::RealColumns),
            _ => return Err(Problem::Shape(lengths)),
        };
        let (present, claimed) =
            (file_bytes.saturating_sub(start), samples.saturating_mul((antennas * element.bytes) as u64));
        if present < claimed {
            return Err(Problem::CutOff(present, claimed));
        }
        Ok(Self { datatype: Datatype::unscaled(element), antennas, samples, start, is_planar: column_major })
    }
}
