//! Sixteen complex numbers in two AVX-512 registers.
//!
//! The SIMD crate that the rest of blindlink uses asks for Ice Lake's extensions before it uses these registers. This
//! needs only AVX-512F. A [`Vector`] can be made only with an [`Avx512`], so either proves that the processor has it.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex32;

pub(super) const LANES: usize = 16;
pub(super) const HALF: usize = LANES / 2;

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

    /// Two runs of numbers as they lie in memory. They may be added, but must be [`split`](Vector::split) for more.
    #[inline(always)]
    pub fn load(self, first: &[Complex32; HALF], second: &[Complex32; HALF]) -> Vector {
        // SAFETY: `self` proves the feature, and each run is a vector of floats.
        unsafe { Vector { re: _mm512_loadu_ps(first.as_ptr().cast()), im: _mm512_loadu_ps(second.as_ptr().cast()) } }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vector {
    re: __m512,
    im: __m512,
}

impl Vector {
    /// Parts what was loaded into real and imaginary parts, or with `exchange` the other way round.
    ///
    /// The lanes take four numbers from each run in turn.
    #[inline(always)]
    pub fn split(self, exchange: bool) -> Self {
        // SAFETY: `self` proves the feature.
        unsafe {
            let even = _mm512_setr_epi32(0, 2, 4, 6, 16, 18, 20, 22, 8, 10, 12, 14, 24, 26, 28, 30);
            let (re, im) = (_mm512_set1_epi32(exchange.into()), _mm512_set1_epi32((!exchange).into()));
            Self {
                re: _mm512_permutex2var_ps(self.re, _mm512_xor_si512(even, re), self.im),
                im: _mm512_permutex2var_ps(self.re, _mm512_xor_si512(even, im), self.im),
            }
        }
    }

    /// Writes the lower half of the lanes to the even places, and the upper half to the odd ones.
    #[inline(always)]
    pub fn store(self, values: &mut [Complex32; LANES], exchange: bool) {
        // SAFETY: `self` proves the feature, and `values` is two vectors of floats.
        unsafe {
            let floats = values.as_mut_ptr().cast::<f32>();
            let low = _mm512_setr_epi32(0, 16, 8, 24, 1, 17, 9, 25, 2, 18, 10, 26, 3, 19, 11, 27);
            let low = _mm512_xor_si512(low, _mm512_set1_epi32(16 * i32::from(exchange)));
            let high = _mm512_add_epi32(low, _mm512_set1_epi32(4));
            _mm512_storeu_ps(floats, _mm512_permutex2var_ps(self.re, low, self.im));
            _mm512_storeu_ps(floats.add(LANES), _mm512_permutex2var_ps(self.re, high, self.im));
        }
    }

    /// `self` times `factor`, plus `other`.
    #[inline(always)]
    pub fn mul_add(self, factor: f32, other: Self) -> Self {
        // SAFETY: `self` proves the feature.
        unsafe {
            let factor = _mm512_set1_ps(factor);
            Self { re: _mm512_fmadd_ps(self.re, factor, other.re), im: _mm512_fmadd_ps(self.im, factor, other.im) }
        }
    }

    /// Turns back by a quarter of a circle. The compiler folds the sign into the next sum.
    #[inline(always)]
    pub fn quarter(self) -> Self {
        // SAFETY: `self` proves the feature.
        Self { re: self.im, im: unsafe { _mm512_sub_ps(_mm512_set1_ps(-0.0), self.re) } }
    }

    /// Exchanges eight rows with the eight numbers of each run that was split. [`join`](Self::join) finishes that.
    #[inline(always)]
    pub fn transpose(rows: &[Self; HALF], out: &mut [Self; HALF]) {
        let (mut re, mut im) = ([rows[0].re; HALF], [rows[0].im; HALF]);
        for row in 1..HALF {
            (re[row], im[row]) = (rows[row].re, rows[row].im);
        }
        // SAFETY: `rows` proves the feature.
        let (re, im) = unsafe { (transposed(re), transposed(im)) };
        for row in 0..HALF {
            out[row] = Self { re: re[row], im: im[row] };
        }
    }

    /// From two transposed sets of rows, makes the first run's number and the second's: `self`'s rows, then `other`'s.
    #[inline(always)]
    pub fn join(self, other: Self) -> (Self, Self) {
        // SAFETY: `self` proves the feature.
        unsafe {
            let (Self { re: a, im: b }, Self { re: c, im: d }) = (self, other);
            (
                Self { re: _mm512_shuffle_f32x4::<0x88>(a, c), im: _mm512_shuffle_f32x4::<0x88>(b, d) },
                Self { re: _mm512_shuffle_f32x4::<0xdd>(a, c), im: _mm512_shuffle_f32x4::<0xdd>(b, d) },
            )
        }
    }
}

/// Transposes each block of four by four, and then exchanges halves.
///
/// # Safety
/// The processor must have AVX-512F.
#[inline(always)]
unsafe fn transposed(mut x: [__m512; HALF]) -> [__m512; HALF] {
    // SAFETY: the caller's promise.
    unsafe {
        for at in [0, 4] {
            let (a, b) = (_mm512_unpacklo_ps(x[at], x[at + 1]), _mm512_unpackhi_ps(x[at], x[at + 1]));
            let (c, d) = (_mm512_unpacklo_ps(x[at + 2], x[at + 3]), _mm512_unpackhi_ps(x[at + 2], x[at + 3]));
            (x[at], x[at + 1]) = (_mm512_shuffle_ps::<0x44>(a, c), _mm512_shuffle_ps::<0xee>(a, c));
            (x[at + 2], x[at + 3]) = (_mm512_shuffle_ps::<0x44>(b, d), _mm512_shuffle_ps::<0xee>(b, d));
        }
        for at in 0..4 {
            (x[at], x[at + 4]) =
                (_mm512_shuffle_f32x4::<0x44>(x[at], x[at + 4]), _mm512_shuffle_f32x4::<0xee>(x[at], x[at + 4]));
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
