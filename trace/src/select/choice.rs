//! Which of a file's arrays is the channel, and whether it is a frequency response or the gains of paths.

use super::delays::Candidates;
use super::listing::{COMPLEX, Variable, describe, list};
use super::variable::Values;
use super::{guess, layouts, paths, response};
use crate::array::{Axis, Node};
use crate::error::{Error, Result};
use crate::limits::byte_size;
use crate::loaded::Loaded;
use crate::options::LoadOptions;

/// The array that is to be read.
struct Choice<'a> {
    values: Values<'a>,
    /// The names of its axes, if they were given.
    names: Option<Vec<Axis>>,
    /// The delays that lie beside it.
    beside: Option<&'a Variable>,
    is_gains: bool,
}

fn choose<'a>(root: &'a Node, variables: &'a [Variable], options: &LoadOptions) -> Result<Choice<'a>> {
    let names = options.axes.as_deref().map(Axis::parse).transpose()?;
    let says_paths = options.delays.is_some() || names.as_ref().is_some_and(|names| names.contains(&Axis::Path));
    let candidates = Candidates::new(variables);
    let name = match (&options.variable, root) {
        (_, Node::Array(_)) => String::new(),
        (Some(name), _) => name.trim().to_owned(),
        (None, _) => only_channel(variables, &candidates, says_paths, options)?,
    };
    let values = Values::find(root, &name, options.max_bytes)?;
    values.check_complex(names.as_deref().unwrap_or_default())?;
    let beside = candidates.beside(&name, &values.lengths);
    Ok(Choice { is_gains: says_paths || (names.is_none() && beside.is_some()), values, names, beside })
}

/// Whether [`read`] would give paths.
pub(crate) fn holds_paths(root: &Node, options: &LoadOptions) -> Result<bool> {
    let variables = list(root);
    Ok(layouts::recognise(root, &variables, options).is_some() || choose(root, &variables, options)?.is_gains)
}

/// Reads what the options name, or the only channel that can be meant. A response has yet to be cleaned.
pub(crate) fn read(root: &Node, options: &LoadOptions) -> Result<Loaded> {
    let variables = list(root);
    if let Some(layout) = layouts::recognise(root, &variables, options) {
        return layouts::read(root, layout, options)?.settled().map(Loaded::Paths);
    }
    let Choice { values, names, beside, is_gains } = choose(root, &variables, options)?;
    if is_gains {
        return paths::read(root, &values, names, beside, options).map(Loaded::Paths);
    }
    let mut trace = response::read(&values, names, options)?;
    if let Some(delays) = beside {
        trace.notes.push(format!(
            "read {} as a frequency response, though the delays {:?} lie beside it: if it holds their gains, the \
             result is wrong, and one of the `axes` must be path",
            values.subject, delays.name
        ));
    }
    if options.variable.is_some() && matches!(root, Node::Array(_)) {
        trace.notes.push("`variable` does not apply to a file of one array".into());
    }
    Ok(Loaded::Response(trace))
}

fn only_channel(
    variables: &[Variable],
    delays: &Candidates,
    says_paths: bool,
    options: &LoadOptions,
) -> Result<String> {
    let size = |variable: &Variable| byte_size(&variable.shape, 1);
    let delays_of = |variable: &Variable| delays.beside(&variable.name, &variable.shape);
    // A guess at the axes of gains is made once they are known to be the choice.
    let suggest = |name: &str, variable: &Variable| {
        let is_response = !says_paths && delays_of(variable).is_none();
        options.suggestion(Some(name), guess::axes(&variable.shape).ok().filter(|_| is_response), None)
    };
    let complex: Vec<&Variable> = variables.iter().filter(|v| v.kind == COMPLEX && size(v) > 1).collect();
    let (gains, responses): (Vec<&Variable>, Vec<_>) = complex.iter().partition(|v| delays_of(v).is_some());
    match (&complex[..], &gains[..]) {
        ([only], _) => return Ok(only.name.clone()),
        (_, [only]) if says_paths => return Ok(only.name.clone()),
        _ => {}
    }
    let rank = |v: &&Variable| (delays_of(v).is_some(), guess::axes(&v.shape).is_ok(), size(v));
    if let Some(best) = complex.iter().copied().rev().max_by_key(rank) {
        let message = if gains.is_empty() || responses.is_empty() {
            format!("pick one of its complex arrays with `variable`: {}", describe(complex))
        } else {
            format!(
                "it holds the gains of paths in {}, and maybe a frequency response in {}: say which to play with \
                 `variable`",
                describe(gains),
                describe(responses)
            )
        };
        return Err(Error::NeedsOptions { message, suggestion: suggest(&best.name, best) });
    }
    let message =
        format!("it has no complex array; join two real ones with `variable=RE,IM`. It holds {}", describe(variables));
    let Some([re, im]) = guess::parts(variables) else { return Err(Error::Input(message)) };
    Err(Error::NeedsOptions { message, suggestion: suggest(&format!("{},{}", re.name, im.name), re) })
}
