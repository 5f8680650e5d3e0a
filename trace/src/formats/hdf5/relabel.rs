//! Lets the parser read what HDF5 2.0 added, by relabelling an object header on its way from the file.
//!
//! The layout message of a compressed dataset has version 5, which the parser refuses. It is encoded as version 4 is.
//! The one difference is a wider size field in the chunk index, and the parser takes that width from the index itself.
//!
//! The complex type is a header and then the type of its parts, which the parser misreads. An enumeration with no
//! members is encoded alike, and no real one has floats in it, so it stands for the complex type.

const DATATYPE_MESSAGE: u8 = 3;
const LAYOUT_MESSAGE: u8 = 8;
/// A datatype's first byte: its version, and its class.
const COMPLEX_TYPE: u8 = 0x5B;
const ENUMERATION_TYPE: u8 = 0x38;
/// An object header's flags.
const WIDTH_OF_SIZE: u8 = 0x03;
const HAS_CREATION_ORDER: u8 = 0x04;
const HAS_ATTRIBUTE_LIMITS: u8 = 0x10;
const HAS_TIMES: u8 = 0x20;

/// Remembers the flags of the last object header, on which the blocks that continue it depend.
#[derive(Default)]
pub(super) struct Relabeller {
    flags: u8,
}

impl Relabeller {
    /// Changes `block` only if it is a whole and sound part of an object header.
    pub(super) fn relabel(&mut self, block: &mut [u8]) {
        let first = match *block {
            [b'O', b'H', b'D', b'R', 2, flags, ..] => {
                self.flags = flags;
                6 + self.bytes_if(HAS_TIMES, 16)
                    + self.bytes_if(HAS_ATTRIBUTE_LIMITS, 4)
                    + (1 << (flags & WIDTH_OF_SIZE))
            }
            [b'O', b'C', b'H', b'K', ..] => 4,
            _ => return relabel_version_1(block),
        };
        let Some((body, stored)) = block.split_last_chunk_mut::<4>() else { return };
        if body.len() <= first || lookup3(body).to_le_bytes() != *stored {
            return;
        }
        let mut at = first;
        while let Some(&[kind, low, high, _]) = body.get(at..at + 4) {
            at += 4 + self.bytes_if(HAS_CREATION_ORDER, 2);
            relabel_message(kind, body.get_mut(at..).unwrap_or_default());
            at += usize::from(u16::from_le_bytes([low, high]));
        }
        *stored = lookup3(body).to_le_bytes();
    }

    fn bytes_if(&self, flag: u8, bytes: usize) -> usize {
        if self.flags & flag == 0 { 0 } else { bytes }
    }
}

/// The messages of an old header have no signature and no checksum. Each opens with its kind, its size and its flags.
fn relabel_version_1(block: &mut [u8]) {
    let mut at = 0;
    while let Some(&[kind, 0, low, high, _, 0, 0, 0]) = block.get(at..at + 8) {
        // Only a datatype is told surely enough from other bytes that look like a message.
        if kind == DATATYPE_MESSAGE {
            relabel_message(kind, &mut block[at + 8..]);
        }
        at += 8 + usize::from(u16::from_le_bytes([low, high]));
    }
}

fn relabel_message(kind: u8, message: &mut [u8]) {
    match (kind, message) {
        (LAYOUT_MESSAGE, [version @ 5, ..]) => *version = 4,
        // These flags mean a real and an imaginary part of one type.
        (DATATYPE_MESSAGE, [class @ COMPLEX_TYPE, flags @ 1, 0, 0, _, 0, 0, 0, ..]) => {
            (*class, *flags) = (ENUMERATION_TYPE, 0);
        }
        _ => {}
    }
}

/// HDF5's checksum: Bob Jenkins's lookup3, of bytes that are not empty.
fn lookup3(bytes: &[u8]) -> u32 {
    let mut state = [0xDEAD_BEEF_u32.wrapping_add(bytes.len() as u32); 3];
    for (index, group) in bytes.chunks(12).enumerate() {
        if index > 0 {
            for (step, turn) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let [a, b, c] = [0, 1, 2].map(|place| (step + place) % 3);
                state[a] = state[a].wrapping_sub(state[c]) ^ state[c].rotate_left(turn);
                state[c] = state[c].wrapping_add(state[b]);
            }
        }
        for (place, &byte) in group.iter().enumerate() {
            state[place / 4] = state[place / 4].wrapping_add(u32::from(byte) << (8 * (place % 4)));
        }
    }
    for (step, turn) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let (changed, other) = ((step + 2) % 3, state[(step + 1) % 3]);
        state[changed] = (state[changed] ^ other).wrapping_sub(other.rotate_left(turn));
    }
    state[2]
}
