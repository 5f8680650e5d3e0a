//! Logs of the Linux 802.11n CSI Tool, for the Intel 5300.
//!
//! A record is a big-endian 16-bit length, a code and a body. A measurement's body has a header of 20 bytes and then,
//! for each of 30 tones, 3 spare bits and an 8-bit real and imaginary part for each receive chain and stream.

use std::path::Path;

use num_complex::Complex32;

use super::log::{Log, Measurement, signed_field};
use crate::error::Result;
use crate::limits::read_whole;
use crate::trace::{Trace, energy};

const MEASUREMENT_CODE: u8 = 0xBB;
const HEADER_BYTES: usize = 20;
const TONES: usize = 30;
/// What the card's RSSI lies above dBm, before its AGC gain.
const RSSI_OFFSET_DB: f64 = 44.0;
/// The card's mark for a noise level that it does not know, and the level that is then assumed.
const UNKNOWN_NOISE: i8 = -127;
const ASSUMED_NOISE_DBM: i8 = -92;

pub(in crate::formats) fn recognises(head: &[u8]) -> bool {
    let mut rest = head;
    let (mut sound, mut unsound) = (0, 0);
    while let Some((code, body)) = next_record(&mut rest) {
        if code == MEASUREMENT_CODE {
            *if measurement(body).is_some() { &mut sound } else { &mut unsound } += 1;
        }
    }
    sound > 0 && sound >= unsound
}

pub(in crate::formats) fn read(path: &Path, max_bytes: u64) -> Result<Trace> {
    let bytes = read_whole(path, max_bytes)?;
    let mut rest = &bytes[..];
    let mut log = Log::default();
    while let Some((code, body)) = next_record(&mut rest) {
        if code != MEASUREMENT_CODE {
            continue;
        }
        match measurement(body) {
            None => log.drop_records(1, "they are damaged"),
            Some(record) if rssi(&record) == [0; 3] || entries(&record).all(|h| h == Complex32::ZERO) => {
                log.drop_records(1, "they hold no signal");
            }
            Some(record) => log.measurements.push(record),
        }
    }
    if !rest.is_empty() {
        log.stop(rest.len(), if rest.starts_with(&[0, 0]) { "damaged" } else { "cut off inside a record" });
    }
    let unordered = log.measurements.iter().filter(|record| antenna_order(record).is_none()).count();
    if unordered > 0 {
        log.notes.push(format!("{unordered} records do not say which antenna is which, and keep their stored order"));
    }
    log.into_trace(max_bytes, decode)
}

fn next_record<'a>(rest: &mut &'a [u8]) -> Option<(u8, &'a [u8])> {
    let (&length, after) = rest.split_first_chunk()?;
    let (record, after) = after.split_at_checked(u16::from_be_bytes(length).into())?;
    let (&code, body) = record.split_first()?;
    *rest = after;
    Some((code, body))
}

fn measurement(body: &[u8]) -> Option<Measurement<'_>> {
    let (header, matrix) = body.split_first_chunk::<HEADER_BYTES>()?;
    let (antennas @ 1..=3, streams @ 1..=3) = (usize::from(header[8]), usize::from(header[9])) else { return None };
    let claimed = usize::from(u16::from_le_bytes([header[16], header[17]]));
    (claimed == 60 * antennas * streams + 12 && claimed == matrix.len()).then_some(Measurement {
        bytes: body,
        tones: TONES,
        antennas,
        streams,
    })
}

fn rssi<'a>(record: &Measurement<'a>) -> &'a [u8] {
    &record.bytes[10..13]
}

/// The raw values, as `[tone][receive chain][stream]`.
fn entries(record: &Measurement) -> impl Iterator<Item = Complex32> {
    let (matrix, per_tone) = (&record.bytes[HEADER_BYTES..], record.antennas * record.streams);
    (0..TONES * per_tone).map(move |entry| {
        let position = 3 * (entry / per_tone + 1) + 16 * entry;
        Complex32::new(signed_field(matrix, position, 8), signed_field(matrix, position + 8, 8))
    })
}

/// Each chain's place among the antennas in use. The card reassigns them from packet to packet.
fn antenna_order(record: &Measurement) -> Option<[usize; 3]> {
    let antennas = [0, 2, 4].map(|shift| record.bytes[15] >> shift & 3);
    let used = antennas[..record.antennas].iter().fold(0u8, |used, antenna| used | 1 << antenna);
    (used < 8 && used.count_ones() as usize == record.antennas)
        .then(|| antennas.map(|antenna| (used & ((1 << antenna) - 1)).count_ones() as usize))
}

/// The factor that turns raw values into units of the square root of the SNR.
fn scale(record: &Measurement, raw: &[Complex32]) -> f32 {
    let linear = |db: f64| 10f64.powf(db / 10.0);
    let rssi_sum: f64 = rssi(record).iter().filter(|&&db| db != 0).map(|&db| linear(db.into())).sum();
    let received_mw = rssi_sum * linear(-RSSI_OFFSET_DB - f64::from(record.bytes[14]));
    let gain = received_mw / (energy(raw) / TONES as f64);
    let noise_dbm =
        Some(record.bytes[13].cast_signed()).filter(|&dbm| dbm != UNKNOWN_NOISE).unwrap_or(ASSUMED_NOISE_DBM);
    let quantisation_mw = gain * (record.antennas * record.streams) as f64;
    // The sender splits its power among the streams. The card takes a third to be 4.5 dB.
    let split = if record.streams == 2 { 2.0 } else { linear(4.5) };
    (split * gain / (linear(noise_dbm.into()) + quantisation_mw)).sqrt() as f32
}

fn decode(record: &Measurement, snapshot: &mut [Complex32]) {
    let raw: Vec<Complex32> = entries(record).collect();
    let (scale, order) = (scale(record, &raw), antenna_order(record).unwrap_or([0, 1, 2]));
    let tones = raw.chunks_exact(record.antennas * record.streams).zip(snapshot.chunks_exact_mut(record.antennas * 2));
    for (stored, out) in tones {
        for (chain, place) in stored.chunks_exact(record.streams).zip(order) {
            out[2 * place..][..2].copy_from_slice(&[chain[0] * scale, chain[1] * scale]);
        }
    }
}
