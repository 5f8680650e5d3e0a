//! The records of a session's stream: a kind, a 16-bit length and a body. Numbers are little-endian.

use crc_fast::CrcAlgorithm;

pub const MAX_BODY_BYTES: usize = u16::MAX as usize;
pub const PREFIX_BYTES: usize = 3;
/// The checksum of a whole file.
pub const FILE_CRC: CrcAlgorithm = CrcAlgorithm::Crc64Xz;

/// A file is an `Offer`, any number of `Data`, and an `End` or `Abandon`. It is answered by `Kept` or `Refused`,
/// which may come at any point after the offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Record<'a> {
    Packet(&'a [u8]),
    Offer { transfer: u32, bytes: u64, name: &'a [u8] },
    Data(&'a [u8]),
    End { checksum: u64 },
    Abandon,
    Kept { transfer: u32 },
    Refused { transfer: u32, reason: &'a [u8] },
}

impl<'a> Record<'a> {
    /// Appends the record. Only a reason can be too long for one, and is then cut short.
    pub fn write(self, out: &mut Vec<u8>) {
        let mut put = |kind: u8, fields: &[&[u8]]| {
            let len = fields.iter().map(|field| field.len()).sum::<usize>().min(MAX_BODY_BYTES);
            let end = out.len() + PREFIX_BYTES + len;
            out.push(kind);
            out.extend((len as u16).to_le_bytes());
            fields.iter().for_each(|field| out.extend_from_slice(field));
            out.truncate(end);
        };
        match self {
            Self::Packet(packet) => put(1, &[packet]),
            Self::Offer { transfer, bytes, name } => put(2, &[&transfer.to_le_bytes(), &bytes.to_le_bytes(), name]),
            Self::Data(data) => put(3, &[data]),
            Self::End { checksum } => put(4, &[&checksum.to_le_bytes()]),
            Self::Abandon => put(5, &[]),
            Self::Kept { transfer } => put(6, &[&transfer.to_le_bytes()]),
            Self::Refused { transfer, reason } => put(7, &[&transfer.to_le_bytes(), reason]),
        }
    }

    /// Takes the first record off `stream`, passing over any that make no sense. `None` until it is all there.
    pub fn take(stream: &mut &'a [u8]) -> Option<Self> {
        loop {
            let (&[kind, low, high], rest) = stream.split_first_chunk()?;
            let (body, rest) = rest.split_at_checked(u16::from_le_bytes([low, high]).into())?;
            *stream = rest;
            if let Some(record) = Self::parse(kind, body) {
                return Some(record);
            }
        }
    }

    fn parse(kind: u8, body: &'a [u8]) -> Option<Self> {
        let numbered = body.split_first_chunk().map(|(transfer, rest)| (u32::from_le_bytes(*transfer), rest));
        Some(match (kind, numbered) {
            (1, _) => Self::Packet(body),
            (2, Some((transfer, rest))) => {
                let (bytes, name) = rest.split_first_chunk()?;
                Self::Offer { transfer, bytes: u64::from_le_bytes(*bytes), name }
            }
            (3, _) => Self::Data(body),
            (4, _) => Self::End { checksum: u64::from_le_bytes(body.try_into().ok()?) },
            (5, _) => Self::Abandon,
            (6, Some((transfer, []))) => Self::Kept { transfer },
            (7, Some((transfer, reason))) => Self::Refused { transfer, reason },
            _ => return None,
        })
    }
}

/// The other end's text, made safe to print.
pub fn printable(text: &[u8]) -> String {
    String::from_utf8_lossy(text).replace(char::is_control, "\u{fffd}")
}
