//! Reads an array as a frequency response.

use super::guess;
use super::variable::Values;
use crate::array::{Axis, TRACE_AXES, empty_trace};
use crate::error::{Error, Result};
use crate::options::LoadOptions;
use crate::trace::Trace;

/// `names` are those of the axes, if they were given.
pub(super) fn read(values: &Values, names: Option<Vec<Axis>>, options: &LoadOptions) -> Result<Trace> {
    let Values { name, subject, lengths, .. } = values;
    let mut notes = values.real.notes.clone();
    let axes = match names {
        Some(names) => Axis::assign(&names, lengths, values.real.first().matlab)?,
        // Five axes in a bare array are our own layout. Among named arrays, only a last length of 2 suggests it.
        None if lengths.len() == 5 && (name.is_empty() || lengths[4] == 2) => {
            if !name.is_empty() || lengths[4] != 2 {
                notes.push(format!("read {subject} as time,subcarrier,user,bs,ue; give `axes` if it is otherwise"));
            }
            TRACE_AXES.to_vec()
        }
        None => return Err(ask_for_axes(values, "subcarrier", guess::axes(lengths), options)),
    };
    let (mut trace, steps) = empty_trace(&axes, lengths, notes, options)?;
    values.read(&steps, &mut trace.coefficients)?;
    Ok(trace)
}

/// `kind` is the axis that only this kind of trace has.
pub(super) fn ask_for_axes(
    Values { subject, lengths, .. }: &Values,
    kind: &str,
    guess: std::result::Result<String, &str>,
    options: &LoadOptions,
) -> Error {
    let message = format!(
        "{subject} has shape {lengths:?}, and the file does not say what its axes are: name them in that order with \
         `axes`, from time, {kind}, user, bs and ue"
    );
    match guess {
        Ok(axes) => Error::NeedsOptions { message, suggestion: options.suggestion(None, Some(axes), None) },
        Err(why) => Error::NeedsOptions {
            message: format!("{message}. There is no sensible guess: {why}"),
            suggestion: Vec::new(),
        },
    }
}
