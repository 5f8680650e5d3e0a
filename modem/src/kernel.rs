//! The modem's steps on one [`Tile`], for callers that keep their tiles in the cache.
//!
//! The frame types of this crate are loops over these. Call them inside [`vectorized!`](crate::vectorized).
//!
//! ```
//! use blindlink_modem::kernel::{self, Labels};
//! use blindlink_modem::{LANES, Modulation, simd, vectorized};
//!
//! let sent: Labels = std::array::from_fn(|lane| lane as u32 * 0x0003_0001);
//! let errors = vectorized!(simd::level(), simd => {
//!     let symbols = kernel::map(simd, Modulation::Qam16, &sent);
//!     let decided = kernel::decide(simd, Modulation::Qam16, &symbols, &[1.0; LANES]);
//!     kernel::bit_errors(simd, Modulation::Qam16, &sent, &decided)
//! });
//! assert_eq!(errors, [0; LANES]);
//! ```

use std::f32::consts::FRAC_1_SQRT_2;

use fearless_simd::f32x16;
use num_complex::Complex32;

pub use crate::gain::blind_gain;
pub use crate::quaternion::{Quaternion, load, steps, store};
use crate::simd::*;
use crate::{LANES, Modulation, Tile};

/// A word for each block of a tile: the label of s1 from bit 0 and that of s2 from bit 16. Other bits are ignored.
pub type Labels = [u32; LANES];

/// Where the label of s2 starts in a word.
pub(crate) const SECOND: u32 = 16;
const SIGN: u32 = 1 << 31;
/// Half the distance between neighbouring points: 1 / sqrt 10 and 1 / sqrt 42.
pub(crate) const QAM16_UNIT: f32 = 0.316_227_76;
pub(crate) const QAM64_UNIT: f32 = 0.154_303_35;
/// Turned by pi / 8, the bits of 8-PSK are the signs of Im, of Re and of |Re| - |Im|.
const PSK8_TURN: Complex32 = Complex32::new(0.923_879_5, 0.382_683_43);

/// The symbols for a tile of labels, as [`Modulation::point`] gives them.
#[inline(always)]
pub fn map<S: Simd>(simd: S, modulation: Modulation, labels: &Labels) -> Tile {
    let mut symbols = Tile::default();
    for lane in steps::<S>() {
        let words = S::u32s::from_slice(simd, &labels[lane..lane + S::u32s::LEN]);
        map_pair(simd, modulation, words).store(&mut symbols, lane);
    }
    symbols
}

/// The blind receiver's two additions. Each tile holds the two slots that one UE antenna heard.
#[inline(always)]
pub fn combine<S: Simd>(simd: S, first_antenna: &Tile, second_antenna: &Tile) -> Tile {
    let mut combined = Tile::default();
    for lane in steps::<S>() {
        let [r11_re, r11_im, r21_re, r21_im] = Quaternion::load(simd, first_antenna, lane).0;
        let [r12_re, r12_im, r22_re, r22_im] = Quaternion::load(simd, second_antenna, lane).0;
        Quaternion::<S>([r11_re + r22_re, r11_im - r22_im, r12_re - r21_re, r12_im + r21_im])
            .scale(S::f32s::splat(simd, FRAC_1_SQRT_2))
            .store(&mut combined, lane);
    }
    combined
}

/// The labels of the nearest points, where each lane's symbols arrive with amplitude `gain`. PSK ignores the gain.
#[inline(always)]
pub fn decide<S: Simd>(simd: S, modulation: Modulation, symbols: &Tile, gain: &[f32; LANES]) -> Labels {
    let mut labels = [0; LANES];
    for lane in steps::<S>() {
        let words = decide_pair(modulation, Quaternion::load(simd, symbols, lane), load(simd, gain, lane));
        words.store_slice(&mut labels[lane..lane + S::u32s::LEN]);
    }
    labels
}

/// The bits that differ in each lane's two labels.
#[inline(always)]
pub fn bit_errors<S: Simd>(simd: S, modulation: Modulation, sent: &Labels, decided: &Labels) -> [u32; LANES] {
    let used = ((1 << modulation.bits()) - 1) * (1 << SECOND | 1);
    let mut errors = [0; LANES];
    for lane in steps::<S>() {
        let lanes = lane..lane + S::u32s::LEN;
        let wrong =
            S::u32s::from_slice(simd, &sent[lanes.clone()]) ^ S::u32s::from_slice(simd, &decided[lanes.clone()]);
        (wrong & S::u32s::splat(simd, used)).count_ones().store_slice(&mut errors[lanes]);
    }
    errors
}

