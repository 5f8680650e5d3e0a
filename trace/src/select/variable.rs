//! The complex values that a name picks: one array, or two real ones as `RE,IM`.

use num_complex::Complex32;

use super::listing;
use super::resolve::{Selection, resolve};
use crate::array::{Axis, Node, Step};
use crate::error::{Error, Result, refuse};
use crate::limits::{byte_size, check_size};

/// Values that are not empty, and are within the size limit.
pub(super) struct Values<'a> {
    pub(super) real: Selection<'a>,
    imaginary: Option<Selection<'a>>,
    pub(super) lengths: Vec<usize>,
    pub(super) name: String,
    /// What a message calls them.
    pub(super) subject: String,
}

/// What `name` picks. `setting` is the option that gave it.
pub(super) fn find<'a>(root: &'a Node, setting: &str, name: &str) -> Result<Selection<'a>> {
    resolve(root, name.trim()).map_err(|why| {
        Error::Input(format!("`{setting}` {name:?} {why}. The file holds {}", listing::describe(&listing::list(root))))
    })
}

impl<'a> Values<'a> {
    pub(super) fn find(root: &'a Node, name: &str, max_bytes: u64) -> Result<Self> {
        // A comma can also be part of a name or of a subscript.
        let outside_brackets =
            |&at: &usize| name[..at].matches(['{', '(']).count() == name[..at].matches(['}', ')']).count();
        let comma = name.match_indices(',').map(|(at, _)| at).find(outside_brackets);
        let find = |name| find(root, "variable", name);
        match comma.filter(|_| resolve(root, name).is_err()) {
            Some(comma) => Self::new(name, find(&name[..comma])?, Some(find(&name[comma + 1..])?), max_bytes),
            None => Self::new(name, find(name)?, None, max_bytes),
        }
    }

    pub(super) fn new(
        name: &str,
        real: Selection<'a>,
        imaginary: Option<Selection<'a>>,
        max_bytes: u64,
    ) -> Result<Self> {
        let lengths = real.lengths();
        let subject = if name.is_empty() { "the array".to_owned() } else { format!("{name:?}") };
        if let Some(imaginary) = &imaginary {
            if real.is_complex() || imaginary.is_complex() {
                refuse!("`variable=RE,IM` joins two real arrays, but {subject} names a complex one; name that alone");
            }
            if lengths != imaginary.lengths() || real.notes != imaginary.notes {
                refuse!("the two parts of {subject} differ in shape: {lengths:?} and {:?}", imaginary.lengths());
            }
        }
        if lengths.contains(&0) {
            refuse!("{subject} is empty: its shape is {lengths:?}");
        }
        check_size(byte_size(&lengths, real.element_bytes().max(8)), max_bytes)?;
        Ok(Self { real, imaginary, lengths, name: name.into(), subject })
    }

    /// Refuses values that are not complex, by themselves or through a `reim` among the names of their axes.
    pub(super) fn check_complex(&self, names: &[Axis]) -> Result<()> {
        let Self { subject, lengths, .. } = self;
        match (self.real.is_complex() || self.imaginary.is_some(), names.contains(&Axis::ReIm)) {
            (true, true) => refuse!("{subject} is complex already, so `axes` cannot have a reim axis"),
            (false, false) => refuse!(
                "{subject}, of shape {lengths:?}, is real, and a channel is complex: save it as complex, join two \
                 arrays with `variable=RE,IM`, or call the axis that holds the two parts reim in `axes`"
            ),
            _ => Ok(()),
        }
    }

    pub(super) fn read(&self, steps: &[Step], out: &mut [Complex32]) -> Result<()> {
        let floats = bytemuck::cast_slice_mut(out);
        self.real.read(steps, floats, false)?;
        self.imaginary.as_ref().map_or(Ok(()), |imaginary| imaginary.read(steps, floats, true))
    }
}
