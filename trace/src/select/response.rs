//! Reads an array as a frequency response.

use super::listing::{self, Variable, list};
use super::{guess, variable::Values};
use crate::array::{Axis, Node, TRACE_AXES, empty_trace};
use crate::error::{Error, Result};
use crate::limits::byte_size;
use crate::options::LoadOptions;
use crate::trace::Trace;

/// Reads the array that the options name, or the only one that can be meant.
pub(crate) fn read(root: &Node, options: &LoadOptions) -> Result<Trace> {
    let name = match (&options.variable, root) {
        (_, Node::Array(_)) => String::new(),
        (Some(name), _) => name.trim().to_owned(),
        (None, _) => only_complex_variable(root, options)?,
    };
    let values = Values::find(root, &name, options.max_bytes)?;
    let Values { subject, lengths, .. } = &values;
    let mut notes = values.real.notes.clone();
    if name.is_empty() && options.variable.is_some() && matches!(root, Node::Array(_)) {
        notes.push("`variable` does not apply to a file of one array".into());
    }
    let names = options.axes.as_deref().map(Axis::parse).transpose()?;
    values.check_complex(names.as_deref().unwrap_or_default())?;
    let axes = match names {
        Some(names) => Axis::assign(&names, lengths, values.real.first().matlab)?,
        // Five axes in a bare array are our own layout. Among named arrays, only a last length of 2 suggests it.
        None if lengths.len() == 5 && (name.is_empty() || lengths[4] == 2) => {
            if !name.is_empty() || lengths[4] != 2 {
                notes.push(format!("read {subject} as time,subcarrier,user,bs,ue; give `axes` if it is otherwise"));
            }
            TRACE_AXES.to_vec()
        }
        None => {
            let mut message = format!(
                "{subject} has shape {lengths:?}, and the file does not say what its axes are: name them in that \
                 order with `axes`, from time, subcarrier, user, bs and ue"
            );
            let suggestion = match guess::axes(lengths) {
                Ok(_) => suggestion(options.variable.as_deref(), lengths, options),
                Err(why) => {
                    message += &format!(". There is no sensible guess: {why}");
                    Vec::new()
                }
            };
            return Err(Error::NeedsOptions { message, suggestion });
        }
    };
    let (mut trace, steps) = empty_trace(&axes, lengths, notes)?;
    values.read(&steps, &mut trace.coefficients)?;
    Ok(trace)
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
        let message = format!("pick one of its complex arrays with `variable`: {}", listing::describe(complex));
        return Err(Error::NeedsOptions { message, suggestion: suggestion(Some(&best.name), &best.shape, options) });
    }
    let message = format!(
        "it has no complex array; join two real ones with `variable=RE,IM`. It holds {}",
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
