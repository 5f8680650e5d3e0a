//! Anyone's IQ files, read and written block by block: SigMF, NumPy and raw. `docs/apply.md` gives the formats.

// The program is this crate's interface: its Rust items may change between releases.
#![doc(hidden)]

mod datatype;
mod error;
mod layout;
mod name;
mod reader;
mod sigmf;
mod writer;

pub use datatype::{INPUT_TYPES, OUTPUT_TYPES};
pub use error::{Error, Problem};
pub use reader::Reader;
pub use writer::{Encoder, Output, Peaks};
