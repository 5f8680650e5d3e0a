//! Where each axis of a file's array leads in a trace.

use super::axes::{Axis, PATH_AXES};
use super::sink::Step;
use crate::error::{Result, refuse};
use crate::limits::{MAX_BS_ANTENNAS, zeroed};
use crate::options::LoadOptions;
use crate::pairing::{Pairing, form_users};
use crate::trace::{Shape, Trace};

/// A trace of zeros, and the steps by which an array fills it. `lengths` holds no zero, and its product has been
/// checked against the size limit.
pub(crate) fn empty_trace(
    axes: &[Axis],
    lengths: &[usize],
    mut notes: Vec<String>,
    options: &LoadOptions,
) -> Result<(Trace, Vec<Step>)> {
    let length_of = |wanted: Axis| wanted.length(axes, lengths);
    let (users, pairing) = match (length_of(Axis::User), length_of(Axis::Ue)) {
        (users, _) if options.for_radios => (users, Pairing::Own),
        (users, antennas) => form_users(users, antennas, &mut notes)?,
    };
    let (time, subcarriers) = (length_of(Axis::Time), length_of(Axis::Subcarrier));
    let shape = Shape { time, subcarriers, users, antennas: length_of(Axis::Bs) };
    notes.extend(odd_antennas(shape.antennas, options));
    let (user_stride, matrix_stride) = (4 * shape.antennas, 2 * shape.matrix_len());
    let steps = steps(axes, lengths, &mut notes, |axis, length| match (axis, pairing) {
        (Axis::Ue, Pairing::Antennas) | (Axis::User, Pairing::Users) => Step::paired(length, users, 2, user_stride),
        (Axis::Time, _) => Step::even(length, length, subcarriers * matrix_stride),
        (Axis::Subcarrier, _) => Step::even(length, length, matrix_stride),
        (Axis::User, _) => Step::even(length, length, user_stride),
        (Axis::Bs, _) => Step::even(length, length, 4),
        _ => Step::even(length, length.min(2), 2),
    })?;
    Ok((Trace { shape, coefficients: zeroed(shape.matrices() * shape.matrix_len())?, notes }, steps))
}

/// An array's lengths in the order of a trace of paths, and the steps by which it fills that, at `floats` a value.
pub(crate) fn path_steps(
    axes: &[Axis],
    lengths: &[usize],
    floats: usize,
    notes: &mut Vec<String>,
) -> Result<([usize; 5], Vec<Step>)> {
    let ordered = PATH_AXES.map(|axis| axis.length(axes, lengths));
    let steps = steps(axes, lengths, notes, |axis, length| {
        let faster = PATH_AXES.iter().zip(ordered).rev().take_while(|(other, _)| **other != axis);
        Step::even(length, length, faster.fold(floats, |stride, (_, length)| stride * length))
    })?;
    Ok((ordered, steps))
}

/// A remark on a number of base-station antennas that is probably not what was meant.
pub(crate) fn odd_antennas(antennas: usize, options: &LoadOptions) -> Option<String> {
    match antennas {
        1 if options.for_radios => None,
        1 => Some("the base station has one antenna, so it can serve one user at most".into()),
        2..=MAX_BS_ANTENNAS => None,
        _ => Some(format!(
            "{antennas} base-station antennas are more than the {MAX_BS_ANTENNAS} that a cell can have: check the axes"
        )),
    }
}

/// A step for each axis. `step` gives those of the axes that are kept.
fn steps(
    axes: &[Axis],
    lengths: &[usize],
    notes: &mut Vec<String>,
    step: impl Fn(Axis, usize) -> Step,
) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for (place, (&axis, &length)) in axes.iter().zip(lengths).enumerate() {
        steps.push(match axis {
            Axis::ReIm if length == 2 => Step::even(2, 2, 1),
            Axis::ReIm => refuse!("the reim axis must have length 2, but in {lengths:?} it has {length}"),
            Axis::First => {
                if length > 1 {
                    notes.push(format!("took the first of the {length} entries of axis {}", place + 1));
                }
                Step::even(length, 1, 0)
            }
            _ => step(axis, length),
        });
    }
    Ok(steps)
}
