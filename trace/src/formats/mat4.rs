//! MATLAB's Level 4 MAT-file, which `save -v4` writes: matrices, each with a header of five integers and a name.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::rc::Rc;

use crate::array::{Array, Element, Kind, Node, Scalar, Sink};
use crate::error::{Result, refuse};
use crate::limits::{EntryCount, byte_size, check_claim};

const HEADER_BYTES: usize = 20;
const MAX_NAME_BYTES: usize = 2048;

struct Header {
    scalar: Scalar,
    /// What the matrix is, if it is not plain numbers.
    other: Option<&'static str>,
    lengths: [usize; 2],
    complex: bool,
    /// With the zero that ends it.
    name_bytes: usize,
}

impl Header {
    /// The first integer has four decimal digits: the byte order, a zero, the number type and the kind of matrix.
    fn parse(bytes: &[u8; HEADER_BYTES]) -> Option<Self> {
        let big_endian = matches!(bytes, [0, 0, 3 | 4, ..]);
        let number = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        let [code, rows, columns, complex, name_bytes] =
            std::array::from_fn(|place| number(bytes.as_chunks().0[place]) as usize);
        let code = code.checked_sub(if big_endian { 1000 } else { 0 })?;
        let (float, signed, unsigned) = (Kind::Float, Kind::Signed, Kind::Unsigned);
        let types = [(float, 8), (float, 4), (signed, 4), (signed, 2), (unsigned, 2), (unsigned, 1)];
        let &(kind, width) = types.get(code / 10)?;
        let other = *[None, Some("text"), Some("a sparse matrix, to be saved as full()")].get(code % 10)?;
        let scalar = Scalar::new(kind, width, big_endian)?;
        (complex < 2 && (2..=MAX_NAME_BYTES).contains(&name_bytes)).then_some(Self {
            scalar,
            other,
            lengths: [rows, columns],
            complex: complex == 1,
            name_bytes,
        })
    }
}

fn name_from(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes.strip_suffix(&[0])?).ok().filter(|name| name.bytes().all(|byte| byte.is_ascii_graphic()))
}

/// The format has no signature, so a sound header and name stand for one.
pub(super) fn recognises(head: &[u8]) -> bool {
    let Some((header, rest)) = head.split_first_chunk() else { return false };
    Header::parse(header).and_then(|header| name_from(rest.get(..header.name_bytes)?)).is_some()
}

pub(super) fn index(file: File) -> Result<Node> {
    let file_bytes = file.metadata()?.len();
    let file = Rc::new(file);
    let mut reader = BufReader::new(&*file);
    let (mut entries, mut variables, mut end) = (EntryCount::default(), Vec::new(), 0);
    while end < file_bytes {
        entries.add(1)?;
        let mut bytes = [0; HEADER_BYTES];
        reader.read_exact(&mut bytes)?;
        let header = Header::parse(&bytes);
        let mut name = vec![0; header.as_ref().map_or(0, |header| header.name_bytes)];
        reader.read_exact(&mut name)?;
        let (Some(Header { scalar, other, lengths, complex, name_bytes }), Some(name)) = (header, name_from(&name))
        else {
            refuse!("the file is damaged: it has an impossible array header; copy or save it again");
        };
        let start = end + (HEADER_BYTES + name_bytes) as u64;
        let element_bytes = scalar.bytes << usize::from(complex);
        let value_bytes = byte_size(&lengths, element_bytes);
        check_claim(value_bytes, file_bytes.saturating_sub(start))?;
        reader.seek_relative(value_bytes as i64)?;
        end = start + value_bytes;
        let file = Rc::clone(&file);
        let read = Box::new(move |sink: &mut Sink| {
            let mut file = &*file;
            file.seek(SeekFrom::Start(start))?;
            sink.read(&Element::real(scalar), &mut file)?;
            if complex {
                sink.switch_to_imaginary();
                sink.read(&Element::real(scalar), &mut file)?;
            }
            Ok(())
        });
        let array = Array { lengths: lengths.into(), column_major: true, matlab: true, complex, element_bytes, read };
        let node = match other {
            Some(what) => Node::Other(what),
            None if value_bytes == 0 => Node::Empty,
            None => Node::Array(array),
        };
        variables.push((name.into(), node));
    }
    Ok(Node::Struct(variables))
}
