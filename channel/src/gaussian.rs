//! Gaussian numbers: sixteen xoshiro128 generators side by side, and a polynomial Box-Muller transform.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use blindlink_modem::simd::level;
use blindlink_modem::{LANES, Tile, vectorized};
use fearless_simd::{prelude::*, u32x16};

/// Minimax fit of -ln(1 + f) / f for 1 + f from 1/√2 to √2, to a relative error of 8e-6.
const LOG: [f32; 6] = [-1.0000045, 0.4999021, -0.33257964, 0.25403452, -0.22056873, 0.14292462];
/// Minimax fits of cos(πx/2) and sin(πx/2) / x in x², for |x| ≤ 1, to an error of 7e-6.
const COS: [f32; 4] = [0.99999326, -1.2334844, 0.2525799, -0.019095454];
const SIN: [f32; 4] = [1.570791, -0.6458928, 0.07943427, -0.004333045];
const MANTISSA: u32 = (1 << 23) - 1;
const SIGN: u32 = 1 << 31;
/// Steps that go through the passes together: 4 KiB.
const CACHED_STEPS: usize = 32;

/// The real and the imaginary parts of sixteen CN(0, 1).
type Step = [[f32; LANES]; 2];

/// A stream of independent normal numbers of variance 1/2: any two of them make one CN(0, 1).
///
/// The stream is the same at every SIMD level, up to rounding. Its tail reaches 6.5 standard deviations.
///
/// ```
/// use blindlink_channel::Gaussian;
///
/// let mut parts = vec![0.0; 20_000];
/// Gaussian::new(7, 0, 0).fill(&mut parts);
/// let power = parts.iter().map(|part| part * part).sum::<f32>() / 10_000.0;
/// assert!((power - 1.0).abs() < 0.05);
/// ```
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Gaussian {
    state: [[u32; LANES]; 4],
}

impl Gaussian {
    /// The numbers that are drawn at once.
    pub(crate) const STEP: usize = 2 * LANES;

    /// The stream for these three numbers. It costs about as much as a hundred draws.
    ///
    /// [`Air`](crate::Air) uses only values of `stream` whose top bit is set.
    #[inline(always)]
    pub fn new(seed: u64, stream: u64, index: u64) -> Self {
        let key = |salt: u64| mix64(mix64(mix64(seed ^ salt).wrapping_add(stream)).wrapping_add(index));
        let (low, high) = (key(0x9e37_79b9_7f4a_7c15), key(0xd1b5_4a32_d192_ed03));
        let keys = [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32];
        let mut state = [[0; LANES]; 4];
        for (word, lanes) in state.iter_mut().enumerate() {
            for (lane, value) in lanes.iter_mut().enumerate() {
                *value = mix32(keys[word].wrapping_add((lane as u32).wrapping_mul(0x9e37_79b9)));
            }
        }
        Self { state }
    }

    /// Fills `out`. Numbers come 32 at a time, and what is left of the last 32 is dropped.
    pub fn fill(&mut self, out: &mut [f32]) {
        let (whole, rest) = out.as_chunks_mut::<{ Self::STEP }>();
        self.fill_steps(bytemuck::cast_slice_mut(whole));
        if !rest.is_empty() {
            let mut last = [Step::default()];
            self.fill_steps(&mut last);
            rest.copy_from_slice(&last[0].as_flattened()[..rest.len()]);
        }
    }

    /// As [`fill`](Self::fill), after passing over `skipped` numbers at a fraction of their cost.
    pub(crate) fn fill_after(mut self, skipped: usize, mut out: &mut [f32]) {
        vectorized!(level(), _simd => for _ in 0..skipped / Self::STEP * 2 {
            (0..LANES).for_each(|lane| _ = self.word(lane));
            keep_steps_apart();
        });
        if let within @ 1.. = skipped % Self::STEP {
            let mut step = [0.0; Self::STEP];
            self.fill(&mut step);
            let first;
            (first, out) = out.split_at_mut(out.len().min(Self::STEP - within));
            first.copy_from_slice(&step[within..][..first.len()]);
        }
        self.fill(out);
    }

    /// Fills each tile with 32 CN(0, 1) entries.
    #[doc(hidden)]
    pub fn fill_tiles(&mut self, out: &mut [Tile]) {
        self.fill_steps(bytemuck::cast_slice_mut(out));
    }

    /// The next 64 numbers, for a kernel inside [`vectorized!`]. [`fill_tiles`](Self::fill_tiles) is faster for many.
    #[doc(hidden)]
    #[inline(always)]
    pub fn tile<S: Simd>(&mut self, simd: S) -> Tile {
        let mut tile = [Tile::default()];
        self.draw(bytemuck::cast_slice_mut(&mut tile), has_fma(simd));
        tile[0]
    }

    /// 32 uniform bits in each lane (xoshiro128++), for a kernel inside [`vectorized!`] that draws its data too.
    #[doc(hidden)]
    #[inline(always)]
    pub fn bits<S: Simd>(&mut self, simd: S) -> u32x16<S> {
        let mut bits = self.state[0];
        for (lane, bits) in bits.iter_mut().enumerate() {
            *bits = self.word(lane).rotate_left(7).wrapping_add(*bits);
        }
        u32x16::load_array(simd, bits)
    }

    fn fill_steps(&mut self, steps: &mut [Step]) {
        #[cfg(target_arch = "x86_64")]
        if may_use_avx512() {
            #[expect(unsafe_code, reason = "only this lets the first AVX-512 processors use their full width")]
            // SAFETY: `may_use_avx512` has found the one feature that the function is compiled for.
            return unsafe { self.draw_with_avx512(steps) };
        }
        vectorized!(level(), simd => self.draw(steps, has_fma(simd)));
    }

