//! Powers of two from 256 to 4096 on AVX-512, which RustFFT does not use.
//!
//! A size is 16 A B. The first pass takes 16-point transforms and transposes them, so that each lane then holds a
//! sequence of its own. Two more passes, of A and of B points, transform all sixteen sequences at once and leave the bins
//! in order. Real and imaginary parts stay in separate vectors throughout, so nothing else is shuffled.

mod vector;

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use vector::{Avx512, LANES, Vector};

#[derive(Clone)]
pub(super) struct Plan {
    processor: Avx512,
    /// The inverse is the forward transform with the real and imaginary parts exchanged, before and after.
    inverse: bool,
    /// What follows the first pass, as `[sixteen columns][bin]`, and the second, as `[column][bin]`.
    first_twiddles: Vec<Vector>,
    second_twiddles: Vec<Complex32>,
    work: Vec<Vector>,
}

impl Plan {
    /// `None` for another size or processor.
    pub fn new(size: usize, inverse: bool) -> Option<Self> {
        let processor = Avx512::detect()?;
        let a = match size {
            256 => 4,
            512 | 1024 => 8,
            2048 | 4096 => 16,
            _ => return None,
        };
        let root = |power: usize| {
            let Complex64 { re, im } = Complex64::cis(-TAU * power as f64 / size as f64);
            Complex32::new(re as f32, im as f32)
        };
        let first = |at: usize| std::array::from_fn(|lane| root((at / LANES * LANES + lane) * (at % LANES)));
        let first_twiddles: Vec<_> = (0..size / LANES).map(|at| processor.load(&first(at), false)).collect();
        let second_twiddles = (0..size / LANES).map(|at| root(LANES * (at / a) * (at % a))).collect();
        Some(Self { processor, inverse, work: first_twiddles.clone(), first_twiddles, second_twiddles })
    }

    /// Takes the input of a transform.
    pub fn read(&mut self, input: &[Complex32]) {
        assert_eq!(input.len(), LANES * self.work.len(), "the planned size");
        self.processor.run(
            #[inline(always)]
            || self.first_pass(input.as_chunks().0),
        );
    }

    /// Finishes the transform that [`read`](Self::read) began.
    pub fn write(&mut self, output: &mut [Complex32]) {
        assert_eq!(output.len(), LANES * self.work.len(), "the planned size");
        let output = output.as_chunks_mut().0;
        self.processor.run(
            #[inline(always)]
            || match output.len() {
                16 => self.later_passes::<4, 4>(output),
                32 => self.later_passes::<8, 4>(output),
                64 => self.later_passes::<8, 8>(output),
                128 => self.later_passes::<16, 8>(output),
                _ => self.later_passes::<16, 16>(output),
            },
        );
    }

    #[inline(always)]
    fn first_pass(&mut self, input: &[[Complex32; LANES]]) {
        let groups = self.work.as_chunks_mut::<LANES>().0.iter_mut().zip(self.first_twiddles.as_chunks::<LANES>().0);
        for (group, (work, twiddles)) in groups.enumerate() {
            let mut values = [twiddles[0]; LANES];
            for (row, value) in values.iter_mut().enumerate() {
                *value = self.processor.load(&input[row * (input.len() / LANES) + group], self.inverse);
            }
            butterfly(&mut values);
            for bin in 1..LANES {
                values[bin] = values[bin] * twiddles[bin];
            }
            Vector::transpose(&values, work);
        }
    }

    #[inline(always)]
    fn later_passes<const A: usize, const B: usize>(&mut self, output: &mut [[Complex32; LANES]]) {
        let (rows, output) = (&mut self.work.as_chunks_mut::<B>().0[..A], &mut output[..A * B]);
        for (column, twiddles) in self.second_twiddles.as_chunks::<A>().0[..B].iter().enumerate() {
            let mut values = [rows[0][column]; A];
            for row in 1..A {
                values[row] = rows[row][column];
            }
            butterfly(&mut values);
            rows[0][column] = values[0];
            for bin in 1..A {
                rows[bin][column] = values[bin] * twiddles[bin];
            }
        }
        for (row, &values) in rows.iter().enumerate() {
            let mut values = values;
            butterfly(&mut values);
            for (bin, value) in values.iter().enumerate() {
                value.store(&mut output[row + A * bin], self.inverse);
            }
        }
    }
}

/// A transform of 4, 8 or 16 points in each lane.
#[inline(always)]
fn butterfly<const N: usize>(values: &mut [Vector; N]) {
    match &mut values[..] {
        [a, b, c, d] => [*a, *b, *c, *d] = four(*a, *b, *c, *d),
        x if N == 8 => {
            let (even, odd) = (four(x[0], x[2], x[4], x[6]), four(x[1], x[3], x[5], x[7]));
            let odd = [odd[0], eighth(odd[1]), odd[2].quarter(), eighth(odd[3]).quarter()];
            for bin in 0..4 {
                (x[bin], x[bin + 4]) = (even[bin] + odd[bin], even[bin] - odd[bin]);
            }
        }
        x => {
            const SIXTEENTH: Complex32 = Complex32::new(0.923_879_5, -0.382_683_43);
            const THREE_SIXTEENTHS: Complex32 = Complex32::new(-SIXTEENTH.im, -SIXTEENTH.re);
            let (a, b) = (four(x[0], x[4], x[8], x[12]), four(x[1], x[5], x[9], x[13]));
            let (c, d) = (four(x[2], x[6], x[10], x[14]), four(x[3], x[7], x[11], x[15]));
            [x[0], x[4], x[8], x[12]] = four(a[0], b[0], c[0], d[0]);
            [x[1], x[5], x[9], x[13]] = four(a[1], b[1] * SIXTEENTH, eighth(c[1]), d[1] * THREE_SIXTEENTHS);
            [x[2], x[6], x[10], x[14]] = four(a[2], eighth(b[2]), c[2].quarter(), eighth(d[2]).quarter());
            [x[3], x[7], x[11], x[15]] = four(a[3], b[3] * THREE_SIXTEENTHS, eighth(c[3]).quarter(), d[3] * -SIXTEENTH);
        }
    }
}

#[inline(always)]
fn four(a: Vector, b: Vector, c: Vector, d: Vector) -> [Vector; 4] {
    let (sums, differences) = ((a + c, b + d), (a - c, (b - d).quarter()));
    [sums.0 + sums.1, differences.0 + differences.1, sums.0 - sums.1, differences.0 - differences.1]
}

/// Turns back by an eighth of a circle.
#[inline(always)]
fn eighth(value: Vector) -> Vector {
    value * Complex32::new(FRAC_1_SQRT_2, -FRAC_1_SQRT_2)
}
