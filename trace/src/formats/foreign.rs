//! Files that people do bring and that are not read here: what each is, and its way in.

macro_rules! recipe {
    ($what:literal, $how:literal) => {
        concat!("it is ", $what, "; ", $how, ", as the recipe in docs/trace-recipes.md does")
    };
}

const CAPTURE: &str = recipe!(
    "a packet capture (pcap), such as Nexmon CSI writes",
    "read it with the Python package csiread and save the array with numpy.save"
);
const NEW_CAPTURE: &str = recipe!(
    "a packet capture (pcapng), such as one of Nexmon CSI",
    "turn it into a pcap with `editcap -F pcap`, read that with the Python package csiread and save the array with \
     numpy.save"
);
const PICOSCENES: &str =
    recipe!("a PicoScenes capture", "read it with the Python package csiread and save the array with numpy.save");
const ESP32: &str = recipe!(
    "an ESP32 CSI log, which has one antenna at each end, where a UE needs two",
    "read one log for each pair of antennas with the Python package csiread and save them as one array"
);
const TOUCHSTONE: &str = recipe!(
    "a Touchstone file of S-parameters",
    "read it with the Python package scikit-rf and save the ports between the two ends, two of them the UE's, with \
     numpy.save"
);
const TFRECORD: &str = recipe!("a TFRecord file", "parse it with TensorFlow and save the array with numpy.save");
const PYTORCH: &str =
    recipe!("a PyTorch file, whose pickle is never run", "open it with torch.load and save the tensor with numpy.save");
const PICKLE: &str = "it is a Python pickle, which is never run; save a complex array with numpy.save";
const PACKED: &str = "it is a compressed file or an archive (bzip2, xz, Zstandard, 7z, RAR or tar); unpack it first";

/// Where a signature stands, its bytes, and what to say. The first that fits counts.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"\xD4\xC3\xB2\xA1", CAPTURE),
    (0, b"\xA1\xB2\xC3\xD4", CAPTURE),
    (0, b"\x4D\x3C\xB2\xA1", CAPTURE),
    (0, b"\xA1\xB2\x3C\x4D", CAPTURE),
    (8, b"\x4D\x3C\x2B\x1A", NEW_CAPTURE),
    (8, b"\x1A\x2B\x3C\x4D", NEW_CAPTURE),
    (4, b"\x15\x03\x15\x20", PICOSCENES),
    (2, b"\x8A\x0A\x6C\xFC\x9C\x46\xF9\x20\x6A\xA8\x50\x19", PYTORCH),
    (4, b"\0\0\0\0{\"", "it is a safetensors file; load it in Python and save the tensor with numpy.save"),
    (0, b"PAR1\x15", "it is a Parquet table; load it with pandas and save it as CSV, or its array with numpy.save"),
    (0, b"\x1F\x8B", "it is compressed with gzip; unpack it first"),
    (4, b"1AY&SY", PACKED),
    (0, b"\xFD7zXZ", PACKED),
    (0, b"\x28\xB5\x2F\xFD", PACKED),
    (0, b"7z\xBC\xAF", PACKED),
    (0, b"Rar!\x1A", PACKED),
    (257, b"ustar\0", PACKED),
    (257, b"ustar  \0", PACKED),
    (0, b"# Created by Octave", "it is in Octave's text format; save it with `save -v7`"),
    (0, b"Octave-1-", "it is in Octave's binary format; save it with `save -v7`"),
    (0, b"\xD0\xCF\x11\xE0", WORKBOOK),
    (0, b"version https://git-lfs", "it is a Git LFS pointer; fetch the data with `git lfs pull`"),
    (0, b"\x80\x02", PICKLE),
    (0, b"\x80\x03", PICKLE),
    (0, b"\x80\x04", PICKLE),
    (0, b"\x80\x05", PICKLE),
];
const WORKBOOK: &str = "it is an Excel workbook; save the sheet as CSV";

/// A file that is known by its first bytes.
pub(super) fn binary(head: &[u8]) -> Option<&'static str> {
    // First, since it opens with a length, which can look like any short signature.
    if is_tfrecord(head) {
        return Some(TFRECORD);
    }
    let fits = |at: usize, signature| head.get(at..).is_some_and(|rest| rest.starts_with(signature));
    SIGNATURES.iter().find(|&&(at, signature, _)| fits(at, signature)).map(|&(_, _, advice)| advice)
}

/// A record opens with a length of eight bytes, and a masked CRC-32C of those.
fn is_tfrecord(head: &[u8]) -> bool {
    let Some((length, stored)) = head.get(..12).map(|header| header.split_at(8)) else { return false };
    let shift = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0x82F6_3B78 } else { 0 };
    let crc = !length.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift));
    crc.rotate_right(15).wrapping_add(0xA282_EAD8).to_le_bytes() == stored
}

/// A zip archive that is known by the name of one member.
pub(super) fn archive(member: &str) -> Option<&'static str> {
    match member {
        "xl/workbook.xml" => Some(WORKBOOK),
        _ => member.ends_with("/data.pkl").then_some(PYTORCH),
    }
}

/// Text that is no table of coefficients.
pub(super) fn text(text: &str) -> Option<&'static str> {
    // A serial log opens with the board's own messages.
    let lines = || text.lines().take(1000).map(str::trim);
    if lines().any(|line| line.starts_with("CSI_DATA,")) {
        return Some(ESP32);
    }
    let first = lines().find(|line| !line.is_empty() && !line.starts_with('!'))?.to_lowercase();
    let is_unit = |word: &str| ["hz", "khz", "mhz", "ghz"].contains(&word);
    if first.starts_with("[version]")
        || first.strip_prefix('#').is_some_and(|rest| rest.split_whitespace().take(1).any(is_unit))
    {
        Some(TOUCHSTONE)
    } else if first.starts_with("<!doctype html") || first.starts_with("<html") {
        Some("it is a web page; download the file itself, and not the page that shows it")
    } else {
        first
            .starts_with(['{', '['])
            .then_some("it looks like JSON; load it in Python and save the array with numpy.save")
    }
}
