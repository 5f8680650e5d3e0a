//! Logs of the Atheros CSI Tool.
//!
//! A record is a header of 27 bytes in the capturing machine's byte order, a matrix and the packet's payload, which is
//! never read. The matrix is `[tone][stream][antenna]`, each entry a 10-bit imaginary and then a 10-bit real part.

use std::path::Path;

use num_complex::Complex32;

use super::log::{Log, Measurement, signed_field};
use crate::error::Result;
use crate::limits::read_whole;
use crate::trace::Trace;

const HEADER_BYTES: usize = 27;
const ENTRY_BITS: usize = 20;
/// One header is consistent by chance once in 65,536 files; this many never are.
const CONVINCING_RECORDS: usize = 4;

/// The records of a log, each as its header and its matrix.
#[derive(Clone)]
struct Records<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl Records<'_> {
    /// The sizes of the next record and of its matrix, if its three lengths agree.
    fn sizes(&self) -> Option<(usize, usize)> {
        let header = self.rest.first_chunk::<HEADER_BYTES>()?;
        let number = if self.big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let [following, matrix, payload] = [0, 10, 25].map(|at| usize::from(number([header[at], header[at + 1]])));
        (2 + following == HEADER_BYTES + matrix + payload).then_some((2 + following, matrix))
    }

    /// Whether what is left, once no record follows, is the start of one.
    fn is_cut_off(&self) -> bool {
        self.rest.len() < HEADER_BYTES || self.sizes().is_some()
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = (&'a [u8], &'a [u8]);

    fn next(&mut self) -> Option<Self::Item> {
        let (record_bytes, matrix_bytes) = self.sizes()?;
        let (record, rest) = self.rest.split_at_checked(record_bytes)?;
        self.rest = rest;
        Some(record[..HEADER_BYTES + matrix_bytes].split_at(HEADER_BYTES))
    }
}

/// Finds the byte order, and whether a flag byte comes first, by which reading makes the records chain.
fn records(bytes: &[u8]) -> Option<Records<'_>> {
    let variants = [(0, false), (0, true), (1, false), (1, true)];
    let scored = variants.into_iter().filter_map(|(start, big_endian)| {
        let records = Records { rest: bytes.get(start..)?, big_endian };
        let mut trial = records.clone();
        let count = trial.by_ref().take(CONVINCING_RECORDS).count();
        (count > 1 || (count == 1 && trial.is_cut_off())).then_some((count, records))
    });
    scored.max_by_key(|(count, _)| *count).map(|(_, records)| records)
}

pub(in crate::formats) fn recognises(head: &[u8]) -> bool {
    records(head).is_some()
}

pub(in crate::formats) fn read(path: &Path, max_bytes: u64) -> Result<Trace> {
    let bytes = read_whole(path, max_bytes)?;
    let mut log = Log::default();
    let mut records = records(&bytes).unwrap_or(Records { rest: &bytes, big_endian: false });
    for (header, matrix) in &mut records {
        let [tones, antennas, streams] = [18, 19, 20].map(|at| usize::from(header[at]));
        if matrix.is_empty() {
            log.drop_records(1, "they hold no matrix");
        } else if header[14] != 0 {
            log.drop_records(1, "the card reported an error");
        } else if !(1..=8 * matrix.len()).contains(&(ENTRY_BITS * tones * antennas * streams)) {
            log.drop_records(1, "they are damaged");
        } else {
            log.measurements.push(Measurement { bytes: matrix, tones, antennas, streams });
        }
    }
    if !records.rest.is_empty() {
        log.stop(records.rest.len(), if records.is_cut_off() { "cut off inside a record" } else { "damaged" });
    }
    log.into_trace(max_bytes, decode)
}

fn decode(record: &Measurement, snapshot: &mut [Complex32]) {
    for (index, h) in snapshot.iter_mut().enumerate() {
        let (tone, antenna, stream) = (index / 2 / record.antennas, index / 2 % record.antennas, index % 2);
        let position = ENTRY_BITS * ((tone * record.streams + stream) * record.antennas + antenna);
        *h = Complex32::new(signed_field(record.bytes, position + 10, 10), signed_field(record.bytes, position, 10));
    }
}
