//! Puts values, which arrive in the file's order, straight into their place in the trace. No second copy is made.

use std::io::Read;

use num_complex::Complex32;

use super::{Axis, Element};
use crate::error::{Result, refuse};
use crate::limits::{MAX_BS_ANTENNAS, zeroed};
use crate::trace::{Shape, Trace};

/// Values are decoded this many bytes at a time, so that they are still in the cache when they are placed.
const BLOCK_BYTES: usize = 1 << 16;

/// Where the indices of one axis lead, in floats. Indices count in pairs, since pairs of antennas can become users.
#[derive(Clone, Copy)]
struct Step {
    length: usize,
    /// Later indices are left out.
    kept: usize,
    within_pair: usize,
    between_pairs: usize,
}

impl Step {
    fn even(length: usize, kept: usize, stride: usize) -> Self {
        Self { length, kept, within_pair: stride, between_pairs: 2 * stride }
    }

    fn offset(&self, index: usize) -> Option<usize> {
        (index < self.kept).then(|| index / 2 * self.between_pairs + index % 2 * self.within_pair)
    }

    /// Whether every index is kept, and all are equally far apart.
    fn is_plain(&self) -> bool {
        self.kept == self.length && self.between_pairs == 2 * self.within_pair
    }

    /// One step in place of two, if `slower` carries on where this one ends.
    fn merged(&self, slower: &Self) -> Option<Self> {
        let length = self.length * slower.length;
        (self.is_plain() && slower.is_plain() && slower.within_pair == self.length * self.within_pair)
            .then(|| Self::even(length, length, self.within_pair))
    }
}

/// A trace that is being filled from an array with other axes.
pub(crate) struct Placement {
    trace: Trace,
    steps: Vec<Step>,
}

impl Placement {
    /// `lengths` holds no zero, and its product has been checked against the size limit.
    pub(crate) fn new(axes: &[Axis], lengths: &[usize], mut notes: Vec<String>) -> Result<Self> {
        let length_of = |wanted| axes.iter().position(|&axis| axis == wanted).map_or(1, |place| lengths[place]);
        let (users, paired) = form_users(length_of(Axis::User), length_of(Axis::Ue), &mut notes)?;
        let (time, subcarriers) = (length_of(Axis::Time), length_of(Axis::Subcarrier));
        let shape = Shape { time, subcarriers, users, antennas: length_of(Axis::Bs) };
        match shape.antennas {
            1 => notes.push("the base station has one antenna, so it can serve one user at most".into()),
            2..=MAX_BS_ANTENNAS => {}
            many => notes.push(format!(
                "{many} base-station antennas are more than the {MAX_BS_ANTENNAS} that a cell can have: check the axes"
            )),
        }
        let (user_stride, matrix_stride) = (4 * shape.antennas, 2 * shape.matrix_len());
        let mut steps = Vec::new();
        for (place, (&axis, &length)) in axes.iter().zip(lengths).enumerate() {
            steps.push(match axis {
                _ if Some(axis) == paired => {
                    Step { length, kept: 2 * users, within_pair: 2, between_pairs: user_stride }
                }
                Axis::Time => Step::even(length, length, subcarriers * matrix_stride),
                Axis::Subcarrier => Step::even(length, length, matrix_stride),
                Axis::User => Step::even(length, length, user_stride),
                Axis::Bs => Step::even(length, length, 4),
                Axis::Ue => Step::even(length, 2, 2),
                Axis::ReIm if length == 2 => Step::even(2, 2, 1),
                Axis::ReIm => refuse!("the reim axis must have length 2, but in {lengths:?} it has {length}"),
                Axis::First => {
                    if length > 1 {
                        notes.push(format!("took the first of the {length} entries of axis {}", place + 1));
                    }
                    Step::even(length, 1, 0)
                }
            });
        }
        Ok(Self { trace: Trace { shape, coefficients: zeroed(shape.matrices() * shape.matrix_len())?, notes }, steps })
    }

    /// A sink for array number `index` of those that are stacked along the first `stacked` axes.
    pub(crate) fn sink(&mut self, stacked: usize, mut index: usize, column_major: bool) -> Sink<'_> {
        let (outer, own) = self.steps.split_at(stacked);
        let mut origin = Some(0);
        for step in outer.iter().rev() {
            origin = origin.zip(step.offset(index % step.length)).map(|(origin, offset)| origin + offset);
            index /= step.length;
        }
        let mut steps: Vec<Step> = own.iter().copied().filter(|step| step.length > 1).collect();
        if !column_major {
            steps.reverse();
        }
        steps.dedup_by(|slower, faster| faster.merged(slower).map(|both| *faster = both).is_some());
        if steps.is_empty() {
            steps.push(Step::even(1, 1, 0));
        }
        let floats = bytemuck::cast_slice_mut(&mut self.trace.coefficients);
        Sink { floats, origin, indices: vec![0; steps.len()], steps }
    }

    /// The trace, which has yet to be cleaned of non-finite values.
    pub(crate) fn finish(self) -> Trace {
        self.trace
    }
}

