//! What a caller can say about a file.

use crate::limits::DEFAULT_MAX_BYTES;

/// How to read a file that does not explain itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The array to read, such as `H`, `csi{:}.csi` or `RE,IM`.
    pub variable: Option<String>,
    /// The array's axes, such as `time,subcarrier,ue,bs`.
    pub axes: Option<String>,
    /// The most bytes that the files may decode to: 8 GiB by default.
    pub max_bytes: u64,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self { variable: None, axes: None, max_bytes: DEFAULT_MAX_BYTES }
    }
}
