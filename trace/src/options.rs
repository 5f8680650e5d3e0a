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
    /// The array of the paths' delays, in seconds. Its name may end in `:ns` or `:us` for those units.
    pub delays: Option<String>,
    /// The most bytes that the files may decode to: 8 GiB by default.
    pub max_bytes: u64,
    /// Reads for other people's radios, and not for a cell: no users or antennas are paired, so a second antenna may
    /// be all zeros, and each subcarrier keeps its place.
    #[doc(hidden)]
    pub for_radios: bool,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self { variable: None, axes: None, delays: None, max_bytes: DEFAULT_MAX_BYTES, for_radios: false }
    }
}

impl LoadOptions {
    /// These options as command-line words. A guess fills in the variable or the axes, and replaces the delays.
    pub(crate) fn suggestion(
        &self,
        variable: Option<&str>,
        axes: Option<String>,
        delays: Option<String>,
    ) -> Vec<String> {
        let words = [
            ("--variable", self.variable.clone().or(variable.map(String::from))),
            ("--axes", self.axes.clone().or(axes)),
            ("--delays", delays.or(self.delays.clone())),
        ];
        words.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().collect()
    }
}
