//! How a sample is stored.

use blindlink_trace::stored::{Element, Kind, Scalar};

/// The types of raw samples, as a setting names them.
pub const INPUT_TYPES: [&str; 4] = ["float32", "int16", "int8", "uint8"];
/// Those that are written.
pub const OUTPUT_TYPES: [&str; 2] = ["float32", "int16"];

/// SigMF's name for one of the [`INPUT_TYPES`].
pub(crate) fn sigmf_name(raw_type: &str) -> &'static str {
    match raw_type {
        "int16" => "ci16_le",
        "int8" => "ci8",
        "uint8" => "cu8",
        _ => "cf32_le",
    }
}

/// A stored sample, each of whose parts stands for (part - `zero`) × `scale`.
#[derive(Clone, Copy)]
pub(crate) struct Datatype {
    pub element: Element,
    pub zero: f32,
    pub scale: f32,
}

impl Datatype {
    pub fn unscaled(element: Element) -> Self {
        Self { element, zero: 0.0, scale: 1.0 }
    }

    /// From a name such as `ci16_le`. The full scale of an integer is 1, as the `sigmf` package has it.
    pub fn from_sigmf(name: &str) -> Option<Self> {
        let (number, order) = name.strip_prefix('c').map(|rest| rest.split_once('_').unwrap_or((rest, "")))?;
        let (letter, bits) = number.split_at_checked(1)?;
        let bits: u8 = bits.parse().ok().filter(|bits| [8, 16, 32, 64].contains(bits))?;
        let full_scale = 2f32.powi(i32::from(bits) - 1);
        let (kind, zero, scale) = match letter {
            "f" => (Kind::Float, 0.0, 1.0),
            "i" => (Kind::Signed, 0.0, full_scale.recip()),
            "u" => (Kind::Unsigned, full_scale, full_scale.recip()),
            _ => return None,
        };
        // Early writers left the order out, and ran on little-endian machines.
        let big_endian = ["", "le", "be"].contains(&order).then_some(order == "be")?;
        Some(Self { element: Element::complex(Scalar::new(kind, usize::from(bits) / 8, big_endian)?), zero, scale })
    }
}
