//! Files of named arrays: picks one, learns its axes, and streams it into a trace's order.

mod axes;
mod element;
mod guess;
mod listing;
mod select;
mod sink;
mod tree;

pub(crate) use axes::{Axis, TRACE_AXES};
pub(crate) use element::{Element, Kind, Scalar, is_imaginary_name, is_real_name};
pub use listing::Variable;
pub(crate) use listing::list;
pub(crate) use sink::{Placement, Sink};
pub(crate) use tree::{Array, Node, commonest};

use crate::error::{Error, Result, refuse};
use crate::limits::{byte_size, check_size};
use crate::load::LoadOptions;
use crate::trace::Trace;
use select::Selection;

/// Reads the array that the options name, or the only one that can be meant.
pub(crate) fn read(root: &Node, options: &LoadOptions) -> Result<Trace> {
    let name = match (&options.variable, root) {
        (_, Node::Array(_)) => String::new(),
        (Some(name), _) => name.trim().to_owned(),
        (None, _) => only_complex_variable(root, options)?,
    };
    let (real, imaginary) = select::channel(root, &name)?;
    let lengths = real.lengths();
    let subject = if name.is_empty() { "the array".to_owned() } else { format!("{name:?}") };
    if lengths.contains(&0) {
        refuse!("{subject} is empty: its shape is {lengths:?}");
    }
    check_size(byte_size(&lengths, real.element_bytes().max(8)), options.max_bytes)?;

    let mut notes = real.notes.clone();
    if name.is_empty() && options.variable.is_some() && matches!(root, Node::Array(_)) {
        notes.push("--variable does not apply to a file of one array".into());
    }
    let complex = real.is_complex() || imaginary.is_some();
    let names = options.axes.as_deref().map(axes::parse).transpose()?;
    if complex == names.as_ref().is_some_and(|names| names.contains(&Axis::ReIm)) {
        if complex {
            refuse!("{subject} is complex already, so --axes cannot have a reim axis");
        }
        refuse!(
            "{subject}, of shape {lengths:?}, is real, and a channel is complex: save it as complex, join two arrays \
             with --variable RE,IM, or call the axis that holds the two parts reim in --axes"
        );
    }
    let axes = match names {
        Some(names) => axes::assign(&names, &lengths, real.first().matlab)?,
        // Five axes in a bare array are our own layout. Among named arrays, only a last length of 2 suggests it.
        None if lengths.len() == 5 && (name.is_empty() || lengths[4] == 2) => {
            if !name.is_empty() || lengths[4] != 2 {
                notes.push(format!("read {subject} as time,subcarrier,user,bs,ue; give --axes if it is otherwise"));
            }
            TRACE_AXES.to_vec()
        }
        None => {
            let mut message = format!(
                "{subject} has shape {lengths:?}, and the file does not say what its axes are: name them in that \
                 order with --axes, from time, subcarrier, user, bs and ue"
            );
            let suggestion = match guess::axes(&lengths) {
                Ok(_) => suggestion(options.variable.as_deref(), &lengths, options),
                Err(why) => {
                    message += &format!(". There is no sensible guess: {why}");
                    Vec::new()
                }
            };
            return Err(Error::NeedsOptions { message, suggestion });
        }
    };
    let mut placement = Placement::new(&axes, &lengths, notes)?;
    place(&real, &mut placement, false)?;
    if let Some(imaginary) = &imaginary {
        place(imaginary, &mut placement, true)?;
    }
    Ok(placement.finish())
}

fn place(selection: &Selection, placement: &mut Placement, imaginary: bool) -> Result<()> {
    for (index, array) in selection.arrays.iter().enumerate() {
        let mut sink = placement.sink(selection.stacked.len(), index, array.column_major);
        if imaginary {
            sink.switch_to_imaginary();
        }
        (array.read)(&mut sink)?;
    }
    Ok(())
}

fn only_complex_variable(root: &Node, options: &LoadOptions) -> Result<String> {
    let variables = list(root);
    let size = |variable: &&Variable| byte_size(&variable.shape, 1);
    let complex: Vec<&Variable> = variables.iter().filter(|v| v.kind == listing::COMPLEX && size(v) > 1).collect();
    if let [only] = complex[..] {
        return Ok(only.name.clone());
    }
    let could_play = |variable: &&Variable| guess::axes(&variable.shape).is_ok();
    if let Some(best) = complex.iter().copied().rev().max_by_key(|variable| (could_play(variable), size(variable))) {
        let message = format!("pick one of its complex arrays with --variable: {}", listing::describe(complex));
        return Err(Error::NeedsOptions { message, suggestion: suggestion(Some(&best.name), &best.shape, options) });
    }
    let message = format!(
        "it has no complex array; join two real ones with --variable RE,IM. It holds {}",
        listing::describe(&variables)
    );
    let Some([re, im]) = guess::parts(&variables) else { return Err(Error::Input(message)) };
    let suggestion = suggestion(Some(&format!("{},{}", re.name, im.name)), &re.shape, options);
    Err(Error::NeedsOptions { message, suggestion })
}

fn suggestion(variable: Option<&str>, lengths: &[usize], options: &LoadOptions) -> Vec<String> {
    let axes = options.axes.clone().or_else(|| guess::axes(lengths).ok());
    let words = [("--variable", variable.map(String::from)), ("--axes", axes)];
    words.into_iter().filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().collect()
}
