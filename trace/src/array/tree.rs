//! A file's index: where its arrays are, without their values.

use std::collections::HashMap;
use std::hash::Hash;
use std::rc::Rc;

use super::sink::Sink;
use crate::error::Result;

/// Sends an array's values to a sink, in the order in which they are stored.
type ReadValues = Box<dyn Fn(&mut Sink) -> Result<()>>;

/// A numeric array.
pub(crate) struct Array {
    /// In the order that the user's own tool shows.
    pub(crate) lengths: Vec<usize>,
    /// The first axis runs fastest in the file.
    pub(crate) column_major: bool,
    /// MATLAB does not store trailing axes of length 1.
    pub(crate) matlab: bool,
    pub(crate) complex: bool,
    /// The size of one value in the user's own tool.
    pub(crate) element_bytes: usize,
    pub(crate) read: ReadValues,
}

/// An entry of a file.
pub(crate) enum Node {
    Array(Array),
    /// A group, a struct, or the file itself.
    Struct(Vec<(Rc<str>, Node)>),
    /// MATLAB's cell array, or its struct array, with the first axis running fastest.
    List {
        cell: bool,
        lengths: Vec<usize>,
        items: Vec<Node>,
    },
    /// MATLAB's `[]`.
    Empty,
    /// Something that cannot be a channel, and what it is.
    Other(&'static str),
}

impl Node {
    /// A cell or struct array. MATLAB makes no difference between a struct and an array of one struct.
    pub(crate) fn matlab_list(cell: bool, lengths: Vec<usize>, mut items: Vec<Self>) -> Self {
        match items.len() {
            0 => Self::Empty,
            1 if !cell => items.remove(0),
            _ => Self::List { cell, lengths, items },
        }
    }
}

/// The key that occurs most often; of equals, the one that comes first.
pub(crate) fn commonest<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Option<K> {
    let mut counts = HashMap::new();
    for (place, key) in keys.enumerate() {
        counts.entry(key).or_insert((0usize, std::cmp::Reverse(place))).0 += 1;
    }
    counts.into_iter().max_by_key(|&(_, rank)| rank).map(|(key, _)| key)
}
