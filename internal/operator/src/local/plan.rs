//! What a local cell is to be.

use std::ffi::OsString;
use std::path::PathBuf;

use blindlink_proto::Address;
use blindlink_proto::tls::Role;

/// What each process is told, but for addresses, ids and credentials.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The emulator's command and arguments.
    pub emulator: Vec<OsString>,
    /// The base station's.
    pub base_station: Vec<OsString>,
    /// Each UE's.
    pub ue: Vec<OsString>,
    /// Variables of this process that no child may see.
    pub withheld_variables: Vec<OsString>,
    /// The operator's listener and the UEs'. `None` is a socket among the temporary files.
    pub addresses: [Option<Address>; 2],
    /// Whether to make credentials for this run, and connect with them.
    pub tls: bool,
    /// Nodes that the caller attaches itself.
    pub left_out: Vec<Role>,
    /// Where the emulator records.
    pub recording: Option<PathBuf>,
    /// Whether the base station has files to send, and leaves when they have arrived.
    pub sends_files: bool,
    /// Whether someone looks on, who is told the addresses and process ids, and may kill a node to see it go.
    pub is_watched: bool,
    /// What raises the BER in the whole run, for [`theory_omits`](crate::report::Stretch::theory_omits).
    pub impairments: Vec<&'static str>,
}

impl Plan {
    /// Whether the cell goes on when a node dies. A file needs both its ends.
    pub fn survives_nodes(&self) -> bool {
        self.is_watched && !self.sends_files
    }
}
