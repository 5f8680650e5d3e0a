//! Arithmetic on runs of complex samples, with I and Q interleaved as they travel.

use blindlink_modem::simd::level;
use blindlink_modem::{LANES, Tile, vectorized};
use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{f32x16, prelude::*, u64x8};
use num_complex::Complex32;

/// Complex samples in a vector.
pub(crate) const WIDTH: usize = LANES / 2;
/// Samples in a tile of blocks.
pub(crate) const TILE_SAMPLES: usize = 2 * LANES;
/// The inputs that [`add_products`] takes at once: their gains then fill half of AVX2's registers.
const BATCH: usize = 4;

/// Samples that start on a cache line, so that no vector straddles two.
#[derive(Default)]
pub(crate) struct Aligned {
    tiles: Vec<Tile>,
    len: usize,
}

impl Aligned {
    /// Changes the length, keeping the allocation. The samples are then unspecified.
    pub fn resize(&mut self, len: usize) -> &mut [Complex32] {
        self.tiles.resize(self.tiles.len().max(len.div_ceil(TILE_SAMPLES)), Tile::default());
        self.len = len;
        &mut cast_slice_mut(&mut self.tiles)[..len]
    }

    pub fn samples(&self) -> &[Complex32] {
        &cast_slice(&self.tiles)[..self.len]
    }
}

/// Adds the sum of gain × samples over `terms` to `out`.
#[inline(always)]
pub(crate) fn add_products<'a, S: Simd>(
    simd: S,
    mut terms: impl Iterator<Item = (Complex32, &'a [Complex32])>,
    out: &mut [Complex32],
) {
    while let Some(first) = terms.next() {
        let mut batch = [first; BATCH];
        for term in &mut batch[1..] {
            *term = terms.next().unwrap_or((Complex32::ZERO, first.1));
        }
        add_batch(simd, batch, out);
    }
}

#[inline(always)]
fn add_batch<S: Simd>(simd: S, batch: [(Complex32, &[Complex32]); BATCH], out: &mut [Complex32]) {
    let whole = out.len() / WIDTH * WIDTH;
    let (sums, rest) = out.split_at_mut(whole);
    let sums = vectors_mut(sums);
    let mut inputs = [&[][..]; BATCH];
    for term in 0..BATCH {
        inputs[term] = &vectors(batch[term].1)[..sums.len()];
    }
    let times_j = alternating(simd, -1.0, 1.0);
    for (at, sum) in sums.iter_mut().enumerate() {
        let (mut by_re, mut by_im) = (f32x16::load_array_ref(simd, sum), f32x16::splat(simd, 0.0));
        for term in 0..BATCH {
            let samples = f32x16::load_array_ref(simd, &inputs[term][at]);
            by_re = samples.mul_add(batch[term].0.re, by_re);
            by_im = samples.mul_add(batch[term].0.im, by_im);
        }
        swap_parts(by_im).mul_add(times_j, by_re).store_array(sum);
    }
    for (at, sum) in rest.iter_mut().enumerate() {
        for (gain, samples) in batch {
            *sum += gain * samples[whole + at];
        }
    }
}

/// A real weight that changes linearly from sample to sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ramp {
    pub first: f32,
    pub slope: f32,
}

impl Ramp {
    pub const ONE: Self = Self { first: 1.0, slope: 0.0 };

    /// The same weight, so many samples on.
    pub fn after(self, samples: usize) -> Self {
        Self { first: self.first + self.slope * samples as f32, ..self }
    }

    /// Adds the weighted `samples` to `out`.
    pub fn add(self, samples: &[Complex32], out: &mut [Complex32]) {
        let (samples, out): (&[f32], &mut [f32]) = (cast_slice(samples), cast_slice_mut(out));
        vectorized!(level(), _simd => if self.slope == 0.0 {
            for (sum, part) in out.iter_mut().zip(samples) {
                *sum += part * self.first;
            }
        } else {
            for (at, (sum, part)) in out.iter_mut().zip(samples).enumerate() {
                *sum += part * (self.first + self.slope * (at as i32 >> 1) as f32);
            }
        });
    }
}

