//! Arrays that are already in memory, read by the rules of a file's.

use num_complex::Complex32;

use crate::array::{Array, Node, Sink};
use crate::clean::clean;
use crate::error::{Result, refuse};
use crate::limits::{MAX_AXES, byte_size};
use crate::loaded::Loaded;
use crate::options::LoadOptions;
use crate::select;

/// Reads an array as [`load_any`](crate::load_any) reads a file's: a frequency response or, with delays, the gains of
/// paths. Each comes with its lengths, and its last axis runs fastest. Of the options, the axes and the size limit
/// apply. Sionna's `a` and `tau` need no axes.
///
/// # Errors
/// As `load_any`, and if a count does not fit its lengths.
pub fn from_arrays(
    values: (Vec<Complex32>, &[usize]),
    delays_s: Option<(&[f64], &[usize])>,
    options: &LoadOptions,
) -> Result<Loaded> {
    let mut options = LoadOptions { variable: None, delays: None, ..options.clone() };
    let mut root = node(values.0, values.1, true, |sink, &value| sink.push(value))?;
    if let Some((delays_s, lengths)) = delays_s {
        let delays = node(delays_s.to_vec(), lengths, false, |sink, &delay| sink.push_real(delay as f32))?;
        root = Node::Struct(vec![("a".into(), root), ("tau".into(), delays)]);
        (options.variable, options.delays) = (Some("a".into()), Some("tau".into()));
    }
    match select::read(&root, &options)? {
        Loaded::Response(trace) => clean(trace, &options).map(Loaded::Response),
        paths @ Loaded::Paths(_) => Ok(paths),
    }
}

fn node<T: 'static>(values: Vec<T>, lengths: &[usize], complex: bool, push: fn(&mut Sink, &T)) -> Result<Node> {
    if lengths.len() > MAX_AXES || byte_size(lengths, 1) != values.len() as u64 {
        refuse!("{} values do not make an array of shape {lengths:?}", values.len());
    }
    let read = Box::new(move |sink: &mut Sink| {
        values.iter().for_each(|value| push(sink, value));
        Ok(())
    });
    let (lengths, element_bytes) = (lengths.to_vec(), size_of::<T>());
    Ok(Node::Array(Array { lengths, column_major: false, matlab: false, complex, element_bytes, read }))
}
