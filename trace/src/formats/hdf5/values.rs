//! The numbers of an HDF5 dataset.

use hdf5_pure::{ChunkIndex, Dataset, Datatype, DatatypeByteOrder, Layout};

use super::source::{RationedFile, damaged};
use crate::array::{Element, Kind, Scalar, Sink};
use crate::error::{Result, refuse};
use crate::limits::{byte_size, check_memory};

/// A dataset is read in this many slabs at most, since each read may walk the whole chunk index.
const MAX_SLABS: usize = 16;
const MIN_SLAB_BYTES: u64 = 4 << 20;
/// HDF5's own limit on a chunk.
const MAX_CHUNK_BYTES: u64 = u32::MAX as u64;
/// Deflate, shuffle, Fletcher-32, scale-offset and LZF.
const KNOWN_FILTERS: [u16; 5] = [1, 2, 3, 6, 32000];

/// How a type is stored, if it is a real number or a pair of parts.
pub(super) fn element(datatype: &Datatype) -> Option<Element> {
    match datatype {
        Datatype::Compound { size, members } => {
            let fields =
                members.iter().map(|m| Some((&*m.name, scalar(&m.datatype)?, usize::try_from(m.byte_offset).ok()?)));
            Element::compound(*size as usize, &fields.collect::<Option<Vec<_>>>()?)
        }
        // HDF5's own complex type, as it is relabelled.
        Datatype::Enumeration { size, base_type, members } if members.is_empty() => {
            scalar(base_type).map(Element::complex).filter(|element| element.bytes == *size as usize)
        }
        _ => scalar(datatype).map(Element::real),
    }
}

/// What a dataset is that has no [`element`].
pub(super) fn describe(datatype: &Datatype) -> &'static str {
    const ODD_NUMBERS: &str = "numbers of a rare type, such as long doubles or bfloat16, to be saved as complex64";
    match datatype {
        Datatype::String { .. } | Datatype::VariableLength { is_string: true, .. } => "text",
        Datatype::VariableLength { .. } => "rows of unequal length, to be saved as one array",
        Datatype::Array { .. } => "a dataset whose elements are arrays, to be saved as one array",
        Datatype::FixedPoint { .. } | Datatype::FloatingPoint { .. } => ODD_NUMBERS,
        Datatype::Enumeration { members, .. } if members.is_empty() => ODD_NUMBERS,
        Datatype::Enumeration { .. } => "truth values or named constants",
        Datatype::Compound { .. } => "records other than a real and an imaginary part of 64 bits or fewer",
        _ => "references or opaque data",
    }
}

fn scalar(datatype: &Datatype) -> Option<Scalar> {
    let (kind, size, order, precision) = match datatype {
        Datatype::FixedPoint { size, byte_order, layout } => {
            (if layout.signed { Kind::Signed } else { Kind::Unsigned }, size, byte_order, layout.bit_precision)
        }
        // The IEEE formats only: bfloat16 has the size of a half, but another fraction.
        Datatype::FloatingPoint { size, byte_order, layout }
            if matches!((size, layout.mantissa_size), (2, 10) | (4, 23) | (8, 52)) =>
        {
            (Kind::Float, size, byte_order, layout.bit_precision)
        }
        _ => return None,
    };
    if u64::from(precision) != 8 * u64::from(*size) || *order == DatatypeByteOrder::Vax {
        return None;
    }
    Scalar::new(kind, *size as usize, *order == DatatypeByteOrder::BigEndian)
}

/// Sends a dataset, whose `lengths` are in HDF5's order, to the sink in slabs of whole rows.
pub(super) fn read(
    dataset: &Dataset,
    lengths: &[usize],
    element: &Element,
    source: &RationedFile,
    sink: &mut Sink,
) -> Result<()> {
    source.refill();
    if let Some(filter) = dataset.filters().into_iter().find(|filter| !KNOWN_FILTERS.contains(filter)) {
        refuse!("the dataset is packed with HDF5 filter {filter}; repack it with `h5repack -f GZIP=4`");
    }
    if matches!(dataset.chunk_index(), Ok(Some(ChunkIndex::BTreeV2))) {
        refuse!("the dataset has several unlimited axes, in HDF5's newest layout; save it without maxshape or libver");
    }
    let rows = lengths.first().copied().unwrap_or(1);
    let row_len = sink.count() / rows;
    let row_bytes = byte_size(&[row_len], element.bytes);
    let (chunk_rows, chunk_bytes) = chunking(dataset, element.bytes)?;
    let slab_rows = rows.div_ceil(MAX_SLABS).max((MIN_SLAB_BYTES / row_bytes) as usize).next_multiple_of(chunk_rows);
    let slab_bytes = row_bytes * slab_rows.min(rows) as u64;
    check_memory(2 * slab_bytes + 3 * chunk_bytes)?;
    for first in (0..rows).step_by(slab_rows) {
        let count = slab_rows.min(rows - first);
        source.refill();
        let slab = dataset.read_raw_rows(first as u64, count as u64).map_err(damaged)?;
        sink.read_some(element, &mut &slab[..], count * row_len)?;
    }
    Ok(())
}

/// The rows and the bytes of one chunk.
pub(super) fn chunking(dataset: &Dataset, element_bytes: usize) -> Result<(usize, u64)> {
    match dataset.layout().map_err(damaged)? {
        Layout::Chunked { chunk_shape, .. } => {
            let lengths: Vec<usize> = chunk_shape.iter().map(|&length| length as usize).collect();
            match (lengths.first(), byte_size(&lengths, element_bytes)) {
                (Some(&rows), bytes @ 1..=MAX_CHUNK_BYTES) => Ok((rows, bytes)),
                _ => refuse!("the file is damaged: its chunks have the shape {lengths:?}; copy or save it again"),
            }
        }
        Layout::Contiguous { address: None, .. } => {
            refuse!("the dataset's values were never written, or lie in another file; save them in this one")
        }
        Layout::Virtual => refuse!("the dataset is virtual; name the file that holds its values"),
        _ => Ok((1, 0)),
    }
}
