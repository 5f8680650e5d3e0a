//! A path to an array, in MATLAB's or HDF5's spelling.

use crate::array::{Array, Node, Sink, Step, commonest};
use crate::error::Result;

/// Arrays of one shape, stacked along new first axes. There is at least one.
pub(super) struct Selection<'a> {
    /// The lengths of the new axes.
    pub(super) stacked: Vec<usize>,
    pub(super) arrays: Vec<&'a Array>,
    pub(super) notes: Vec<String>,
}

impl Selection<'_> {
    pub(super) fn first(&self) -> &Array {
        self.arrays[0]
    }

    pub(super) fn lengths(&self) -> Vec<usize> {
        [&self.stacked[..], &self.first().lengths].concat()
    }

    /// MATLAB stores an array as real if its imaginary parts are all zero, so one complex array is enough.
    pub(super) fn is_complex(&self) -> bool {
        self.arrays.iter().any(|array| array.complex)
    }

    pub(super) fn element_bytes(&self) -> usize {
        self.arrays.iter().map(|array| array.element_bytes).max().unwrap_or(0)
    }

    /// Puts the values where `steps` lead, or one float further if they are imaginary parts.
    pub(super) fn read(&self, steps: &[Step], floats: &mut [f32], imaginary: bool) -> Result<()> {
        for (index, array) in self.arrays.iter().enumerate() {
            let mut sink = Sink::new(floats, steps, self.stacked.len(), index, array.column_major);
            if imaginary {
                sink.switch_to_imaginary();
            }
            (array.read)(&mut sink)?;
        }
        Ok(())
    }
}

/// Follows `path` from `node`. An error completes a sentence whose subject is the path.
pub(super) fn resolve<'a>(node: &'a Node, path: &str) -> std::result::Result<Selection<'a>, String> {
    match node {
        Node::Array(array) if path.is_empty() => Ok(Selection { stacked: vec![], arrays: vec![array], notes: vec![] }),
        Node::Array(_) => Err(format!("goes on with {path:?} after reaching an array")),
        Node::Empty => Err("is empty".into()),
        Node::Other(what) => Err(format!("is {what}")),
        Node::Struct(members) => {
            let path = ["(1)", "(:)"].iter().find_map(|only| path.strip_prefix(only)).unwrap_or(path);
            let path = path.strip_prefix(['.', '/']).unwrap_or(path);
            // The longest name wins, since HDF5 and NumPy allow dots in names.
            let fits = |name: &str| {
                path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '/', '{', '(']))
            };
            match members.iter().filter(|(name, _)| fits(name)).max_by_key(|(name, _)| name.len()) {
                Some((name, member)) => resolve(member, &path[name.len()..]),
                None if path.is_empty() => Err("is a struct or a group, not an array".into()),
                None => Err("is not in the file".into()),
            }
        }
        Node::List { lengths, items, .. } => {
            let Some((subscripts, rest)) = path.strip_prefix(['{', '(']).and_then(|path| path.split_once(['}', ')']))
            else {
                return Err("needs {:} to stack all the entries of a cell or struct array, or {1} for the first".into());
            };
            let picked = pick(subscripts, lengths, items)?;
            match picked[..] {
                [item] if !subscripts.contains(':') => resolve(item, rest),
                _ => stack(&picked, rest),
            }
        }
    }
}

/// The items that MATLAB subscripts such as `3`, `:` or `:,2` name.
fn pick<'a>(subscripts: &str, lengths: &[usize], items: &'a [Node]) -> std::result::Result<Vec<&'a Node>, String> {
    let words: Vec<&str> = subscripts.split(',').map(str::trim).collect();
    let lengths = if words.len() == 1 { &[items.len()] } else { lengths };
    let wrong = || format!("has the subscript {subscripts:?}, which does not fit {lengths:?} entries counted from 1");
    if words.len() != lengths.len() || items.is_empty() {
        return Err(wrong());
    }
    let mut fixed = Vec::new();
    let mut stride = 1;
    for (&word, &length) in words.iter().zip(lengths) {
        if word != ":" {
            let number: usize = word.parse().ok().filter(|number| (1..=length).contains(number)).ok_or_else(wrong)?;
            fixed.push((stride, length, number - 1));
        }
        stride *= length;
    }
    let wanted = |place: usize| fixed.iter().all(|&(stride, length, index)| place / stride % length == index);
    Ok(items.iter().enumerate().filter(|&(place, _)| wanted(place)).map(|(_, item)| item).collect())
}

/// Stacks what `path` names in each item. Wi-Fi exports end in empty cells and mix shapes, so the commonest is kept.
fn stack<'a>(items: &[&'a Node], path: &str) -> std::result::Result<Selection<'a>, String> {
    let mut found: Vec<Selection> = items.iter().filter_map(|item| resolve(item, path).ok()).collect();
    let form = |selection: &Selection| (selection.stacked.len(), selection.lengths());
    let Some(usual) = commonest(found.iter().map(form)) else {
        // Every item failed, and the first says why.
        return resolve(items[0], path);
    };
    let (all, present) = (items.len(), found.len());
    found.retain(|selection| form(selection) == usual);
    let mut notes: Vec<String> = found.iter().flat_map(|selection| selection.notes.clone()).collect();
    notes.dedup();
    if present < all {
        notes.push(format!("dropped {} of {all} cells: they are empty or lack the array", all - present));
    }
    if found.len() < present {
        notes.push(format!(
            "dropped {} of {all} cells: their shape is not the usual {:?}",
            present - found.len(),
            usual.1
        ));
    }
    let stacked = [&[found.len()], &found[0].stacked[..]].concat();
    Ok(Selection { stacked, arrays: found.into_iter().flat_map(|selection| selection.arrays).collect(), notes })
}
