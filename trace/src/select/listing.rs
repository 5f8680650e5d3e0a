//! A file's variables, under the names that the `variable` option takes.

use std::collections::HashSet;
use std::fmt;

use super::resolve::resolve;
use crate::array::Node;

pub(super) const COMPLEX: &str = "complex";
pub(super) const REAL: &str = "real";
/// A cell array up to this long may hold unlike things, which are then listed one by one. A longer one is a series.
const SHORT_LIST: usize = 8;
/// The most variables that a message names.
const NAMED_IN_MESSAGE: usize = 12;

/// One entry of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// What the `variable` option calls it. It is empty for the one array of a `.npy` file.
    pub name: String,
    /// Its lengths, in the order that the `axes` option names them. It is empty for anything but an array.
    pub shape: Vec<usize>,
    /// `complex`, `real`, or a few words on what else it is.
    pub kind: &'static str,
}

impl fmt::Display for Variable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A name comes from the file, and must not steer the terminal.
        let name = self.name.replace(char::is_control, "\u{FFFD}");
        let name = if name.is_empty() { "one array" } else { &name };
        match self.shape[..] {
            [] => write!(formatter, "{name} ({})", self.kind),
            _ => write!(formatter, "{name} ({} {:?})", self.kind, self.shape),
        }
    }
}

/// Every variable under `node`, named from there.
pub(crate) fn list(node: &Node) -> Vec<Variable> {
    let mut variables = below(node);
    if let Node::Struct(_) = node {
        for variable in &mut variables {
            variable.name.remove(0);
        }
    }
    variables
}

fn below(node: &Node) -> Vec<Variable> {
    let leaf = |shape: &[usize], kind| vec![Variable { name: String::new(), shape: shape.to_vec(), kind }];
    match node {
        Node::Array(array) => leaf(&array.lengths, if array.complex { COMPLEX } else { REAL }),
        Node::Empty => leaf(&[], "empty"),
        Node::Other(what) => leaf(&[], what),
        Node::Struct(members) => {
            members.iter().flat_map(|(name, member)| under(format!(".{name}"), below(member))).collect()
        }
        Node::List { cell, items, .. } => {
            let subscript = |index: &str| if *cell { format!("{{{index}}}") } else { format!("({index})") };
            let filled = || items.iter().enumerate().filter(|(_, item)| !matches!(item, Node::Empty));
            let samples: Vec<_> = filled().take(SHORT_LIST).map(|(place, item)| (place, below(item))).collect();
            let alike = samples.windows(2).all(|pair| pair[0].1 == pair[1].1);
            if items.len() == 1 || (items.len() <= SHORT_LIST && !alike) {
                return samples
                    .into_iter()
                    .flat_map(|(place, own)| under(subscript(&(place + 1).to_string()), own))
                    .collect();
            }
            let mut seen = HashSet::new();
            let names = samples.into_iter().flat_map(|(_, own)| own).filter(|own| seen.insert(own.name.clone()));
            under(subscript(":"), names.collect())
                .map(|variable| match resolve(node, &variable.name) {
                    Ok(all) => Variable {
                        shape: all.lengths(),
                        kind: if all.is_complex() { COMPLEX } else { REAL },
                        ..variable
                    },
                    Err(_) => variable,
                })
                .collect()
        }
    }
}

fn under(prefix: String, variables: Vec<Variable>) -> impl Iterator<Item = Variable> {
    variables.into_iter().map(move |variable| Variable { name: format!("{prefix}{}", variable.name), ..variable })
}

/// The variables as part of a sentence.
pub(super) fn describe<'a>(variables: impl IntoIterator<Item = &'a Variable>) -> String {
    let mut variables = variables.into_iter();
    let named: Vec<String> = variables.by_ref().take(NAMED_IN_MESSAGE).map(Variable::to_string).collect();
    match variables.count() {
        0 if named.is_empty() => "nothing".into(),
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}
