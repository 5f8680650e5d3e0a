//! Files whose paths lie in many arrays, laid out by the tool that wrote them.

use super::delays::{Candidates, is_called};
use super::listing::{COMPLEX, Variable};
use super::paths::unsettled;
use super::resolve::resolve;
use super::variable::{Values, find};
use crate::array::Axis::{Bs, Path, Time, Ue};
use crate::array::{Node, PATH_AXES, Step};
use crate::error::{Result, refuse};
use crate::formats::npz::own;
use crate::limits::check_size;
use crate::options::LoadOptions;
use crate::paths::{Paths, Track};

/// A tool's own layout.
pub(super) enum Layout<'a> {
    Converted,
    QuadrigaLib,
    /// The gains and the delays of each channel.
    Quadriga(Vec<[&'a Variable; 2]>),
}

/// The file's layout, if it has one and the options ask for nothing else.
pub(super) fn recognise<'a>(root: &Node, variables: &'a [Variable], options: &LoadOptions) -> Option<Layout<'a>> {
    let is_converted = resolve(root, own::VERSION).is_ok();
    let is_snapshot =
        |variable: &Variable| ["channel_.Snap_.coeff_re", "channel_.coeff_re"].contains(&&*without_digits(variable));
    match options.variable.as_deref() {
        _ if options.axes.is_some() || options.delays.is_some() => None,
        None | Some(own::GAINS) if is_converted => Some(Layout::Converted),
        Some(_) => None,
        None if variables.iter().any(is_snapshot) => Some(Layout::QuadrigaLib),
        None => quadriga_channels(variables).map(Layout::Quadriga),
    }
}

fn without_digits(variable: &Variable) -> String {
    variable.name.replace(|c: char| c.is_ascii_digit(), "")
}

/// The paths, which have yet to be settled.
pub(super) fn read(root: &Node, layout: Layout, options: &LoadOptions) -> Result<Paths> {
    let mut budget = Budget { used: 0, max_bytes: options.max_bytes };
    let (tracks, tool) = match layout {
        Layout::Converted => return converted(root, options.max_bytes),
        Layout::QuadrigaLib => (quadriga_lib(root, &mut budget)?, "quadriga-lib's"),
        Layout::Quadriga(channels) => (quadriga(root, &channels, &mut budget)?, "QuaDRiGa's"),
    };
    if tracks.is_empty() {
        refuse!("it is laid out as {tool} files are, but no channel has coeff_re, coeff_im and delay");
    }
    let channels = numbered(root, "channel_").len();
    let mut paths = Paths::joined(&tracks, options.max_bytes)?;
    let note = format!("read {tool} paths as a downlink, with each channel as one user");
    paths.notes.insert(0, note);
    paths.notes.extend(
        (tracks.len() < channels).then(|| format!("dropped {} channels with no path", channels - tracks.len())),
    );
    Ok(paths)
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
fn quadriga_channels(variables: &[Variable]) -> Option<Vec<[&Variable; 2]>> {
    let candidates = Candidates::new(variables);
    let mut all: Vec<&Variable> = variables.iter().filter(|variable| variable.kind == COMPLEX).collect();
    all.sort_by_key(|variable| &variable.name);
    let pattern = without_digits(all.first()?);
    let is_numbered = pattern == "channel__Coeffs" || pattern.contains("()") || pattern.contains("{}");
    let is_channel = |gains: &Variable| {
        is_numbered && without_digits(gains) == pattern && is_called(&gains.name, "coeff") && gains.shape.len() <= 4
    };
    all.into_iter().map(|gains| Some([gains, candidates.twin(&gains.name).filter(|_| is_channel(gains))?])).collect()
}

fn quadriga(root: &Node, channels: &[[&Variable; 2]], budget: &mut Budget) -> Result<Vec<Track>> {
    let mut tracks = Vec::new();
    for [gains, delays] in channels {
        let gains = Values::find(root, &gains.name, budget.max_bytes)?;
        budget.take(&gains)?;
        tracks.push(vec![(0, unsettled(&gains, &find(root, "delays", &delays.name)?, &[Ue, Bs, Path, Time])?)]);
    }
    Ok(tracks)
}
