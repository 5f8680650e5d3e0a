//! Reads an array of gains and one of delays as paths.

use super::listing::Variable;
use super::resolve::{Selection, resolve};
use super::response::ask_for_axes;
use super::variable::{Values, find};
use super::{delays, guess};
use crate::array::Axis::{self, Bs, First, Path, Subcarrier, Time, Ue, User};
use crate::array::{Node, odd_antennas, path_steps};
use crate::error::{Error, Result, refuse};
use crate::limits::zeroed;
use crate::options::LoadOptions;
use crate::paths::{DelayLayout, PathShape, Paths, check_count, row};

/// What may follow the delays' name, and the seconds in it.
const UNITS: [(&str, f64); 4] = [(":ns", 1e-9), (":us", 1e-6), (":µs", 1e-6), (":s", 1.0)];

/// `names` are those of the gains' axes, if they were given, and `beside` the delays that the file suggests.
pub(super) fn read(
    root: &Node,
    gains: &Values,
    names: Option<Vec<Axis>>,
    beside: Option<&Variable>,
    options: &LoadOptions,
) -> Result<Paths> {
    let subject = &gains.subject;
    if matches!(root, Node::Array(_)) {
        refuse!("paths are two arrays, and a .npy file holds one: save the gains and the delays with numpy.savez");
    }
    let Some(given) = options.delays.as_deref().or(beside.map(|delays| &*delays.name)).map(str::trim) else {
        refuse!("{subject} has a path axis, so it needs its delays: name their array with `delays`");
    };
    let unit = UNITS.iter().find_map(|&(unit, seconds)| Some((given.strip_suffix(unit)?, seconds)));
    let (name, unit_s) = unit.filter(|_| resolve(root, given).is_err()).unwrap_or((given, 1.0));
    let delays = find(root, "delays", name)?;

    let mut notes = gains.real.notes.clone();
    let names = match (names, convention(gains, &delays)) {
        (Some(names), _) => {
            if options.delays.is_none() {
                notes.push(format!("took {name:?} for the delays"));
            }
            names
        }
        (None, Some((names, tool))) => {
            notes.push(format!("read {subject} and {name:?} as {tool}"));
            names
        }
        (None, None) => {
            let guess = guess::path_axes(&gains.lengths, &delays.lengths());
            let guess = guess.filter(|names| {
                assign(names, gains).is_ok_and(|axes| delays::fit(&axes, &gains.lengths, &delays.lengths()).is_ok())
            });
            let guess = guess
                .map(|names| Axis::join(&names))
                .ok_or("with the delays beside it, it fits no usual layout of paths");
            return Err(ask_for_axes(gains, "path", guess, options));
        }
    };
    let mut paths = unsettled(gains, &delays, &names)?;
    paths.delays_s.iter_mut().for_each(|delay| *delay = (f64::from(*delay) * unit_s) as f32);
    notes.extend(odd_antennas(paths.shape.antennas, options));
    paths.notes.splice(..0, notes);
    paths.settled().map_err(|error| match error {
        Error::NeedsOptions { message, .. } if unit_s == 1.0 => {
            Error::NeedsOptions { message, suggestion: options.suggestion(None, None, Some(format!("{name}:ns"))) }
        }
        error => error,
    })
}

/// The axes, if the gains have the name and the shape that a tool gives them, and that tool's reading in words.
fn convention(gains: &Values, delays: &Selection) -> Option<(Vec<Axis>, String)> {
    let (rank, stacked) = (gains.lengths.len(), gains.real.stacked.len());
    if delays::is_called(&gains.name, "a") && (6..=7).contains(&rank) {
        let uplink = Axis::join(&[First, First, Bs, User, Ue, Path, Time][7 - rank..]);
        let mut tool =
            format!("Sionna's paths of a downlink, whose receivers are the users; for an uplink, give `axes={uplink}`");
        let drops = [Time, User, Ue, First, Bs, Path, First];
        match gains.lengths[..] {
            [batch, _, _, _, _, _, 1] if batch > 1 => {
                let uplink = Axis::join(&[Time, First, Bs, User, Ue, Path, First]);
                let tool = format!(
                    "Sionna's paths of a downlink, with the {batch} drops of its batch as the snapshots; for an uplink, \
                     give `axes={uplink}`"
                );
                return Some((drops.into(), tool));
            }
            [batch, _, _, _, _, _, _] if batch > 1 => {
                tool += &format!(
                    ". Only the first drop is played; for an instant of each, give `axes={}`",
                    Axis::join(&drops)
                );
            }
            _ => {}
        }
        return Some(([First, User, Ue, First, Bs, Path, Time][7 - rank..].into(), tool));
    }
    // Outside MATLAB, a list of snapshots has four axes too, and only shared delays tell it from QuaDRiGa's order.
    let in_order = gains.real.first().matlab || (rank == 4 && delays.lengths() == gains.lengths[2..]);
    (delays::is_called(&gains.name, "coeff") && in_order && stacked <= 1 && rank - stacked <= 4).then(|| {
        let names = &[User, Ue, Bs, Path, Time][1 - stacked..];
        (names.into(), format!("QuaDRiGa's paths of a downlink, {}; give `axes` if it is otherwise", Axis::join(names)))
    })
}

fn assign(names: &[Axis], gains: &Values) -> Result<Vec<Axis>> {
    if names.contains(&Subcarrier) {
        refuse!("paths have no subcarriers: `axes` must name a path axis, or `delays` must go");
    }
    if !names.contains(&Path) {
        refuse!("the delays need a path axis: name it in `axes`");
    }
    Axis::assign(names, &gains.lengths, gains.real.first().matlab)
}

/// The paths as the file has them. `names` are those of the gains' axes.
pub(super) fn unsettled(gains: &Values, delays: &Selection, names: &[Axis]) -> Result<Paths> {
    let (axes, delay_lengths) = (assign(names, gains)?, delays.lengths());
    check_count(Path.length(&axes, &gains.lengths))?;
    if delays.is_complex() || delay_lengths.contains(&0) {
        refuse!("the delays of {} are complex or empty: name a real array of seconds with `delays`", gains.subject);
    }
    if delays.notes != gains.real.notes {
        refuse!("the cells of {} and of its delays differ in shape or number: save them as two arrays", gains.subject);
    }
    let delay_axes = delays::fit(&axes, &gains.lengths, &delay_lengths)?;
    let mut notes = Vec::new();
    let ([time, users, antennas, ue_antennas, paths], gain_steps) = path_steps(&axes, &gains.lengths, 2, &mut notes)?;
    let (stored, delay_steps) = path_steps(&delay_axes, &delay_lengths, 1, &mut Vec::new())?;
    let shape = PathShape { time, users, antennas, ue_antennas, paths };
    let layout = DelayLayout { moving: stored[0] > 1, per_pair: stored[2] * stored[3] > 1 };
    let mut new = Paths { notes, ..Paths::empty(shape, layout)? };
    gains.read(&gain_steps, &mut new.gains)?;

    let mut read = zeroed::<f32>(stored.iter().product())?;
    delays.read(&delay_steps, &mut read, false)?;
    // The file may share its delays among the users too, or among one end's antennas only.
    let [time, users, antennas, ue_antennas, _] = shape.delay_lengths(layout);
    let rows = PathShape { time, users, antennas, ue_antennas, paths }.links();
    for (link, out) in rows.zip(new.delays_s.chunks_exact_mut(paths)) {
        out.copy_from_slice(&read[row(stored, link)..][..paths]);
    }
    Ok(new)
}
