//! HDF5, plain or with the conventions of MATLAB's `save -v7.3` and Octave's `save -hdf5`.

mod relabel;
mod source;
mod values;

use std::collections::HashMap;
use std::fs::File;
use std::rc::Rc;

use hdf5_pure::{AttrValue, Dataset, Datatype, Group, Object};

use crate::array::{Array, Node};
use crate::error::Result;
use crate::limits::{EntryCount, MAX_DEFLATE_RATIO, byte_size, check_claim, check_memory};
use source::{RationedFile, damaged};

const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1A\n";
const MATLAB_NUMBER_CLASSES: [&str; 10] =
    ["double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"];
const MATLAB_OBJECT: &str = "text, a sparse matrix or a MATLAB object";
/// Roughly what the parser keeps for each object that it has opened.
const HANDLE_BYTES: u64 = 4096;

/// The signature stands at 0, or after a user block of 512, 1024, ... bytes.
pub(super) fn recognises(head: &[u8]) -> bool {
    let mut starts = [0].into_iter().chain((9..20).map(|power| 1 << power));
    starts.any(|start| head.get(start..).is_some_and(|rest| rest.starts_with(SIGNATURE)))
}

pub(super) fn index(file: File, matlab: bool) -> Result<Node> {
    let most_bytes = file.metadata()?.len().saturating_mul(MAX_DEFLATE_RATIO);
    let source = RationedFile::new(file)?;
    let file = hdf5_pure::File::from_source(source.clone()).map_err(damaged)?;
    let root = file.root();
    let ancestors = vec![source.with_address(|| root.attrs()).1];
    let mut indexer = Indexer { source, matlab, most_bytes, entries: EntryCount::default(), ancestors };
    Ok(Node::Struct(indexer.members(&root, 0)?))
}

struct Indexer {
    source: RationedFile,
    /// Arrays are shown with their axes reversed, as MATLAB and Octave show them.
    matlab: bool,
    /// The most that the file can expand to.
    most_bytes: u64,
    entries: EntryCount,
    /// The addresses of the groups that are being listed.
    ancestors: Vec<Option<u64>>,
}

impl Indexer {
    fn members(&mut self, group: &Group, depth: usize) -> Result<Vec<(Rc<str>, Node)>> {
        let datasets = group.iter_datasets().map_err(damaged)?.map(|(name, own)| (name, Object::Dataset(own.into())));
        let groups = group.iter_groups().map_err(damaged)?.map(|(name, own)| (name, Object::Group(own)));
        let mut members = Vec::new();
        for (name, object) in datasets.chain(groups) {
            // MATLAB keeps the contents of cells in #refs#, and of objects in #subsystem#.
            if !(self.matlab && name.starts_with('#')) {
                members.push((name.into(), self.object(object, depth + 1)?));
            }
        }
        Ok(members)
    }

    fn object(&mut self, object: Object, depth: usize) -> Result<Node> {
        self.entries.add(depth)?;
        match object {
            Object::Group(group) => {
                let (attributes, address) = self.source.with_address(|| group.attrs().unwrap_or_default());
                if address.is_some() && self.ancestors.contains(&address) {
                    return Ok(Node::Other("a link back to a group that holds it"));
                }
                self.ancestors.push(address);
                let node = self.group(&group, &attributes, depth);
                self.ancestors.pop();
                node
            }
            Object::Dataset(dataset) => match (dataset.datatype(), dataset.shape()) {
                (Ok(datatype), Ok(shape)) => self.dataset(*dataset, &datatype, &shape, depth),
                (Err(error), _) | (_, Err(error)) if self.source.is_spent() => Err(damaged(error)),
                // One odd dataset must not keep the others from being read.
                _ => Ok(Node::Other("a dataset of an unknown type")),
            },
            _ => Ok(Node::Other("an unknown object")),
        }
    }

    fn group(&mut self, group: &Group, attributes: &HashMap<String, AttrValue>, depth: usize) -> Result<Node> {
        if attributes.contains_key("OCTAVE_NEW_FORMAT") {
            let was_matlab = std::mem::replace(&mut self.matlab, true);
            let members = self.members(group, depth);
            self.matlab = was_matlab;
            return Ok(octave_value(members?));
        }
        if self.matlab && attributes.contains_key("MATLAB_sparse") {
            return Ok(Node::Other(MATLAB_OBJECT));
        }
        let members = self.members(group, depth)?;
        // A struct array has datasets only, so a member that is itself a struct array cannot be taken for a field.
        let only_datasets = self.matlab && group.iter_groups().map_err(damaged)?.len() == 0;
        Ok(if only_datasets { struct_or_struct_array(members) } else { Node::Struct(members) })
    }

