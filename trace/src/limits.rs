//! What a file may ask of memory. Claims are checked here before anything is allocated for them.

use std::fs;
use std::path::Path;

use bytemuck::Zeroable;

use crate::error::{Error, Result, refuse};

/// The default for [`LoadOptions::max_bytes`](crate::LoadOptions::max_bytes): 8 GiB.
pub(crate) const DEFAULT_MAX_BYTES: u64 = 8 << 30;
/// How deep groups, structs and cells may nest.
const MAX_DEPTH: usize = 32;
/// The most arrays, cells and fields in a file: room for a million Wi-Fi packets saved as structs.
const MAX_ENTRIES: usize = 1 << 24;
/// The most axes of an array, as in NumPy.
pub(crate) const MAX_AXES: usize = 64;
/// The most antennas of a base station that can be played.
pub(crate) const MAX_BS_ANTENNAS: usize = 256;
/// The most that one byte of a deflate stream can expand to.
pub(crate) const MAX_DEFLATE_RATIO: u64 = 1032;

/// The bytes in an array of these lengths, or `u64::MAX` if that overflows.
pub(crate) fn byte_size(lengths: &[usize], element_bytes: usize) -> u64 {
    lengths.iter().fold(element_bytes as u64, |bytes, &length| bytes.saturating_mul(length as u64))
}

/// Refuses data that decodes to more than `max_bytes`.
pub(crate) fn check_size(bytes: u64, max_bytes: u64) -> Result<()> {
    if bytes > max_bytes {
        refuse!(
            "it decodes to {}, which is over the limit of {}; raise the limit with `max-trace-gib`",
            in_units(bytes),
            in_units(max_bytes)
        );
    }
    Ok(())
}

/// A whole file, if it is within the limit.
pub(crate) fn read_whole(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    check_size(path.metadata()?.len(), max_bytes)?;
    Ok(fs::read(path)?)
}

/// Refuses a header that claims more data than the file can hold.
pub(crate) fn check_claim(claimed: u64, possible: u64) -> Result<()> {
    if claimed > possible {
        refuse!(
            "the file is cut off or damaged: a header claims {} where there is room for {}; copy or save it again",
            in_units(claimed),
            in_units(possible)
        );
    }
    Ok(())
}

/// A zeroed vector, whose pages cost nothing until they are written.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory(byte_size(&[len], size_of::<T>())))
}

/// Checks that `bytes` can be had, ahead of code that would abort the process without them.
pub(crate) fn check_memory(bytes: u64) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    let reserved = probe.try_reserve_exact(usize::try_from(bytes).unwrap_or(usize::MAX));
    // The optimiser may otherwise remove an allocation that is never used.
    std::hint::black_box(&probe);
    reserved.map_err(|_| out_of_memory(bytes))
}

pub(crate) fn out_of_memory(bytes: u64) -> Error {
    Error::Input(format!("there is not enough memory for {} of it; save a smaller part", in_units(bytes)))
}

/// Counts the entries of a file's index, which a small compressed file could otherwise make endless.
#[derive(Default)]
pub(crate) struct EntryCount(usize);

impl EntryCount {
    pub(crate) fn add(&mut self, depth: usize) -> Result<()> {
        self.0 += 1;
        if depth > MAX_DEPTH {
            refuse!("its groups, structs or cells nest more than {MAX_DEPTH} deep; save the channel array by itself");
        }
        if self.0 > MAX_ENTRIES {
            refuse!("it has more than {MAX_ENTRIES} arrays, cells and fields; save the channel as one array");
        }
        if self.0.is_multiple_of(1 << 12) {
            // Room for the next entries, and for the longest list to double.
            check_memory((32 << 20) + 256 * self.0 as u64)?;
        }
        Ok(())
    }
}

fn in_units(bytes: u64) -> String {
    let units = [("TiB", 40), ("GiB", 30), ("MiB", 20)];
    match units.into_iter().find(|(_, shift)| bytes >> shift > 0) {
        Some((unit, shift)) => format!("{:.2} {unit}", bytes as f64 / (1u64 << shift) as f64),
        None => format!("{bytes} bytes"),
    }
}
