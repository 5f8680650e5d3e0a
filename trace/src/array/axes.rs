//! What each axis of an array means.

use crate::error::{Result, refuse};

/// The meaning of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Time,
    Subcarrier,
    Path,
    User,
    Bs,
    Ue,
    /// The real and the imaginary part, in a real array.
    ReIm,
    /// Anything else, of which the first entry is taken.
    First,
}

/// A trace's axes, in order.
pub(crate) const TRACE_AXES: [Axis; 5] = [Axis::Time, Axis::Subcarrier, Axis::User, Axis::Bs, Axis::Ue];
/// The axes of a trace of paths, in order.
pub(crate) const PATH_AXES: [Axis; 5] = [Axis::Time, Axis::User, Axis::Bs, Axis::Ue, Axis::Path];

impl Axis {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Subcarrier => "subcarrier",
            Self::Path => "path",
            Self::User => "user",
            Self::Bs => "bs",
            Self::Ue => "ue",
            Self::ReIm => "reim",
            Self::First => "_",
        }
    }

    pub(crate) fn join(axes: &[Self]) -> String {
        axes.iter().map(|axis| axis.name()).collect::<Vec<_>>().join(",")
    }

    /// The length of this axis in an array whose `lengths` mean `axes`. An absent one has length 1.
    pub(crate) fn length(self, axes: &[Self], lengths: &[usize]) -> usize {
        axes.iter().position(|&axis| axis == self).map_or(1, |place| lengths[place])
    }

    pub(crate) fn parse(list: &str) -> Result<Vec<Self>> {
        let mut axes = Vec::new();
        for word in list.split(',').map(str::trim) {
            let mut known = TRACE_AXES.into_iter().chain([Self::Path, Self::ReIm, Self::First]);
            let Some(axis) = known.find(|axis| axis.name().eq_ignore_ascii_case(word)) else {
                refuse!("`axes` has {word:?}, which is none of time, subcarrier, path, user, bs, ue, reim and _");
            };
            if axis != Self::First && axes.contains(&axis) {
                refuse!("`axes` names {word} twice; write _ for an axis of which only the first entry is wanted");
            }
            axes.push(axis);
        }
        Ok(axes)
    }

    /// One meaning for each of `lengths`, from names for all of them or for those longer than 1.
    pub(crate) fn assign(names: &[Self], lengths: &[usize], trailing_ones_hidden: bool) -> Result<Vec<Self>> {
        let long = lengths.iter().filter(|&&length| length > 1).count();
        if names.len() == lengths.len() || (names.len() > lengths.len() && trailing_ones_hidden) {
            if names[lengths.len()..].contains(&Self::ReIm) {
                refuse!("`axes` puts reim after the last axis of the shape {lengths:?}: give it an axis of length 2");
            }
            return Ok(names[..lengths.len()].to_vec());
        }
        if names.len() != long {
            let all = lengths.len();
            let or_long = if long == all { String::new() } else { format!(", or the {long} that are longer than 1") };
            refuse!("`axes` has {} names, but the shape is {lengths:?}: name all {all} axes{or_long}", names.len());
        }
        let mut names = names.iter().copied();
        Ok(lengths.iter().map(|&length| if length > 1 { names.next() } else { None }.unwrap_or(Self::First)).collect())
    }
}
