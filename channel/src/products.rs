//! The matrix product in each bin of several blocks' spectra, in tiles that fill the registers.

use blindlink_modem::simd::level;
use blindlink_modem::{LANES, vectorized};
use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

use crate::kernels::{WIDTH, alternating, swap_parts, vectors, vectors_mut};

type Vector = [f32; LANES];

/// The outputs that are worked out together. Their gains lie side by side, as `[vector of bins][input][output]`.
pub(crate) fn group_size(outputs: usize) -> usize {
    1 << outputs.trailing_zeros().min(2)
}

/// Puts one link's gains, which are whole vectors, among those of its group.
pub(crate) fn place_gains(gains: &[Complex32], link: usize, group: &mut [Complex32]) {
    let links = group.len() / gains.len();
    vectors_mut(group)[link..].iter_mut().step_by(links).zip(vectors(gains)).for_each(|(to, from)| *to = *from);
}

/// The shape of a product. Spectra are `[antenna][block]`, each `stride` samples after the last.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a> {
    /// The number of each input that has spectra, and how many there are in all.
    pub active: &'a [usize],
    pub inputs: usize,
    /// A [`group_size`].
    pub outputs: usize,
    pub blocks: usize,
    pub stride: usize,
}

impl Product<'_> {
    /// Sets the bins of `heard` that a group's `gains` cover.
    pub fn multiply(self, gains: &[Complex32], sent: &[Complex32], heard: &mut [Complex32]) {
        let (gains, sent, heard) = (vectors(gains), vectors(sent), vectors_mut(heard));
        vectorized!(level(), simd => match self.outputs {
            4 if has_wide_registers(simd) => self.by_tiles::<_, 4, 2>(simd, gains, sent, heard),
            2 if has_wide_registers(simd) => self.by_tiles::<_, 2, 2>(simd, gains, sent, heard),
            2 | 4 => self.by_tiles::<_, 2, 1>(simd, gains, sent, heard),
            _ => self.by_tiles::<_, 1, 2>(simd, gains, sent, heard),
        });
    }

    /// The gains pass through the cache once for all the blocks, and in the order in which they lie.
    #[inline(always)]
    fn by_tiles<S: Simd, const OUTPUTS: usize, const BLOCKS: usize>(
        self,
        simd: S,
        gains: &[Vector],
        sent: &[Vector],
        heard: &mut [Vector],
    ) {
        for (bin, gains) in gains.chunks_exact(self.inputs * self.outputs).enumerate() {
            for output in (0..self.outputs).step_by(OUTPUTS) {
                let (gains, mut block) = (&gains[output..], 0);
                while block < self.blocks {
                    let first = block * self.stride / WIDTH + bin;
                    let (sent, heard) =
                        (&sent[first..], &mut heard[output * self.blocks * self.stride / WIDTH + first..]);
                    if block + BLOCKS <= self.blocks {
                        self.tile::<S, OUTPUTS, BLOCKS>(simd, gains, sent, heard);
                        block += BLOCKS;
                    } else {
                        self.tile::<S, OUTPUTS, 1>(simd, gains, sent, heard);
                        block += 1;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn tile<S: Simd, const OUTPUTS: usize, const BLOCKS: usize>(
        self,
        simd: S,
        gains: &[Vector],
        sent: &[Vector],
        heard: &mut [Vector],
    ) {
        let (zero, stride) = (f32x16::splat(simd, 0.0), self.stride / WIDTH);
        // With I and Q interleaved, these sum (ac, bd) and (bc, ad) for samples a + ib and gains c + id.
        let (mut straight, mut crossed) = ([[zero; BLOCKS]; OUTPUTS], [[zero; BLOCKS]; OUTPUTS]);
        for (place, input) in self.active.iter().enumerate() {
            let gains = &gains[input * self.outputs..][..OUTPUTS];
            for block in 0..BLOCKS {
                let samples = f32x16::load_array_ref(simd, &sent[(place * self.blocks + block) * stride]);
                for output in 0..OUTPUTS {
                    let gain = f32x16::load_array_ref(simd, &gains[output]);
                    straight[output][block] = samples.mul_add(gain, straight[output][block]);
                    crossed[output][block] = swap_parts(samples).mul_add(gain, crossed[output][block]);
                }
            }
        }
        let (real, signs) = (alternating(simd, 1.0, 0.0).simd_gt(0.0), alternating(simd, -1.0, 1.0));
        for output in 0..OUTPUTS {
            for block in 0..BLOCKS {
                let (straight, crossed) = (straight[output][block], crossed[output][block]);
                let sum = swap_parts(real.select(crossed, straight)).mul_add(signs, real.select(straight, crossed));
                sum.store_array(&mut heard[(output * self.blocks + block) * stride]);
            }
        }
    }
}

/// Whether there is room for sixteen sums.
#[inline(always)]
fn has_wide_registers<S: Simd>(_: S) -> bool {
    S::f32s::LEN == LANES
}
