//! Powers of two from 256 to 4096 on AVX-512, which RustFFT does not use.
//!
//! The first pass takes 16-point transforms and transposes them, so that each lane then holds a sequence of its own.
//! Two or three more passes transform all sixteen sequences at once and leave the bins in order. Real and imaginary
//! parts stay in separate vectors throughout, so nothing else is shuffled.
//!
//! Stores are the scarcest resource, so no step holds more than eight values, which is half of the registers. The first
//! pass therefore makes its even and its odd bins apart, and the second begins with the last step of the transposition.

mod vector;

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use vector::{Avx512, HALF, LANES, Vector};

#[derive(Clone)]
pub(super) struct Plan {
    processor: Avx512,
    /// The inverse is the forward transform with the real and imaginary parts exchanged, before and after.
    inverse: bool,
    /// What follows the first pass, as `[sixteen columns][even or odd][bin]`.
    first_twiddles: Vec<Vector>,
    /// The roots of unity of a lane's sequence.
    roots: Vec<Complex32>,
    work: Vec<Vector>,
}

impl Plan {
    /// `None` for another size or processor.
    pub fn new(size: usize, inverse: bool) -> Option<Self> {
        let processor = Avx512::detect().filter(|_| size.is_power_of_two() && (256..=4096).contains(&size))?;
        let root = |power: usize| {
            let Complex64 { re, im } = Complex64::cis(-TAU * power as f64 / size as f64);
            Complex32::new(re as f32, im as f32)
        };
        let columns = size / LANES;
        let first = |at: usize| {
            let (group, bin) = (at / LANES, 2 * (at % HALF) + at / HALF % 2);
            let half = |start: usize| std::array::from_fn(|column| root((start + HALF * group + column) * bin));
            processor.load(&half(0), &half(columns / 2)).split(false)
        };
        let first_twiddles: Vec<_> = (0..columns).map(first).collect();
        let roots = (0..columns).map(|power| root(LANES * power)).collect();
        Some(Self { processor, inverse, work: first_twiddles.clone(), first_twiddles, roots })
    }

    /// Takes the input of a transform.
    pub fn read(&mut self, input: &[Complex32]) {
        assert_eq!(input.len(), LANES * self.work.len(), "the planned size");
        let input = input.as_chunks().0;
        match self.work.len() {
            16 => self.first_pass::<16>(input),
            32 => self.first_pass::<32>(input),
            64 => self.first_pass::<64>(input),
            128 => self.first_pass::<128>(input),
            _ => self.first_pass::<256>(input),
        }
    }

    /// Finishes the transform that [`read`](Self::read) began.
    pub fn write(&mut self, output: &mut [Complex32]) {
        assert_eq!(output.len(), LANES * self.work.len(), "the planned size");
        let output = output.as_chunks_mut().0;
        match self.work.len() {
            16 => self.later_passes::<4, 1, 4>(output),
            32 => self.later_passes::<4, 1, 8>(output),
            64 => self.later_passes::<8, 1, 8>(output),
            128 => self.later_passes::<4, 4, 8>(output),
            _ => self.later_passes::<4, 8, 8>(output),
        }
    }

    fn first_pass<const COLUMNS: usize>(&mut self, input: &[[Complex32; HALF]]) {
        self.processor.run(
            #[inline(always)]
            move || {
                let (work, twiddles) = (&mut self.work[..COLUMNS], &self.first_twiddles[..COLUMNS]);
                let (input, (even, odd)) =
                    (&input[..2 * COLUMNS], work.as_chunks_mut().0.split_at_mut(COLUMNS / LANES));
                let (processor, inverse, twiddles) = (self.processor, self.inverse, twiddles.as_chunks().0);
                for group in 0..COLUMNS / LANES {
                    let columns = (processor, &input[group..], COLUMNS / LANES);
                    eight_bins::<0>(columns, inverse, &twiddles[2 * group], &mut even[group]);
                    eight_bins::<1>(columns, inverse, &twiddles[2 * group + 1], &mut odd[group]);
                }
            },
        );
    }