    /// With these registers one pass holds all its constants, and saves the stores of two more.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn draw_with_avx512(&mut self, steps: &mut [Step]) {
        let mut local = self.clone();
        for step in steps {
            let [mut re, mut im] = Step::default();
            for lane in 0..LANES {
                (re[lane], im[lane]) = (f32::from_bits(local.word(lane)), f32::from_bits(local.word(lane)));
            }
            for value in &mut re {
                *value = negative_log(value.to_bits(), true);
            }
            for lane in 0..LANES {
                (re[lane], im[lane]) = turn(re[lane].sqrt(), im[lane].to_bits(), true);
            }
            *step = [re, im];
            keep_steps_apart();
        }
        *self = local;
    }

    /// Three short passes, which the compiler vectorises across the lanes. One long pass would not fit the registers.
    #[inline(always)]
    fn draw(&mut self, steps: &mut [Step], fma: bool) {
        let mut local = self.clone();
        for steps in steps.chunks_mut(CACHED_STEPS) {
            for [for_radius, for_angle] in &mut *steps {
                for lane in 0..LANES {
                    for_radius[lane] = f32::from_bits(local.word(lane));
                    for_angle[lane] = f32::from_bits(local.word(lane));
                }
                keep_steps_apart();
            }
            for [for_radius, _] in &mut *steps {
                for value in for_radius {
                    *value = negative_log(value.to_bits(), fma);
                }
                keep_steps_apart();
            }
            for [re, im] in steps {
                for lane in 0..LANES {
                    (re[lane], im[lane]) = turn(re[lane].sqrt(), im[lane].to_bits(), fma);
                }
                keep_steps_apart();
            }
        }
        *self = local;
    }

    /// xoshiro128+, of Blackman and Vigna. Its lowest bits are weak, and fall below the polynomials' error.
    #[inline(always)]
    fn word(&mut self, lane: usize) -> u32 {
        let [a, b, c, d] = &mut self.state;
        let (sum, ac, bd) = (a[lane].wrapping_add(d[lane]), a[lane] ^ c[lane], b[lane] ^ d[lane]);
        (a[lane], b[lane], c[lane], d[lane]) = (a[lane] ^ bd, b[lane] ^ ac, ac ^ (b[lane] << 9), bd.rotate_left(11));
        sum
    }
}

/// The `avx512` level needs Ice Lake's extensions, but this source gains twofold from Skylake's foundation alone.
#[cfg(target_arch = "x86_64")]
fn may_use_avx512() -> bool {
    static ALLOWED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        is_x86_feature_detected!("avx512f")
            && std::env::var_os(blindlink_modem::simd::VARIABLE).is_none_or(|level| level.is_empty())
    });
    *ALLOWED
}

/// Stops the compiler from vectorising across steps, which would take gathers. It emits no instruction.
#[inline(always)]
fn keep_steps_apart() {
    std::hint::black_box(());
}

/// Without the instruction, a fused multiply-add is a slow library call.
#[inline(always)]
fn has_fma<S: Simd>(_: S) -> bool {
    S::f32s::LEN > 4 || cfg!(target_arch = "aarch64")
}

/// -ln u, for the u in (0, 1] that is a word's top 31 bits, made odd, over 2^31.
#[inline(always)]
fn negative_log(word: u32, fma: bool) -> f32 {
    let bits = ((word >> 1 | 1).cast_signed() as f32).to_bits();
    // u = 2^exponent (1 + f), with 1 + f from 1/√2 to √2.
    let root_half = FRAC_1_SQRT_2.to_bits();
    let shifted = bits.wrapping_sub(root_half + (31 << 23));
    let exponent = (shifted.cast_signed() >> 23) as f32;
    let f = f32::from_bits((shifted & MANTISSA).wrapping_add(root_half)) - 1.0;
    mul_add(exponent, -LN_2, f * polynomial(f, &LOG, fma), fma)
}

/// The point at `radius` and at the angle that `word` picks: its low bits cover half a circle, and its top bit the half.
#[inline(always)]
fn turn(radius: f32, word: u32, fma: bool) -> (f32, f32) {
    let radius = f32::from_bits(radius.to_bits() ^ (word & SIGN));
    let x = f32::from_bits((word & MANTISSA) | 2f32.to_bits()) - 3.0;
    (radius * polynomial(x * x, &COS, fma), radius * x * polynomial(x * x, &SIN, fma))
}

#[inline(always)]
fn polynomial<const TERMS: usize>(x: f32, coefficients: &[f32; TERMS], fma: bool) -> f32 {
    let mut sum = coefficients[TERMS - 1];
    for power in (0..TERMS - 1).rev() {
        sum = mul_add(sum, x, coefficients[power], fma);
    }
    sum
}

#[inline(always)]
fn mul_add(a: f32, b: f32, c: f32, fma: bool) -> f32 {
    if fma { a.mul_add(b, c) } else { a * b + c }
}

/// SplitMix64's finaliser.
#[inline(always)]
fn mix64(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// MurmurHash3's finaliser.
#[inline(always)]
fn mix32(x: u32) -> u32 {
    let x = (x ^ (x >> 16)).wrapping_mul(0x85eb_ca6b);
    let x = (x ^ (x >> 13)).wrapping_mul(0xc2b2_ae35);
    x ^ (x >> 16)
}
