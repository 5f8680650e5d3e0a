//! ZMTP 3.0 with the NULL mechanism (ZeroMQ RFC 23), as bytes. Long frames are handed on in pieces.

use bytes::{Buf, Bytes, BytesMut};

use crate::SAMPLE_BYTES;

pub(super) const GREETING_BYTES: usize = 64;
const MECHANISM: std::ops::Range<usize> = 12..32;
const READY: &[u8] = b"\x05READY";
const SOCKET_TYPE: &[u8] = b"Socket-Type";

pub(super) const MORE: u8 = 1;
const LONG: u8 = 2;
const COMMAND: u8 = 4;

/// Why a connection is of no use.
#[derive(Debug, thiserror::Error)]
pub(super) enum WireError {
    #[error("what is there does not speak ZeroMQ 4 or later; check the port's number")]
    NotZeroMq,
    #[error("the radio asks for ZeroMQ's security, which the bridge lacks; turn it off")]
    Security,
    #[error("the radio's socket is {found:?}; use {}", .wanted.join(" or "))]
    SocketType { found: String, wanted: [&'static str; 2] },
    #[error("it sent more than a request; check that this is the radio's receive port")]
    TooLong,
    #[error("what is there does not greet; check that it is a radio, and that it runs")]
    Silent,
    #[error("it closed the connection")]
    Closed,
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

pub(super) fn greeting() -> [u8; GREETING_BYTES] {
    let mut bytes = [0; GREETING_BYTES];
    (bytes[0], bytes[9], bytes[10]) = (0xff, 0x7f, 3);
    bytes[MECHANISM][..4].copy_from_slice(b"NULL");
    bytes
}

/// Checks as much of a peer's greeting as has come.
pub(super) fn check_greeting(bytes: &[u8]) -> Result<(), WireError> {
    let holds = |at: usize, test: fn(u8) -> bool| bytes.get(at).copied().is_none_or(test);
    if !(holds(0, |byte| byte == 0xff) && holds(9, |byte| byte & 1 == 1) && holds(10, |major| major >= 3)) {
        return Err(WireError::NotZeroMq);
    }
    if bytes.get(MECHANISM).is_some_and(|name| *name != greeting()[MECHANISM]) {
        return Err(WireError::Security);
    }
    Ok(())
}

/// Appends the start of a frame of `size` bytes.
pub(super) fn put_header(flags: u8, size: usize, out: &mut Vec<u8>) {
    match u8::try_from(size) {
        Ok(size) => out.extend([flags, size]),
        Err(_) => out.extend([flags | LONG].into_iter().chain((size as u64).to_be_bytes())),
    }
}

/// The command that ends a handshake.
pub(super) fn ready(socket_type: &str) -> Vec<u8> {
    let length = (socket_type.len() as u32).to_be_bytes();
    let body = [READY, &[SOCKET_TYPE.len() as u8], SOCKET_TYPE, &length, socket_type.as_bytes()].concat();
    let mut frame = Vec::new();
    put_header(COMMAND, body.len(), &mut frame);
    [frame, body].concat()
}

/// The socket type in the body of a peer's READY.
pub(super) fn socket_type(command: &[u8]) -> Option<&[u8]> {
    let mut properties = command.strip_prefix(READY)?;
    loop {
        let (&name_len, rest) = properties.split_first()?;
        let (name, rest) = rest.split_at_checked(name_len.into())?;
        let (value_len, rest) = rest.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_be_bytes(*value_len) as usize)?;
        if name.eq_ignore_ascii_case(SOCKET_TYPE) {
            return Some(value);
        }
        properties = rest;
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Header {
    flags: u8,
    pub size: u64,
}

impl Header {
    pub fn is_command(self) -> bool {
        self.flags & COMMAND != 0
    }

    /// Whether the frame is the last of a message.
    pub fn ends_message(self) -> bool {
        self.flags & (COMMAND | MORE) == 0
    }
}

/// A stretch of one frame. Each but the last is a multiple of a sample's size, and the first may be empty.
#[derive(Debug)]
pub(super) struct Piece {
    pub header: Header,
    pub is_first: bool,
    pub is_last: bool,
    pub bytes: Bytes,
}

#[derive(Default)]
pub(super) struct Decoder {
    header: Header,
    remaining: u64,
}

impl Decoder {
    /// Takes the next piece off the front of `buffer`.
    pub fn next(&mut self, buffer: &mut BytesMut) -> Option<Piece> {
        let is_first = self.remaining == 0;
        if is_first {
            let (&flags, rest) = buffer.split_first()?;
            let (size, len) = match flags & LONG {
                0 => (u64::from(*rest.first()?), 2),
                _ => (u64::from_be_bytes(*rest.first_chunk()?), 9),
            };
            buffer.advance(len);
            (self.header, self.remaining) = (Header { flags, size }, size);
        }
        let is_last = self.remaining <= buffer.len() as u64;
        let len = if is_last { self.remaining as usize } else { buffer.len() / SAMPLE_BYTES * SAMPLE_BYTES };
        self.remaining -= len as u64;
        (is_first || len > 0).then(|| Piece {
            header: self.header,
            is_first,
            is_last,
            bytes: buffer.split_to(len).freeze(),
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn frames_come_out_whole_however_the_stream_is_cut() {
        let mut random = StdRng::seed_from_u64(1);
        let sizes = [0, 1, 7, 8, 9, 255, 256, 0, 0, 1000, 4096];
        let frames: Vec<Vec<u8>> = sizes.iter().map(|&size| (0..size).map(|_| random.random()).collect()).collect();
        let mut stream = Vec::new();
        for frame in &frames {
            put_header(0, frame.len(), &mut stream);
            stream.extend(frame);
        }
        for cut in (1..40).chain([stream.len()]) {
            let (mut decoder, mut buffer, mut seen) = (Decoder::default(), BytesMut::new(), Vec::<Vec<u8>>::new());
            for part in stream.chunks(cut) {
                buffer.extend(part);
                while let Some(piece) = decoder.next(&mut buffer) {
                    assert!(piece.is_last || piece.bytes.len() % SAMPLE_BYTES == 0);
                    seen.extend(piece.is_first.then(Vec::new));
                    seen.last_mut().unwrap().extend(piece.bytes);
                }
            }
            assert_eq!(seen, frames, "cut every {cut} bytes");
        }
    }

    #[test]
    fn a_handshake_is_read_and_a_short_one_is_no_panic() {
        // As libzmq 4.3 sends it.
        let body = b"\x05READY\x0bSocket-Type\0\0\0\x03REQ\x08Identity\0\0\0\0";
        assert_eq!(socket_type(body), Some(&b"REQ"[..]));
        assert!((0..25).all(|len| socket_type(&body[..len]).is_none()));
        assert_eq!(ready("REQ"), [&[4, 25], &body[..25]].concat());
        assert!((0..=GREETING_BYTES).all(|len| check_greeting(&greeting()[..len]).is_ok()));
        assert!(check_greeting(b"HTTP").is_err());
    }
}
