//! What the logs of the two Wi-Fi CSI tools share. The capturing card plays the base station, and streams 0 and 1 are
//! the UE's antennas.

use num_complex::Complex32;

use crate::array::commonest;
use crate::error::{Result, refuse};
use crate::limits::{byte_size, check_size, zeroed};
use crate::trace::{Shape, Trace};

/// A record that holds a channel matrix.
pub(super) struct Measurement<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) tones: usize,
    pub(super) antennas: usize,
    pub(super) streams: usize,
}

/// A log's usable records, and an account of the others.
#[derive(Default)]
pub(super) struct Log<'a> {
    pub(super) measurements: Vec<Measurement<'a>>,
    /// Why records were dropped, and how many.
    dropped: Vec<(&'static str, usize)>,
    pub(super) notes: Vec<String>,
}

impl Log<'_> {
    pub(super) fn drop_records(&mut self, count: usize, why: &'static str) {
        match self.dropped.iter_mut().find(|(known, _)| *known == why) {
            Some((_, total)) => *total += count,
            None if count > 0 => self.dropped.push((why, count)),
            None => {}
        }
    }

    /// Notes that the log cannot be followed to its end.
    pub(super) fn stop(&mut self, bytes_left: usize, why: &str) {
        self.notes.push(format!("the log is {why}: dropped its last {bytes_left} bytes and kept the rest"));
    }

    /// Keeps the records of the usual shape. `decode` writes one as `[tone][antenna][stream 0 and 1]`.
    pub(super) fn into_trace(mut self, max_bytes: u64, decode: fn(&Measurement, &mut [Complex32])) -> Result<Trace> {
        let mut kept = std::mem::take(&mut self.measurements);
        let measured = kept.len();
        let records = measured + self.dropped.iter().map(|(_, count)| count).sum::<usize>();
        kept.retain(|measurement| measurement.streams >= 2);
        let Some(antennas) = commonest(kept.iter().map(|measurement| measurement.antennas)) else {
            if measured == 0 {
                refuse!("none of the capture's {records} records holds a usable channel matrix");
            }
            refuse!(
                "a UE needs two antennas, but the capture has one stream in all of its {measured} measurements; \
                 capture packets that are sent with two streams or more (MCS 8 to 23)"
            );
        };
        self.drop_records(measured - kept.len(), "they have one stream");
        let several_streams = kept.len();
        kept.retain(|measurement| measurement.antennas == antennas);
        let subcarriers = commonest(kept.iter().map(|measurement| measurement.tones)).unwrap_or(0);
        kept.retain(|measurement| measurement.tones == subcarriers);
        self.drop_records(several_streams - kept.len(), "their number of antennas or tones is not the usual one");

        let shape = Shape { time: kept.len(), subcarriers, users: 1, antennas };
        check_size(byte_size(&shape.lengths(), size_of::<Complex32>()), max_bytes)?;
        let mut coefficients = zeroed(shape.matrices() * shape.matrix_len())?;
        for (measurement, snapshot) in kept.iter().zip(coefficients.chunks_exact_mut(subcarriers * shape.matrix_len()))
        {
            decode(measurement, snapshot);
        }
        let mut notes = self.notes;
        notes.extend(self.dropped.iter().map(|(why, count)| format!("dropped {count} of {records} records: {why}")));
        let wide = kept.iter().filter(|measurement| measurement.streams > 2).count();
        if wide > 0 {
            notes.push(format!("took streams 0 and 1 of the {wide} records that have more"));
        }
        Ok(Trace { shape, coefficients, notes })
    }
}

/// The two's-complement number of `width` bits, at most 16, that starts `position` bits in, least significant first.
pub(super) fn signed_field(bytes: &[u8], position: usize, width: u32) -> f32 {
    let window = bytes[position / 8..].iter().take(3).rev().fold(0, |window, &byte| window << 8 | i32::from(byte));
    ((window >> (position % 8)) << (32 - width) >> (32 - width)) as f32
}
