//! NumPy's `.npy` format, versions 1.0 to 3.0.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use bytemuck::Pod;

use crate::array::{Array, Element, Kind, Node, Scalar, Sink};
use crate::error::{Result, refuse};
use crate::limits::{MAX_AXES, byte_size, check_claim};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy itself refuses headers of over 10,000 bytes unless it is told otherwise.
const MAX_HEADER_BYTES: u32 = 1 << 20;

/// What a header says about the values that follow it.
pub struct Header {
    /// The element, or what the array is if it does not hold numbers.
    pub element: std::result::Result<Element, &'static str>,
    /// The array's shape.
    pub lengths: Vec<usize>,
    /// Whether the first axis runs fastest.
    pub column_major: bool,
    /// The header's own size.
    pub bytes: u64,
}

pub(super) fn index(mut file: File) -> Result<Node> {
    let header = Header::read(&mut file)?;
    let (start, file_bytes) = (header.bytes, file.metadata()?.len());
    let read = move |element: &Element, sink: &mut Sink| {
        (&file).seek(SeekFrom::Start(start))?;
        sink.read(element, &mut &file)
    };
    match header.into_node(file_bytes, read)? {
        Node::Other(what) => refuse!("it is {what}; save a complex64 or complex128 array with numpy.save"),
        node => Ok(node),
    }
}

impl Header {
    /// Reads from the start of a file up to its first value.
    pub fn read(reader: &mut impl Read) -> Result<Self> {
        let mut preamble = [0; 8];
        reader.read_exact(&mut preamble)?;
        let length_bytes = match preamble.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            _ => refuse!("its .npy header is damaged, or of a version after 3.0; save it again"),
        };
        let mut length = [0; 4];
        reader.read_exact(&mut length[..length_bytes])?;
        let length = u32::from_le_bytes(length);
        check_claim(length.into(), MAX_HEADER_BYTES.into())?;
        let mut text = vec![0; length as usize];
        reader.read_exact(&mut text)?;
        match Self::parse(&String::from_utf8_lossy(&text), (8 + length_bytes + text.len()) as u64) {
            Some(header) => Ok(header),
            None => refuse!("its .npy header is damaged; save it again"),
        }
    }

    /// Reads the Python dictionary, which has three keys in any order.
    fn parse(text: &str, bytes: u64) -> Option<Self> {
        let text = text.replace(char::is_whitespace, "").replace('"', "'");
        let value = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
        let (shape, _) = value("shape")?.strip_prefix('(')?.split_once(')')?;
        // Python 2 wrote long integers as 3L.
        let lengths = shape.split_terminator(',').map(|length| length.trim_end_matches('L').parse().ok());
        let lengths = lengths.collect::<Option<Vec<usize>>>().filter(|lengths| lengths.len() <= MAX_AXES)?;
        let column_major = match value("fortran_order")?.split([',', '}']).next()? {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let description = value("descr")?;
        let (description, element) = match description.strip_prefix('[') {
            Some(fields) => fields.split_once(']').map(|(fields, _)| (fields, structured(fields)))?,
            None => description.split('\'').nth(1).map(|code| (code, plain(code)))?,
        };
        let pickled = description.contains("|O");
        let other = if pickled { "a pickled array of Python objects, which is never run" } else { OTHER_TYPE };
        Some(Self { element: element.ok_or(other), lengths, column_major, bytes })
    }

    /// The array, whose header and values can take up `room` bytes at most.
    pub(super) fn into_node(
        self,
        room: u64,
        read: impl Fn(&Element, &mut Sink) -> Result<()> + 'static,
    ) -> Result<Node> {
        let element = match self.element {
            Ok(element) => element,
            Err(what) => return Ok(Node::Other(what)),
        };
        check_claim(byte_size(&self.lengths, element.bytes), room.saturating_sub(self.bytes))?;
        Ok(Node::Array(Array {
            lengths: self.lengths,
            column_major: self.column_major,
            matlab: false,
            complex: element.is_complex(),
            element_bytes: element.bytes,
            read: Box::new(move |sink| read(&element, sink)),
        }))
    }
}

const OTHER_TYPE: &str = "an array of text, truth values, records or long doubles";

/// A type code such as `<c8`.
fn plain(code: &str) -> Option<Element> {
    scalar(code).map(Element::real).or_else(|| {
        let (order, bytes) = code.split_once('c')?;
        Scalar::new(Kind::Float, bytes.parse::<usize>().ok().filter(|bytes| bytes % 8 == 0)? / 2, order == ">")
            .map(Element::complex)
    })
}

fn scalar(code: &str) -> Option<Scalar> {
    let (letter, bytes) = code.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
    let kind = match letter {
        "f" => Kind::Float,
        "i" => Kind::Signed,
        "u" => Kind::Unsigned,
        _ => return None,
    };
    Scalar::new(kind, bytes.parse().ok()?, code.starts_with('>'))
}

/// Two fields such as `('real','<f8'),('imag','<f8')`, which is what h5py makes of MATLAB's complex numbers.
fn structured(fields: &str) -> Option<Element> {
    let ["(", first_name, ",", first, "),(", second_name, ",", second, ")"] =
        fields.split('\'').collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let (first, second) = (scalar(first)?, scalar(second)?);
    Element::compound(first.bytes + second.bytes, &[(first_name, first, 0), (second_name, second, first.bytes)])
}

/// Writes a C-ordered array in format version 1.0. `code` is its type, such as `c8`.
pub(crate) fn write(mut out: impl Write, code: &str, shape: &[usize], values: &[impl Pod]) -> io::Result<()> {
    let order = if cfg!(target_endian = "little") { '<' } else { '>' };
    write_header(&mut out, &format!("{order}{code}"), shape)?;
    out.write_all(bytemuck::cast_slice(values))?;
    out.flush()
}

/// Writes what comes before such an array's values. `code` is its byte order and type, such as `<c8`.
pub fn write_header(mut out: impl Write, code: &str, shape: &[usize]) -> io::Result<()> {
    let comma = if shape.len() == 1 { "," } else { "" };
    let shape = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    let fields = format!("{{'descr': '{code}', 'fortran_order': False, 'shape': ({shape}{comma}), }}");
    // The data starts at a multiple of 64 bytes, after 10 bytes of preamble, the fields and a line end.
    let width = (fields.len() + 11).next_multiple_of(64) - 11;
    out.write_all(MAGIC)?;
    out.write_all(&[1, 0])?;
    out.write_all(&(width as u16 + 1).to_le_bytes())?;
    writeln!(out, "{fields:width$}")
}