    /// Passes of A, B and C points, where B may be 1.
    fn later_passes<const A: usize, const B: usize, const C: usize>(&mut self, output: &mut [[Complex32; LANES]]) {
        self.processor.run(
            #[inline(always)]
            move || {
                let (inverse, len) = (self.inverse, A * B * C);
                let (work, roots, output) = (&mut self.work[..len], &self.roots[..len], &mut output[..len]);
                pass::<A>(work, roots, true);
                if B > 1 {
                    for row in work.chunks_exact_mut(B * C) {
                        pass::<B>(row, roots, false);
                    }
                }
                for (row, &values) in work.as_chunks::<C>().0.iter().enumerate() {
                    let mut values = values;
                    butterfly(&mut values);
                    for (bin, value) in values.iter().enumerate() {
                        value.store(&mut output[row / B + A * (row % B) + A * B * bin], inverse);
                    }
                    keep_steps_apart();
                }
            },
        );
    }
}

/// The even or the odd bins of sixteen columns: eight from each half of the sixteen rows, whose halves are `step` apart.
#[inline(always)]
fn eight_bins<const PARITY: usize>(
    (processor, input, step): (Avx512, &[[Complex32; HALF]], usize),
    inverse: bool,
    twiddles: &[Vector; HALF],
    out: &mut [Vector; HALF],
) {
    let mut values = [twiddles[0]; HALF];
    for (row, value) in values.iter_mut().enumerate() {
        let upper = processor.load(&input[2 * row * step], &input[(2 * row + 1) * step]);
        let lower = processor.load(&input[(2 * row + LANES) * step], &input[(2 * row + LANES + 1) * step]);
        *value =
            if PARITY == 0 { (upper + lower).split(inverse) } else { sixteenths((upper - lower).split(inverse), row) };
    }
    butterfly(&mut values);
    for bin in 1 - PARITY..HALF {
        values[bin] = values[bin] * twiddles[bin];
    }
    Vector::transpose(&values, out);
    keep_steps_apart();
}

/// Transforms the columns of `work`, which has `ROWS` rows, and turns them for the next pass.
#[inline(always)]
fn pass<const ROWS: usize>(work: &mut [Vector], roots: &[Complex32], ends_transposition: bool) {
    let (columns, step) = (work.len() / ROWS, roots.len() / work.len());
    for column in 0..columns {
        let mut values = [work[column]; ROWS];
        for row in 1..ROWS {
            values[row] = work[row * columns + column];
        }
        if ends_transposition {
            for row in 0..ROWS / 2 {
                (values[row], values[row + ROWS / 2]) = values[row].join(values[row + ROWS / 2]);
            }
        }
        butterfly(&mut values);
        work[column] = values[0];
        for bin in 1..ROWS {
            work[bin * columns + column] = values[bin] * roots[step * column * bin];
        }
        keep_steps_apart();
    }
}

/// Stops the compiler from mixing two steps, which would not fit the registers. It emits no instruction.
#[inline(always)]
fn keep_steps_apart() {
    std::hint::black_box(());
}

/// A transform of 4 or 8 points in each lane.
#[inline(always)]
fn butterfly<const N: usize>(values: &mut [Vector; N]) {
    match &mut values[..] {
        [a, b, c, d] => [*a, *b, *c, *d] = four(*a, *b, *c, *d),
        x => {
            let (even, odd) = (four(x[0], x[2], x[4], x[6]), four(x[1], x[3], x[5], x[7]));
            // An eighth of a circle is 1 - i and a real factor, which comes free with the sum.
            let (first, third) = (odd[1] + odd[1].quarter(), odd[3].quarter() - odd[3]);
            (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (x[1], x[5]) = (first.mul_add(FRAC_1_SQRT_2, even[1]), first.mul_add(-FRAC_1_SQRT_2, even[1]));
            (x[2], x[6]) = (even[2] + odd[2].quarter(), even[2] - odd[2].quarter());
            (x[3], x[7]) = (third.mul_add(FRAC_1_SQRT_2, even[3]), third.mul_add(-FRAC_1_SQRT_2, even[3]));
        }
    }
}

#[inline(always)]
fn four(a: Vector, b: Vector, c: Vector, d: Vector) -> [Vector; 4] {
    let (sums, differences) = ((a + c, b + d), (a - c, (b - d).quarter()));
    [sums.0 + sums.1, differences.0 + differences.1, sums.0 - sums.1, differences.0 - differences.1]
}

/// Turns back by up to seven sixteenths of a circle.
#[inline(always)]
fn sixteenths(value: Vector, count: usize) -> Vector {
    const COSINES: [f32; 4] = [1.0, 0.923_879_5, FRAC_1_SQRT_2, 0.382_683_43];
    let turned = if count.is_multiple_of(4) {
        value
    } else {
        value * Complex32::new(COSINES[count % 4], -COSINES[4 - count % 4])
    };
    if count < 4 { turned } else { turned.quarter() }
}
