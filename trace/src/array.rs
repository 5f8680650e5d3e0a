//! The arrays of a file, whatever its format: where they are, how their values are stored, and where each value goes.

mod axes;
mod element;
mod placement;
mod sink;
mod tree;

pub(crate) use axes::{Axis, PATH_AXES, TRACE_AXES};
pub use element::{Element, Kind, Scalar};
pub(crate) use element::{is_imaginary_name, is_real_name};
pub(crate) use placement::{empty_trace, odd_antennas, path_steps};
pub(crate) use sink::{Sink, Step};
pub(crate) use tree::{Array, Node, commonest};