/// A tile from up to sixteen pairs that follow one another. Lanes past their end are zero.
#[inline(always)]
pub fn from_pairs<S: Simd>(simd: S, pairs: &[Complex32]) -> Tile {
    let mut padded;
    let whole = match pairs.first_chunk::<{ 2 * LANES }>() {
        Some(whole) => whole,
        None => {
            padded = [Complex32::ZERO; 2 * LANES];
            padded[..pairs.len()].copy_from_slice(pairs);
            &padded
        }
    };
    let (floats, width) = (bytemuck::cast_slice::<_, f32>(whole), S::f32s::LEN);
    let mut tile = Tile::default();
    for lane in steps::<S>() {
        let from = &floats[4 * lane..][..4 * width];
        let (re0, im0) =
            S::f32s::from_slice(simd, &from[..width]).deinterleave(S::f32s::from_slice(simd, &from[width..2 * width]));
        let (re1, im1) = S::f32s::from_slice(simd, &from[2 * width..3 * width])
            .deinterleave(S::f32s::from_slice(simd, &from[3 * width..]));
        let ((a_re, b_re), (a_im, b_im)) = (re0.deinterleave(re1), im0.deinterleave(im1));
        Quaternion::<S>([a_re, a_im, b_re, b_im]).store(&mut tile, lane);
    }
    tile
}

/// Writes a tile's pairs one after another, as far as `pairs` has room.
#[inline(always)]
pub fn to_pairs<S: Simd>(simd: S, tile: &Tile, pairs: &mut [Complex32]) {
    match pairs.first_chunk_mut() {
        Some(whole) => interleave(simd, tile, whole),
        None => {
            let mut whole = [Complex32::ZERO; 2 * LANES];
            interleave(simd, tile, &mut whole);
            pairs.copy_from_slice(&whole[..pairs.len()]);
        }
    }
}

#[inline(always)]
fn interleave<S: Simd>(simd: S, tile: &Tile, pairs: &mut [Complex32; 2 * LANES]) {
    let (floats, width) = (bytemuck::cast_slice_mut::<_, f32>(pairs), S::f32s::LEN);
    for lane in steps::<S>() {
        let [a_re, a_im, b_re, b_im] = Quaternion::load(simd, tile, lane).0;
        let ((re0, re1), (im0, im1)) = (a_re.interleave(b_re), a_im.interleave(b_im));
        let ((first, second), (third, fourth)) = (re0.interleave(im0), re1.interleave(im1));
        let to = &mut floats[4 * lane..][..4 * width];
        first.store_slice(&mut to[..width]);
        second.store_slice(&mut to[width..2 * width]);
        third.store_slice(&mut to[2 * width..3 * width]);
        fourth.store_slice(&mut to[3 * width..]);
    }
}

/// The real parts and the imaginary parts of sixteen `values`, times `scale`.
#[inline(always)]
pub fn to_planes<S: Simd>(simd: S, values: &[Complex32; LANES], scale: f32) -> [[f32; LANES]; 2] {
    let [low, high]: &[[f32; LANES]; 2] = bytemuck::cast_ref(values);
    let (re, im) = f32x16::simd_from(simd, *low).deinterleave(f32x16::simd_from(simd, *high));
    [(re * scale).to_array(), (im * scale).to_array()]
}

/// The other way round.
#[inline(always)]
pub fn from_planes<S: Simd>(simd: S, [re, im]: &[[f32; LANES]; 2], scale: f32) -> [Complex32; LANES] {
    let (low, high) = (f32x16::simd_from(simd, *re) * scale).interleave(f32x16::simd_from(simd, *im) * scale);
    bytemuck::cast([low.to_array(), high.to_array()])
}

/// The constellation's nearest pair, at unit gain.
#[inline(always)]
pub(crate) fn nearest<S: Simd>(simd: S, modulation: Modulation, pair: Quaternion<S>, gain: S::f32s) -> Quaternion<S> {
    map_pair(simd, modulation, decide_pair(modulation, pair, gain))
}

