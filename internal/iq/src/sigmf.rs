//! The `.sigmf-meta` file of any tool.

use std::path::{Path, PathBuf};

use blindlink_modem::MAX_ANTENNAS;
use blindlink_recording::{Files, RECORDER, SIGMF_VERSION, read_json};
use serde_json::{Value, json};

use crate::Problem;
use crate::datatype::Datatype;
use crate::layout::Layout;

/// Keys that describe the very bytes of one file, or name it, and so do not hold for another.
const OF_ONE_FILE: [&str; 7] = [
    "core:sha512",
    "core:dataset",
    "core:trailing_bytes",
    "core:metadata_only",
    "core:data_doi",
    "core:meta_doi",
    "core:collection",
];

/// All that the file holds. Its global part is an object, and its captures and annotations are lists of objects.
#[derive(Clone)]
pub(crate) struct Metadata(Value);

impl Default for Metadata {
    fn default() -> Self {
        Self(json!({ "global": {}, "captures": [], "annotations": [] }))
    }
}

impl Metadata {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let mut json = read_json(path)?;
        if !json["global"].is_object() {
            return Err(Problem::Field("global"));
        }
        for list in ["captures", "annotations"] {
            match &json[list] {
                Value::Null => json[list] = json!([]),
                Value::Array(items) if items.iter().all(Value::is_object) => {}
                _ => return Err(Problem::Field(list)),
            }
        }
        Ok(Self(json))
    }

    /// A global value that may be absent, but must not be of another kind.
    fn global<'a, T>(&'a self, key: &'static str, read: impl Fn(&'a Value) -> Option<T>) -> Result<Option<T>, Problem> {
        optional(&self.0["global"], key, read)
    }

    pub fn sample_rate_hz(&self) -> Result<Option<f64>, Problem> {
        self.global("core:sample_rate", |rate| rate.as_f64().filter(|&hz| hz > 0.0))
    }

    /// The file of samples. One of another name lies in the same folder.
    pub fn data_path(&self, files: &Files) -> Result<PathBuf, Problem> {
        if self.global("core:metadata_only", Value::as_bool)? == Some(true) {
            return Err(Problem::Empty);
        }
        let plain_name =
            |name: &Value| name.as_str().filter(|&it| Path::new(it).file_name() == Some(it.as_ref())).map(String::from);
        Ok(self.global("core:dataset", plain_name)?.map_or(files.data.clone(), |name| files.meta.with_file_name(name)))
    }

    /// The layout of a data file of any size.
    pub fn layout(&self) -> Result<impl FnOnce(u64) -> Result<Layout, Problem> + use<>, Problem> {
        let name = self.global("core:datatype", Value::as_str)?.ok_or(Problem::Field("core:datatype"))?;
        let datatype = Datatype::from_sigmf(name).ok_or_else(|| Problem::Datatype(name.into()))?;
        let antennas = self.global("core:num_channels", Value::as_u64)?.unwrap_or(1);
        if !(1..=MAX_ANTENNAS as u64).contains(&antennas) {
            return Err(Problem::Channels(antennas));
        }
        let (mut header_bytes, trailing_bytes) = (0, self.global("core:trailing_bytes", Value::as_u64)?.unwrap_or(0));
        for (index, capture) in self.0["captures"].as_array().into_iter().flatten().enumerate() {
            match optional(capture, "core:header_bytes", Value::as_u64)? {
                None | Some(0) => {}
                Some(bytes) if index == 0 => header_bytes = bytes,
                Some(_) => return Err(Problem::HeadersWithin),
            }
        }
        Ok(move |bytes: u64| {
            Layout::interleaved(datatype, antennas as usize, header_bytes..bytes.saturating_sub(trailing_bytes))
        })
    }

    /// For what a receiver heard of these samples. They line up, so the captures and the annotations still hold.
    pub fn of_output(&self, datatype: &str, antennas: usize, sample_rate_hz: f64) -> Vec<u8> {
        let Self(mut json) = self.clone();
        if let Some(global) = json["global"].as_object_mut() {
            // Before version 1 the extensions were no list.
            global
                .retain(|key, value| !OF_ONE_FILE.contains(&&**key) && (key != "core:extensions" || value.is_array()));
        }
        let earlier = json["global"]["core:description"].as_str().filter(|text| !text.is_empty());
        let description = format!("{}, after a channel of `blindlink apply`", earlier.unwrap_or("A signal"));
        for (key, value) in [
            ("core:datatype", json!(datatype)),
            ("core:num_channels", json!(antennas)),
            ("core:sample_rate", json!(sample_rate_hz)),
            ("core:version", json!(SIGMF_VERSION)),
            ("core:recorder", json!(RECORDER)),
            ("core:description", json!(description)),
        ] {
            json["global"][key] = value;
        }
        match json["captures"].get_mut(0).and_then(Value::as_object_mut) {
            Some(first) => _ = first.remove("core:header_bytes"),
            None => json["captures"] = json!([{ "core:sample_start": 0 }]),
        }
        format!("{json:#}\n").into_bytes()
    }
}

fn optional<'a, T>(
    object: &'a Value,
    key: &'static str,
    read: impl Fn(&'a Value) -> Option<T>,
) -> Result<Option<T>, Problem> {
    object.get(key).filter(|value| !value.is_null()).map(|value| read(value).ok_or(Problem::Field(key))).transpose()
}
