//! The `.sigmf-meta` file: SigMF 1.2's core keys, and ours under `blindlink:`.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use blindlink_proto::v1;
use serde::{Deserialize, Serialize};

use crate::MetadataError;

/// Of our keys. A reader opens every earlier one. Version 2 adds `track_timing`, and a recording without that stays at 1.
pub(crate) const VERSION: u64 = 2;
pub(crate) const DATATYPE: &str = "cf32_le";
/// The version of SigMF that is written.
pub const SIGMF_VERSION: &str = "1.2.0";
/// This program, in the files that it writes.
pub const RECORDER: &str = concat!("blindlink ", env!("CARGO_PKG_VERSION"));
/// Far above the captures that a recorder will write.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
pub(crate) struct Metadata {
    pub global: Global,
    pub captures: Vec<Capture>,
    #[serde(default)]
    annotations: Vec<serde_json::Value>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:version")]
    sigmf_version: String,
    #[serde(rename = "core:sample_rate")]
    sample_rate_hz: f64,
    #[serde(rename = "core:num_channels")]
    pub antennas: usize,
    #[serde(rename = "core:description", default)]
    description: String,
    #[serde(rename = "core:recorder", default)]
    recorder: String,
    #[serde(rename = "core:extensions", default)]
    extensions: serde_json::Value,
    #[serde(rename = "blindlink:version")]
    version: u64,
    /// Absent in the base station's.
    #[serde(rename = "blindlink:ue", skip_serializing_if = "Option::is_none")]
    pub ue: Option<u32>,
}

/// Successive frames of one format.
#[derive(Serialize, Deserialize)]
pub(crate) struct Capture {
    #[serde(rename = "core:sample_start")]
    pub start: u64,
    /// The cell's own index of that sample.
    #[serde(rename = "core:global_index")]
    pub index: u64,
    #[serde(rename = "blindlink:format")]
    pub format: Format,
}

/// The protocol's `Format`, with the names of its fields and values.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Format {
    #[serde(skip_serializing_if = "Option::is_none")]
    ofdm: Option<Ofdm>,
    pub frame_samples: u32,
    sample_rate_hz: f64,
    users: u32,
    pilot_slots: u32,
    uplink_slots: u32,
    traffic: String,
    modulation: String,
    gain_span: u32,
    sync_blocks: u32,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    track_timing: bool,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Ofdm {
    fft_size: u32,
    subcarriers: u32,
    prefix_samples: u32,
}

impl Format {
    pub fn new(format: &blindlink_modem::Format) -> Self {
        let wire = v1::Format::new(format, v1::SampleType::Float32, 0);
        let v1::Format {
            frame_samples, sample_rate_hz, users, pilot_slots, uplink_slots, gain_span, sync_blocks, ..
        } = wire;
        let ofdm = |v1::Ofdm { fft_size, subcarriers, prefix_samples }| Ofdm { fft_size, subcarriers, prefix_samples };
        Self {
            ofdm: wire.ofdm.map(ofdm),
            frame_samples,
            sample_rate_hz,
            users,
            pilot_slots,
            uplink_slots,
            traffic: wire.traffic().as_str_name().into(),
            modulation: wire.modulation().as_str_name().into(),
            gain_span,
            sync_blocks,
            track_timing: wire.track_timing,
        }
    }

    /// The checked wire form.
    pub fn to_wire(&self, first_frame: u64) -> Result<v1::Format, MetadataError> {
        let Self { frame_samples, sample_rate_hz, users, pilot_slots, uplink_slots, gain_span, sync_blocks, .. } =
            *self;
        let unknown = |name: &str| MetadataError::UnknownName(name.into());
        let ofdm = |Ofdm { fft_size, subcarriers, prefix_samples }| v1::Ofdm { fft_size, subcarriers, prefix_samples };
        let wire = v1::Format {
            first_frame,
            ofdm: self.ofdm.map(ofdm),
            frame_samples,
            sample_rate_hz,
            sample_type: v1::SampleType::Float32.into(),
            takes_repeats: false,
            users,
            pilot_slots,
            uplink_slots,
            traffic: v1::Traffic::from_str_name(&self.traffic).ok_or_else(|| unknown(&self.traffic))?.into(),
            modulation: v1::Modulation::from_str_name(&self.modulation)
                .ok_or_else(|| unknown(&self.modulation))?
                .into(),
            gain_span,
            sync_blocks,
            track_timing: self.track_timing,
        };
        Ok(wire.checked().map(|_| wire)?)
    }
}

/// Reads the `.sigmf-meta` file of any tool.
pub fn read_json(path: &Path) -> Result<serde_json::Value, MetadataError> {
    let mut text = Vec::new();
    if File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut text)? as u64 > MAX_BYTES {
        return Err(MetadataError::TooLarge(MAX_BYTES >> 20));
    }
    // Some editors put a byte-order mark first.
    serde_json::from_slice(text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&text)).map_err(MetadataError::NotJson)
}

impl Metadata {
    /// For a UE's recording, or else the base station's.
    pub fn new(ue: Option<u32>, antennas: usize, format: &blindlink_modem::Format) -> Self {
        let global = Global {
            datatype: DATATYPE.into(),
            sigmf_version: SIGMF_VERSION.into(),
            sample_rate_hz: format.sample_rate_hz,
            antennas,
            description: ue.map_or("What the base station sent".into(), |id| format!("What UE {id} heard")),
            recorder: RECORDER.into(),
            extensions: serde_json::json!([{ "name": "blindlink", "version": "1.0.0", "optional": true }]),
            version: if format.track_timing { VERSION } else { 1 },
            ue,
        };
        Self { global, captures: Vec::new(), annotations: Vec::new() }
    }

    pub fn read(path: &Path) -> Result<Self, MetadataError> {
        let json = read_json(path)?;
        match json["global"]["blindlink:version"].as_u64() {
            Some(1..=VERSION) => {}
            Some(version) => return Err(MetadataError::Version(version)),
            None => return Err(MetadataError::Foreign),
        }
        let metadata: Self = serde_json::from_value(json).map_err(MetadataError::Damaged)?;
        match &metadata.global.datatype {
            datatype if datatype == DATATYPE => Ok(metadata),
            datatype => Err(MetadataError::Datatype(datatype.clone())),
        }
    }

    /// Replaces the file whole, or leaves it as it was.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        blindlink_disk::write(path, &serde_json::to_vec_pretty(self)?)
    }
}