/// Sixteen successive pairs of samples, one pair in each lane.
#[inline(always)]
pub(crate) fn to_tile<S: Simd>(simd: S, samples: &[Complex32]) -> Tile {
    let v = &vectors(samples)[..4];
    let (re_low, im_low) = f32x16::load_array(simd, v[0]).deinterleave(f32x16::load_array(simd, v[1]));
    let (re_high, im_high) = f32x16::load_array(simd, v[2]).deinterleave(f32x16::load_array(simd, v[3]));
    let ((a_re, b_re), (a_im, b_im)) = (re_low.deinterleave(re_high), im_low.deinterleave(im_high));
    Tile([a_re.to_array(), a_im.to_array(), b_re.to_array(), b_im.to_array()])
}

/// The inverse of [`to_tile`].
#[inline(always)]
pub(crate) fn from_tile<S: Simd>(simd: S, tile: &Tile) -> [Complex32; TILE_SAMPLES] {
    let [a_re, a_im, b_re, b_im] = planes(simd, tile);
    let ((re_low, re_high), (im_low, im_high)) = (a_re.interleave(b_re), a_im.interleave(b_im));
    let ((v0, v1), (v2, v3)) = (re_low.interleave(im_low), re_high.interleave(im_high));
    bytemuck::cast([v0.to_array(), v1.to_array(), v2.to_array(), v3.to_array()])
}

/// What one UE antenna hears of sixteen blocks: for each base-station antenna, a tile of samples and one of channels.
#[inline(always)]
pub(crate) fn hear_blocks<S: Simd>(simd: S, sent: &[Tile], channels: &[Tile], ue_antenna: usize) -> Tile {
    let mut sum = [f32x16::splat(simd, 0.0); 4];
    for (samples, channel) in sent.iter().zip(channels) {
        let x = planes(simd, samples);
        let re = f32x16::load_array_ref(simd, &channel.0[2 * ue_antenna]);
        let im = f32x16::load_array_ref(simd, &channel.0[2 * ue_antenna + 1]);
        for slot in [0, 2] {
            sum[slot] = x[slot].mul_add(re, (-im).mul_add(x[slot + 1], sum[slot]));
            sum[slot + 1] = x[slot].mul_add(im, re.mul_add(x[slot + 1], sum[slot + 1]));
        }
    }
    Tile([sum[0].to_array(), sum[1].to_array(), sum[2].to_array(), sum[3].to_array()])
}

#[inline(always)]
fn planes<S: Simd>(simd: S, Tile([a, b, c, d]): &Tile) -> [f32x16<S>; 4] {
    [
        f32x16::load_array(simd, *a),
        f32x16::load_array(simd, *b),
        f32x16::load_array(simd, *c),
        f32x16::load_array(simd, *d),
    ]
}

#[inline(always)]
pub(crate) fn swap_parts<S: Simd>(samples: f32x16<S>) -> f32x16<S> {
    let pairs: u64x8<S> = samples.bitcast();
    ((pairs << 32) | (pairs >> 32)).bitcast()
}

#[inline(always)]
pub(crate) fn alternating<S: Simd>(simd: S, re: f32, im: f32) -> f32x16<S> {
    f32x16::load_array(simd, bytemuck::cast([[re, im]; WIDTH]))
}

#[inline(always)]
pub(crate) fn vectors(samples: &[Complex32]) -> &[[f32; LANES]] {
    cast_slice::<_, f32>(samples).as_chunks().0
}

#[inline(always)]
pub(crate) fn vectors_mut(samples: &mut [Complex32]) -> &mut [[f32; LANES]] {
    cast_slice_mut::<_, f32>(samples).as_chunks_mut().0
}
