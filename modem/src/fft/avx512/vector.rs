//! Sixteen complex numbers in two AVX-512 registers.
//!
//! The SIMD crate that the rest of blindlink uses asks for Ice Lake's extensions before it uses these registers. This
//! needs only AVX-512F. A [`Vector`] can be made only with an [`Avx512`], so either proves that the processor has it.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex32;

pub(super) const LANES: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Avx512(());

impl Avx512 {
    /// `None` also where `BLINDLINK_SIMD` forces another level.
    pub fn detect() -> Option<Self> {
        let allowed = std::env::var_os("BLINDLINK_SIMD").is_none_or(|level| level.is_empty() || level == "avx512");
        (allowed && is_x86_feature_detected!("avx512f")).then_some(Self(()))
    }

    /// Runs `work`, compiled for AVX-512 as far as it is inlined.
    #[inline(always)]
    pub fn run(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx512f")]
        fn enabled(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` proves the feature.
        unsafe { enabled(work) }
    }

    /// With `exchange`, real parts become imaginary ones, and the other way round.
    #[inline(always)]
    pub fn load(self, values: &[Complex32; LANES], exchange: bool) -> Vector {
        // SAFETY: `self` proves the feature, and `values` is two vectors of floats.
        unsafe {
            let floats = values.as_ptr().cast::<f32>();
            let (low, high) = (_mm512_loadu_ps(floats), _mm512_loadu_ps(floats.add(LANES)));
            let even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
            Vector {
                re: _mm512_permutex2var_ps(low, _mm512_xor_si512(even, _mm512_set1_epi32(exchange.into())), high),
                im: _mm512_permutex2var_ps(low, _mm512_xor_si512(even, _mm512_set1_epi32((!exchange).into())), high),
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vector {
    re: __m512,
    im: __m512,
}

impl Vector {
    /// The inverse of [`Avx512::load`].
    #[inline(always)]
    pub fn store(self, values: &mut [Complex32; LANES], exchange: bool) {
        // SAFETY: `self` proves the feature, and `values` is two vectors of floats.
        unsafe {
            let floats = values.as_mut_ptr().cast::<f32>();
            let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
            let low = _mm512_xor_si512(low, _mm512_set1_epi32(16 * i32::from(exchange)));
            let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
            _mm512_storeu_ps(floats, _mm512_permutex2var_ps(self.re, low, self.im));
            _mm512_storeu_ps(floats.add(LANES), _mm512_permutex2var_ps(self.re, high, self.im));
        }
    }

    /// Turns back by a quarter of a circle. The compiler folds the sign into the next sum.
    #[inline(always)]
    pub fn quarter(self) -> Self {
        // SAFETY: `self` proves the feature.
        Self { re: self.im, im: unsafe { _mm512_sub_ps(_mm512_set1_ps(-0.0), self.re) } }
    }

    /// Exchanges rows and lanes.
    #[inline(always)]
    pub fn transpose(rows: &[Self; LANES], out: &mut [Self; LANES]) {
        let (mut re, mut im) = ([rows[0].re; LANES], [rows[0].im; LANES]);
        for row in 1..LANES {
            (re[row], im[row]) = (rows[row].re, rows[row].im);
        }
        // SAFETY: `rows` proves the feature.
        let (re, im) = unsafe { (transposed(re), transposed(im)) };
        for row in 0..LANES {
            out[row] = Self { re: re[row], im: im[row] };
        }
    }
}

/// Transposes each block of four by four, and then the blocks.
///
/// # Safety
/// The processor must have AVX-512F.
#[inline(always)]
unsafe fn transposed(mut x: [__m512; LANES]) -> [__m512; LANES] {
    // SAFETY: the caller's promise.
    unsafe {
        for at in [0, 4, 8, 12] {
            let (a, b) = (_mm512_unpacklo_ps(x[at], x[at + 1]), _mm512_unpackhi_ps(x[at], x[at + 1]));
            let (c, d) = (_mm512_unpacklo_ps(x[at + 2], x[at + 3]), _mm512_unpackhi_ps(x[at + 2], x[at + 3]));
            (x[at], x[at + 1]) = (_mm512_shuffle_ps::<0x44>(a, c), _mm512_shuffle_ps::<0xee>(a, c));
            (x[at + 2], x[at + 3]) = (_mm512_shuffle_ps::<0x44>(b, d), _mm512_shuffle_ps::<0xee>(b, d));
        }
        for at in 0..4 {
            let (a, b) =
                (_mm512_shuffle_f32x4::<0x88>(x[at], x[at + 4]), _mm512_shuffle_f32x4::<0xdd>(x[at], x[at + 4]));
            let (c, d) = (
                _mm512_shuffle_f32x4::<0x88>(x[at + 8], x[at + 12]),
                _mm512_shuffle_f32x4::<0xdd>(x[at + 8], x[at + 12]),
            );
            (x[at], x[at + 8]) = (_mm512_shuffle_f32x4::<0x88>(a, c), _mm512_shuffle_f32x4::<0xdd>(a, c));
            (x[at + 4], x[at + 12]) = (_mm512_shuffle_f32x4::<0x88>(b, d), _mm512_shuffle_f32x4::<0xdd>(b, d));
        }
    }
    x
}

impl Add for Vector {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: `self` proves the feature.
        unsafe { Self { re: _mm512_add_ps(self.re, other.re), im: _mm512_add_ps(self.im, other.im) } }
    }
}

impl Sub for Vector {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        // SAFETY: `self` proves the feature.
        unsafe { Self { re: _mm512_sub_ps(self.re, other.re), im: _mm512_sub_ps(self.im, other.im) } }
    }
}

impl Mul for Vector {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        // SAFETY: `self` proves the feature.
        unsafe {
            Self {
                re: _mm512_fmsub_ps(self.re, other.re, _mm512_mul_ps(self.im, other.im)),
                im: _mm512_fmadd_ps(self.re, other.im, _mm512_mul_ps(self.im, other.re)),
            }
        }
    }
}

impl Mul<Complex32> for Vector {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Complex32) -> Self {
        // SAFETY: `self` proves the feature.
        self * unsafe { Self { re: _mm512_set1_ps(factor.re), im: _mm512_set1_ps(factor.im) } }
    }
}
