//! Puts values, which arrive in the file's order, straight into their place in the trace. No second copy is made.

use std::io::Read;

use num_complex::Complex32;

use super::element::Element;
use crate::error::Result;
use crate::limits::zeroed;

/// Values are decoded this many bytes at a time, so that they are still in the cache when they are placed.
const BLOCK_BYTES: usize = 1 << 16;

/// Where the indices of one axis lead, in floats. Indices count in pairs, since pairs of antennas can become users.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    length: usize,
    /// Later indices are left out.
    kept: usize,
    within_pair: usize,
    between_pairs: usize,
}

impl Step {
    pub(crate) fn even(length: usize, kept: usize, stride: usize) -> Self {
        Self { length, kept, within_pair: stride, between_pairs: 2 * stride }
    }

    /// Neighbours are `within_pair` apart, and the first `pairs` of them are kept.
    pub(super) fn paired(length: usize, pairs: usize, within_pair: usize, between_pairs: usize) -> Self {
        Self { length, kept: 2 * pairs, within_pair, between_pairs }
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

impl<'a> Sink<'a> {
    /// A sink for array number `index` of those that are stacked along the first `stacked` of `steps`.
    pub(crate) fn new(
        floats: &'a mut [f32],
        steps: &[Step],
        stacked: usize,
        mut index: usize,
        column_major: bool,
    ) -> Self {
        let (outer, own) = steps.split_at(stacked);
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
        Self { floats, origin, indices: vec![0; steps.len()], steps }
    }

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

    /// Takes the next value of a real array.
    pub(crate) fn push_real(&mut self, value: f32) {
        self.place(1, |_, out| out[0] = value);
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
