//! Files whose paths lie in many arrays, laid out by the tool that wrote them.

use super::delays::{Candidates, is_called};
use super::listing::{COMPLEX, Variable};
use super::paths::unsettled;
use super::resolve::resolve;
use super::variable::{Values, find};
use crate::array::Axis::{Bs, Path, Time, Ue};
use crate::array::{Node, PATH_AXES, Step};
use crate::error::{Error, Result, refuse};
use crate::formats::npz::own;
use crate::limits::check_size;
use crate::options::LoadOptions;
use crate::paths::{Paths, Track};

/// The file's paths, if it has such a layout and the options ask for nothing else. They have yet to be settled.
pub(super) fn read(root: &Node, variables: &[Variable], options: &LoadOptions) -> Result<Option<Paths>> {
    let as_it_is = options.axes.is_none() && options.delays.is_none();
    if resolve(root, own::VERSION).is_ok()
        && as_it_is
        && options.variable.as_ref().is_none_or(|name| name == own::GAINS)
    {
        return converted(root, options.max_bytes).map(Some);
    }
    if !as_it_is || options.variable.is_some() {
        return Ok(None);
    }
    let mut budget = Budget { used: 0, max_bytes: options.max_bytes };
    let (tracks, tool) = match quadriga_lib(root, &mut budget)? {
        tracks if tracks.is_empty() => (quadriga(root, variables, &mut budget)?, "QuaDRiGa's"),
        tracks => (tracks, "quadriga-lib's"),
    };
    if tracks.is_empty() {
        return Ok(None);
    }
    let mut paths = Paths::joined(&tracks, options.max_bytes)?;
    let note = format!("read {tool} paths as a downlink, with a user for each channel that has any: {}", tracks.len());
    paths.notes.insert(0, note);
    Ok(Some(paths))
}

/// Keeps all the arrays together within the size limit.
struct Budget {
    used: u64,
    max_bytes: u64,
}

impl Budget {
    fn take(&mut self, gains: &Values) -> Result<()> {
        self.used += 8 * gains.lengths.iter().product::<usize>() as u64;
        check_size(self.used, self.max_bytes)
    }
}

/// What [`Paths::write_npz`] wrote.
fn converted(root: &Node, max_bytes: u64) -> Result<Paths> {
    let numbers = |name: &str, count: usize| {
        let array = find(root, "variable", name)?;
        if array.is_complex() || !array.stacked.is_empty() || array.lengths() != [count] {
            refuse!("its array {name} is damaged; convert the trace again");
        }
        let mut values = vec![0.0; count];
        array.read(&[Step::even(count, count, 1)], &mut values, false).map(|()| values)
    };
    let version = numbers(own::VERSION, 1)?[0];
    if version != f32::from(own::LATEST) {
        refuse!("it holds paths in format {version}, and this blindlink reads format {}: upgrade it", own::LATEST);
    }
    let gains = Values::find(root, own::GAINS, max_bytes)?;
    gains.check_complex(&[])?;
    let mut paths = unsettled(&gains, &find(root, "delays", own::DELAYS)?, &PATH_AXES)?;
    paths.first_arrivals_s = numbers(own::FIRST_ARRIVALS, paths.shape.users)?.into_iter().map(f64::from).collect();
    Ok(paths)
}

/// The members called `prefix` and a number, in the order of those.
fn numbered<'a>(group: &'a Node, prefix: &str) -> Vec<(usize, &'a Node)> {
    let Node::Struct(members) = group else { return Vec::new() };
    let number = |name: &str| name.strip_prefix(prefix)?.parse().ok();
    let mut found: Vec<_> = members.iter().filter_map(|(name, member)| Some((number(name)?, member))).collect();
    found.sort_by_key(|&(number, _)| number);
    found
}

/// quadriga-lib's HDF5 has `channel_1/Snap_0/coeff_re` and so on. It leaves out the snapshots that have no path, and
/// the middle group where there is one snapshot.
fn quadriga_lib(root: &Node, budget: &mut Budget) -> Result<Vec<Track>> {
    let mut tracks = Vec::new();
    for (number, channel) in numbered(root, "channel_") {
        let mut track = Track::new();
        for (time, group) in [(0, channel)].into_iter().chain(numbered(channel, "Snap_")) {
            let [Ok(re), Ok(im), Ok(delays)] = ["coeff_re", "coeff_im", "delay"].map(|name| resolve(group, name))
            else {
                continue;
            };
            let gains = Values::new(&format!("channel_{number}"), re, Some(im), budget.max_bytes)?;
            budget.take(&gains)?;
            track.push((time, unsettled(&gains, &delays, &[Path, Bs, Ue])?));
        }
        tracks.extend((!track.is_empty()).then_some(track));
    }
    Ok(tracks)
}

/// QuaDRiGa's channels, each with its own number of paths: as `mat_save` writes them, or in cells or structs.
fn quadriga(root: &Node, variables: &[Variable], budget: &mut Budget) -> Result<Vec<Track>> {
    let candidates = Candidates::new(variables);
    let mut channels: Vec<&Variable> = variables.iter().filter(|variable| variable.kind == COMPLEX).collect();
    let pattern = |variable: &Variable| variable.name.replace(|c: char| c.is_ascii_digit(), "");
    let is_channel = |variable: &&Variable| {
        let own = pattern(variable);
        (own == "channel__Coeffs" || own.contains("()") || own.contains("{}"))
            && own == pattern(channels[0])
            && is_called(&variable.name, "coeff")
            && variable.shape.len() <= 4
            && candidates.twin(&variable.name).is_some()
    };
    if !channels.iter().all(is_channel) {
        return Ok(Vec::new());
    }
    channels.sort_by_key(|variable| &variable.name);
    let read = |variable: &Variable| {
        let gains = Values::find(root, &variable.name, budget.max_bytes)?;
        budget.take(&gains)?;
        let delays = find(root, "delays", candidates.twin(&variable.name).map_or("", |delays| &delays.name))?;
        Ok::<_, Error>(vec![(0, unsettled(&gains, &delays, &[Ue, Bs, Path, Time])?)])
    };
    channels.into_iter().map(read).collect()
}