#[inline(always)]
fn map_pair<S: Simd>(simd: S, modulation: Modulation, words: S::u32s) -> Quaternion<S> {
    let ([a_re, a_im], [b_re, b_im]) = (point(simd, modulation, words), point(simd, modulation, words >> SECOND));
    Quaternion([a_re, a_im, b_re, b_im])
}

#[inline(always)]
fn decide_pair<S: Simd>(modulation: Modulation, pair: Quaternion<S>, gain: S::f32s) -> S::u32s {
    let [a_re, a_im, b_re, b_im] = pair.0;
    label::<S>(modulation, a_re, a_im, gain) | label::<S>(modulation, b_re, b_im, gain) << SECOND
}

/// `value`, negated where the label's `bit` is set.
#[inline(always)]
fn signed<S: Simd>(value: S::f32s, label: S::u32s, bit: u32) -> S::f32s {
    S::f32s::from_bits(value.to_bits() ^ (label << (31 - bit) & S::u32s::splat(value.token(), SIGN)))
}

/// The sign of `value`, as a label's `bit`.
#[inline(always)]
fn sign_bit<S: Simd>(value: S::f32s, bit: u32) -> S::u32s {
    value.to_bits() >> 31 << bit
}

#[inline(always)]
pub(crate) fn point<S: Simd>(simd: S, modulation: Modulation, label: S::u32s) -> [S::f32s; 2] {
    let one = S::f32s::splat(simd, 1.0);
    match modulation {
        Modulation::Bpsk => [signed::<S>(one, label, 0), S::f32s::splat(simd, 0.0)],
        Modulation::Qpsk => [signed::<S>(one * FRAC_1_SQRT_2, label, 0), signed::<S>(one * FRAC_1_SQRT_2, label, 1)],
        Modulation::Psk8 => {
            let Complex32 { re: cos, im: sin } = PSK8_TURN;
            let (middle, offset) = (one * (0.5 * (cos + sin)), signed::<S>(one * (0.5 * (cos - sin)), label, 2));
            let (re, im) = (signed::<S>(middle + offset, label, 1), signed::<S>(middle - offset, label, 0));
            [re * cos + im * sin, im * cos - re * sin]
        }
        Modulation::Qam16 => {
            [amplitude::<S>(one * QAM16_UNIT, label, 2), amplitude::<S>(one * QAM16_UNIT, label >> 1, 2)]
        }
        Modulation::Qam64 => {
            [amplitude::<S>(one * QAM64_UNIT, label, 3), amplitude::<S>(one * QAM64_UNIT, label >> 1, 3)]
        }
    }
}

/// One axis of QAM, from every second bit of the label.
#[inline(always)]
fn amplitude<S: Simd>(unit: S::f32s, label: S::u32s, bits: u32) -> S::f32s {
    let mut value = unit;
    for level in 1..bits {
        value = unit * (1 << level) as f32 - signed::<S>(value, label, 2 * (bits - level));
    }
    signed::<S>(value, label, 0)
}

#[inline(always)]
fn label<S: Simd>(modulation: Modulation, re: S::f32s, im: S::f32s, gain: S::f32s) -> S::u32s {
    match modulation {
        Modulation::Bpsk => sign_bit::<S>(re, 0),
        Modulation::Qpsk => sign_bit::<S>(re, 0) | sign_bit::<S>(im, 1),
        Modulation::Psk8 => {
            let Complex32 { re: cos, im: sin } = PSK8_TURN;
            let (re, im) = (re * cos - im * sin, im * cos + re * sin);
            sign_bit::<S>(im, 0) | sign_bit::<S>(re, 1) | sign_bit::<S>(re.abs() - im.abs(), 2)
        }
        Modulation::Qam16 => axis_bits::<S>(re, gain * QAM16_UNIT, 2) | axis_bits::<S>(im, gain * QAM16_UNIT, 2) << 1,
        Modulation::Qam64 => axis_bits::<S>(re, gain * QAM64_UNIT, 3) | axis_bits::<S>(im, gain * QAM64_UNIT, 3) << 1,
    }
}

/// The inverse of [`amplitude`]: each bit is the sign of the axis folded once more.
#[inline(always)]
fn axis_bits<S: Simd>(mut value: S::f32s, unit: S::f32s, bits: u32) -> S::u32s {
    let mut label = sign_bit::<S>(value, 0);
    for level in 1..bits {
        value = unit * (1 << (bits - level)) as f32 - value.abs();
        label |= sign_bit::<S>(value, 2 * level);
    }
    label
}
