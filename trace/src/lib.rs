//! Readers for measured and simulated radio channel files.
//!
//! [`load`] reads NumPy, MATLAB, HDF5 and CSV files and the logs of the Intel 5300 and Atheros CSI tools, all told by
//! content, into a [`Trace`], which is a frequency response. [`load_any`] also reads the [`Paths`] of Sionna, QuaDRiGa
//! and their like, and [`from_arrays`] takes either kind from memory.
//! [`inspect`] lists what a file holds without needing to understand it.

mod array;
mod clean;
mod condition;
mod error;
mod formats;
mod limits;
mod load;
mod loaded;
mod memory;
mod options;
mod pairing;
mod paths;
mod select;
mod text;
mod trace;
mod write;

pub use error::Error;
#[doc(hidden)]
pub use load::holds_paths;
pub use load::{Contents, inspect, load, load_any};
pub use loaded::Loaded;
pub use memory::from_arrays;
pub use options::LoadOptions;
pub use paths::{DelayLayout, PathShape, Paths};
pub use select::Variable;
#[doc(hidden)]
pub use text::decode_text;
pub use trace::{Normalize, Shape, Trace};

/// How values are stored, for the readers of other kinds of file.
#[doc(hidden)]
pub mod stored {
    pub use crate::array::{Element, Kind, Scalar};
    pub use crate::formats::npy::{Header as NpyHeader, write_header as write_npy_header};
}