/// The number of two-antenna users, and the axis whose neighbours are paired to make them.
fn form_users(users: usize, antennas: usize, notes: &mut Vec<String>) -> Result<(usize, Option<Axis>)> {
    let (axis, count, what) = match (users, antennas) {
        (1, 1) => {
            refuse!("a UE needs two antennas, but there is one user with one: the ue axis is absent or of length 1")
        }
        (_, 2) => return Ok((users, None)),
        (1, _) => (Axis::Ue, antennas, "UE antennas"),
        (_, 1) => (Axis::User, users, "one-antenna users"),
        _ => {
            notes.push(format!("took the first 2 of each user's {antennas} antennas"));
            return Ok((users, None));
        }
    };
    let made = if count < 4 { "one user".to_owned() } else { format!("{} users", count / 2) };
    let rest = if count % 2 == 1 { ", and dropped the last" } else { "" };
    notes.push(format!("paired neighbours among the {count} {what} into {made} with two antennas{rest}"));
    Ok((count / 2, Some(axis)))
}

/// Takes one array's values in storage order.
pub(crate) struct Sink<'a> {
    floats: &'a mut [f32],
    /// None if the whole array is left out.
    origin: Option<usize>,
    /// The fastest axis first.
    steps: Vec<Step>,
    /// The place of the next value.
    indices: Vec<usize>,
}

impl Sink<'_> {
    /// The number of values in the array.
    pub(crate) fn count(&self) -> usize {
        self.steps.iter().map(|step| step.length).product()
    }

    /// Takes the real values that follow as the array's imaginary parts.
    pub(crate) fn switch_to_imaginary(&mut self) {
        self.origin = self.origin.map(|origin| origin | 1);
    }

    /// Reads all of the array's values.
    pub(crate) fn read(&mut self, element: &Element, reader: &mut impl Read) -> Result<()> {
        match (self.origin, &self.steps[..]) {
            // Our own layout, which needs neither decoding nor placing.
            (Some(origin), [step]) if element.is_native() && step.is_plain() && step.within_pair == 2 => {
                Ok(reader.read_exact(bytemuck::cast_slice_mut(&mut self.floats[origin..][..2 * step.length]))?)
            }
            _ => self.read_some(element, reader, self.count()),
        }
    }

    /// Reads the next `count` values.
    pub(crate) fn read_some(&mut self, element: &Element, reader: &mut impl Read, mut count: usize) -> Result<()> {
        let per_block = BLOCK_BYTES.div_ceil(element.bytes).min(count);
        let mut block = zeroed::<u8>(per_block * element.bytes)?;
        let mut parts = [Vec::new(), Vec::new()];
        while count > 0 {
            let taken = per_block.min(count);
            let block = &mut block[..taken * element.bytes];
            reader.read_exact(block)?;
            element.decode(block, &mut parts);
            let [real, imaginary] = &parts;
            if element.is_complex() {
                self.place(taken, |value, out| out[..2].copy_from_slice(&[real[value], imaginary[value]]));
            } else {
                self.place(taken, |value, out| out[0] = real[value]);
            }
            count -= taken;
        }
        Ok(())
    }

    /// Takes the next value.
    pub(crate) fn push(&mut self, value: Complex32) {
        self.place(1, |_, out| out[..2].copy_from_slice(&[value.re, value.im]));
    }

    /// Calls `write` with the number of each of the next `count` values that is kept, and the floats from its place on.
    fn place(&mut self, count: usize, write: impl Fn(usize, &mut [f32])) {
        let Some(origin) = self.origin else { return };
        let fastest = self.steps[0];
        let mut done = 0;
        while done < count {
            let first = self.indices[0];
            let run = (fastest.length - first).min(count - done);
            let mut slower = self.steps.iter().zip(&self.indices).skip(1);
            if let Some(base) = slower.try_fold(origin, |base, (step, &index)| Some(base + step.offset(index)?)) {
                for value in 0..run {
                    let Some(offset) = fastest.offset(first + value) else { break };
                    write(done + value, &mut self.floats[base + offset..]);
                }
            }
            done += run;
            let mut carry = run;
            for (index, step) in self.indices.iter_mut().zip(&self.steps) {
                *index += carry;
                if *index < step.length {
                    break;
                }
                (*index, carry) = (0, 1);
            }
        }
    }
}
