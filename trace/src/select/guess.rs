//! Guesses at what a file does not say, for a person to check. None is ever applied unasked.

use std::collections::HashMap;

use super::listing::{REAL, Variable};
use crate::array::Axis::{self, Bs, First, Path, Subcarrier, Time, Ue, User};
use crate::limits::{MAX_BS_ANTENNAS, byte_size};

/// The most antennas of a handset or a Wi-Fi card.
const MOST_UE_ANTENNAS: usize = 8;
/// A longer axis may as well hold tones or packets as a base station's antennas.
const SURELY_ANTENNAS: usize = 16;

/// The meanings of a frequency response's axes, or why no reading of them is physically sensible.
pub(super) fn axes(lengths: &[usize]) -> Result<String, &'static str> {
    // Sionna's frequency responses: of its statistical models, and of its ray tracer, which has no batch.
    if let [_, users, ue, _, bs, _, _] | [users, ue, 1, bs, _, _] = *lengths
        && ue <= MOST_UE_ANTENNAS
        && bs <= MAX_BS_ANTENNAS
        && (users > 1 || ue > 1)
    {
        return Ok(Axis::join(&[First, User, Ue, First, Bs, Time, Subcarrier][7 - lengths.len()..]));
    }
    by_length(lengths).map(|axes| Axis::join(&axes))
}

/// The meanings of the gains' axes that are longer than 1, where the last such axis of the delays holds the paths.
pub(super) fn path_axes(gains: &[usize], delays: &[usize]) -> Option<Vec<Axis>> {
    let paths = *delays.iter().rfind(|&&length| length > 1)?;
    if let [_, _, _, _, _, own, _] | [_, _, _, _, own, _] = *gains
        && own == paths
    {
        return Some([First, User, Ue, First, Bs, Path, Time][7 - gains.len()..].into());
    }
    let mut others: Vec<usize> = gains.iter().copied().filter(|&length| length > 1).collect();
    let place = others.iter().position(|&length| length == paths)?;
    others.remove(place);
    let mut axes = by_length(&others).ok().filter(|axes| !others.contains(&paths) && axes.len() <= 4)?;
    // Of two further axes the shorter holds the users, and a single one the snapshots.
    let mut further: Vec<usize> = (0..axes.len()).filter(|&axis| !matches!(axes[axis], Ue | Bs)).collect();
    further.sort_by_key(|&axis| std::cmp::Reverse(others[axis]));
    further.into_iter().zip([Time, User]).for_each(|(axis, role)| axes[axis] = role);
    axes.insert(place, Path);
    Some(axes)
}

/// The meanings of the axes that are longer than 1. The shortest are antennas.
fn by_length(lengths: &[usize]) -> Result<Vec<Axis>, &'static str> {
    let long: Vec<usize> = lengths.iter().copied().filter(|&length| length > 1).collect();
    let mut shortest_first: Vec<usize> = (0..long.len()).collect();
    shortest_first.sort_by_key(|&axis| long[axis]);
    let sorted: Vec<usize> = shortest_first.iter().map(|&axis| long[axis]).collect();
    let is_large_array = |length: usize| length <= MAX_BS_ANTENNAS && length.is_power_of_two();
    let roles: &[Axis] = match sorted[..] {
        [] | [_] => return Err("it has fewer than two axes longer than 1, so at least one end has a single antenna"),
        [ue, ..] if ue > MOST_UE_ANTENNAS => {
            return Err("no axis is as short as a UE's antennas usually are, so that end may have a single antenna, \
                        where a UE needs two");
        }
        [_, bs, ..] if bs > SURELY_ANTENNAS && !(sorted.len() > 3 && is_large_array(bs)) => {
            return Err("only one axis is short enough to be surely antennas, so one end may have a single antenna, \
                        where a UE needs two");
        }
        [_, _] => &[Ue, Bs],
        [_, _, longest] if is_usual_tone_count(longest) => &[Ue, Bs, Subcarrier],
        [_, _, _] => &[Ue, Bs, Time],
        [_, _, _, longest] if is_usual_tone_count(longest) => &[Ue, Bs, Time, Subcarrier],
        [_, _, _, _] => &[Ue, Bs, Subcarrier, Time],
        [_, _, bs, _, longest] if bs <= SURELY_ANTENNAS || is_large_array(bs) => {
            if is_usual_tone_count(longest) {
                &[Ue, User, Bs, Time, Subcarrier]
            } else {
                &[Ue, User, Bs, Subcarrier, Time]
            }
        }
        _ => return Err("its lengths fit no usual layout"),
    };
    let mut axes = vec![First; long.len()];
    for (&axis, &role) in shortest_first.iter().zip(roles) {
        axes[axis] = role;
    }
    Ok(axes)
}

/// The tone counts of Wi-Fi, and the usual FFT sizes.
fn is_usual_tone_count(length: usize) -> bool {
    [30, 48, 52, 56, 114, 234, 242].contains(&length) || (length >= 32 && length.is_power_of_two())
}

/// The largest two real arrays of one shape whose names differ only as `H_re` and `H_im` do, the real part first.
pub(super) fn parts(variables: &[Variable]) -> Option<[&Variable; 2]> {
    let real = || variables.iter().filter(|variable| variable.kind == REAL && byte_size(&variable.shape, 1) > 1);
    let by_name: HashMap<String, &Variable> = real().map(|variable| (variable.name.to_lowercase(), variable)).collect();
    let pairs = real().filter_map(|first| {
        let mut others = imaginary_names(&first.name.to_lowercase()).into_iter().filter_map(|name| by_name.get(&name));
        others.find(|second| second.shape == first.shape).map(|&second| [first, second])
    });
    pairs.rev().max_by_key(|[first, _]| byte_size(&first.shape, 1))
}

/// What the imaginary part may be called, if this is the name of a real part.
fn imaginary_names(name: &str) -> Vec<String> {
    let words = [("real", "imag"), ("real", "imaginary"), ("real", "img"), ("real", "im"), ("re", "im")];
    let mut names = Vec::new();
    for (real, imaginary) in words {
        // The word opens or closes the name, or its last part.
        for at in [name.find(real), name.rfind(real)].into_iter().flatten() {
            names.push(format!("{}{imaginary}{}", &name[..at], &name[at + real.len()..]));
        }
    }
    // A lone letter counts only at the end, as in Hr and Hi, or I and Q.
    names.extend(
        [("r", "i"), ("i", "q")].iter().filter_map(|(own, other)| Some(format!("{}{other}", name.strip_suffix(own)?))),
    );
    names
}