    fn dataset(&mut self, dataset: Dataset, datatype: &Datatype, shape: &[u64], depth: usize) -> Result<Node> {
        let stored: Vec<usize> = shape.iter().map(|&length| usize::try_from(length).unwrap_or(usize::MAX)).collect();
        let mut lengths = stored.clone();
        if self.matlab {
            lengths.reverse();
            let attributes = dataset.attrs().map_err(damaged)?;
            let class = attributes.get("MATLAB_class").and_then(AttrValue::as_str);
            if attributes.contains_key("MATLAB_empty") || lengths.contains(&0) {
                return Ok(Node::Empty);
            }
            if let Datatype::Reference { size, .. } = *datatype {
                check_claim(byte_size(&lengths, size as usize), self.most_bytes)?;
                let (_, chunk_bytes) = values::chunking(&dataset, size as usize)?;
                check_memory(byte_size(&lengths, 1).saturating_mul(HANDLE_BYTES).saturating_add(3 * chunk_bytes))?;
                let objects = dataset.dereference().map_err(damaged)?;
                let items: Vec<Node> =
                    objects.into_iter().map(|own| self.object(own, depth + 1)).collect::<Result<_>>()?;
                check_claim(byte_size(&lengths, 1), items.len() as u64)?;
                return Ok(Node::List { cell: class.is_some(), lengths, items });
            }
            if class.is_some_and(|class| !MATLAB_NUMBER_CLASSES.contains(&class)) {
                return Ok(Node::Other(MATLAB_OBJECT));
            }
        }
        let Some(element) = values::element(datatype) else { return Ok(Node::Other(values::describe(datatype))) };
        let (source, most_bytes) = (self.source.clone(), self.most_bytes);
        Ok(Node::Array(Array {
            lengths,
            column_major: self.matlab,
            matlab: self.matlab,
            complex: element.is_complex(),
            element_bytes: element.bytes,
            read: Box::new(move |sink| {
                check_claim(byte_size(&stored, element.bytes), most_bytes)?;
                values::read(&dataset, &stored, &element, &source, sink)
            }),
        }))
    }
}

/// MATLAB stores a struct array field by field: each is a list of references that has no class of its own.
fn struct_or_struct_array(fields: Vec<(Rc<str>, Node)>) -> Node {
    let shape_of = |node: &Node| match node {
        Node::List { cell: false, lengths, .. } => Some(lengths.clone()),
        _ => None,
    };
    let Some(lengths) = fields.first().and_then(|(_, node)| shape_of(node)) else { return Node::Struct(fields) };
    if !fields.iter().all(|(_, node)| shape_of(node).as_ref() == Some(&lengths)) {
        return Node::Struct(fields);
    }
    let mut structs: Vec<Vec<_>> = (0..byte_size(&lengths, 1)).map(|_| Vec::new()).collect();
    for (name, node) in fields {
        if let Node::List { items, .. } = node {
            structs.iter_mut().zip(items).for_each(|(own, item)| own.push((Rc::clone(&name), item)));
        }
    }
    Node::matlab_list(false, lengths, structs.into_iter().map(Node::Struct).collect())
}

/// Octave wraps each variable in a group of `type` and `value`. A cell's value has `dims`, `_0`, `_1` and so on.
fn octave_value(wrapper: Vec<(Rc<str>, Node)>) -> Node {
    let number = |name: &str| name.strip_prefix('_')?.parse::<usize>().ok();
    match wrapper.into_iter().find(|(name, _)| &**name == "value") {
        Some((_, Node::Struct(mut members))) if members.iter().any(|(name, _)| number(name).is_some()) => {
            members.retain(|(name, _)| number(name).is_some());
            members.sort_by_key(|(name, _)| number(name));
            Node::matlab_list(true, vec![members.len()], members.into_iter().map(|(_, item)| item).collect())
        }
        Some((_, value)) => value,
        None => Node::Empty,
    }
}
