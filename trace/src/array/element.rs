//! How one value is stored.

/// The family of a stored number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// IEEE 754.
    Float,
    /// Two's complement.
    Signed,
    /// From zero up.
    Unsigned,
}

/// Reads the number at `offset` in each record of `stride` bytes.
type Decode = fn(records: &[u8], stride: usize, offset: usize, out: &mut Vec<f32>);

/// A stored real number.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub(crate) bytes: usize,
    decode: Decode,
    is_native_f32: bool,
}

impl Scalar {
    /// None for a width that is not supported.
    pub fn new(kind: Kind, bytes: usize, big_endian: bool) -> Option<Self> {
        macro_rules! decoder {
            ($stored:ty, $convert:expr) => {
                if big_endian {
                    |records, stride, at, out| {
                        gather(records, stride, at, out, |b| $convert(<$stored>::from_be_bytes(b)))
                    }
                } else {
                    |records, stride, at, out| {
                        gather(records, stride, at, out, |b| $convert(<$stored>::from_le_bytes(b)))
                    }
                }
            };
        }
        let decode: Decode = match (kind, bytes) {
            (Kind::Float, 2) => decoder!(u16, half_to_f32),
            (Kind::Float, 4) => decoder!(f32, f32::from),
            (Kind::Float, 8) => decoder!(f64, |x| x as f32),
            (Kind::Signed, 1) => decoder!(i8, f32::from),
            (Kind::Signed, 2) => decoder!(i16, f32::from),
            (Kind::Signed, 4) => decoder!(i32, |x| x as f32),
            (Kind::Signed, 8) => decoder!(i64, |x| x as f32),
            (Kind::Unsigned, 1) => decoder!(u8, f32::from),
            (Kind::Unsigned, 2) => decoder!(u16, f32::from),
            (Kind::Unsigned, 4) => decoder!(u32, |x| x as f32),
            (Kind::Unsigned, 8) => decoder!(u64, |x| x as f32),
            _ => return None,
        };
        let is_native_f32 = (kind, bytes, big_endian) == (Kind::Float, 4, cfg!(target_endian = "big"));
        Some(Self { bytes, decode, is_native_f32 })
    }
}

fn gather<const N: usize>(records: &[u8], stride: usize, at: usize, out: &mut Vec<f32>, read: impl Fn([u8; N]) -> f32) {
    out.extend(records.chunks_exact(stride).map(|record| {
        let mut number = [0; N];
        number.copy_from_slice(&record[at..at + N]);
        read(number)
    }));
}

/// IEEE 754 binary16.
fn half_to_f32(bits: u16) -> f32 {
    let fraction = f32::from(bits & 0x3FF) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1F) {
        0 => fraction * 2f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        exponent => (1.0 + fraction) * 2f32.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// A stored real or complex value: each part is a scalar at a byte offset.
#[derive(Clone, Copy)]
pub struct Element {
    /// Its size.
    pub bytes: usize,
    real: (Scalar, usize),
    imaginary: Option<(Scalar, usize)>,
}

impl Element {
    pub(crate) fn real(scalar: Scalar) -> Self {
        Self { bytes: scalar.bytes, real: (scalar, 0), imaginary: None }
    }

    /// The real part, and then the imaginary one.
    pub fn complex(part: Scalar) -> Self {
        Self { bytes: 2 * part.bytes, real: (part, 0), imaginary: Some((part, part.bytes)) }
    }

    /// A record of `bytes` with two fields, given as (name, type, offset), if their names say which part is which.
    pub(crate) fn compound(bytes: usize, fields: &[(&str, Scalar, usize)]) -> Option<Self> {
        let part = |named: fn(&str) -> bool| {
            let &(_, scalar, offset) = fields.iter().find(|field| named(field.0))?;
            (offset.checked_add(scalar.bytes)? <= bytes).then_some((scalar, offset))
        };
        // Radio people also call the parts I and Q.
        let (real, imaginary) = match part(|name| name.eq_ignore_ascii_case("q")) {
            Some(quadrature) => (part(|name| name.eq_ignore_ascii_case("i"))?, quadrature),
            None => (part(is_real_name)?, part(is_imaginary_name)?),
        };
        (fields.len() == 2).then_some(Self { bytes, real, imaginary: Some(imaginary) })
    }

    /// Whether it has an imaginary part.
    pub fn is_complex(&self) -> bool {
        self.imaginary.is_some()
    }

    /// Whether the stored bytes are a `Complex32` as they are.
    pub fn is_native(&self) -> bool {
        let (8, (real, 0), Some((imaginary, 4))) = (self.bytes, self.real, self.imaginary) else { return false };
        real.is_native_f32 && imaginary.is_native_f32
    }

    /// Refills the two vectors with the parts of whole records. A real element leaves the second empty.
    pub fn decode(&self, records: &[u8], parts: &mut [Vec<f32>; 2]) {
        for (out, part) in parts.iter_mut().zip([Some(self.real), self.imaginary]) {
            out.clear();
            if let Some((scalar, offset)) = part {
                (scalar.decode)(records, self.bytes, offset, out);
            }
        }
    }
}

pub(crate) fn is_real_name(name: &str) -> bool {
    ["r", "re", "real"].iter().any(|known| name.eq_ignore_ascii_case(known))
}

pub(crate) fn is_imaginary_name(name: &str) -> bool {
    ["i", "im", "img", "imag", "imaginary"].iter().any(|known| name.eq_ignore_ascii_case(known))
}
