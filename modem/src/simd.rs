//! The choice of SIMD level, made once at run time.
//!
//! `BLINDLINK_SIMD` forces a level: `avx512`, `avx2`, `neon` or `portable`.

use std::sync::OnceLock;

pub use fearless_simd::{Level, prelude::*};

/// The variable that forces a level.
pub const VARIABLE: &str = "BLINDLINK_SIMD";

/// Every level that this processor has, by name, fastest first.
pub fn available() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    let mut levels = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        levels.extend(best.as_avx512().map(|simd| ("avx512", Level::Avx512(simd))));
        levels.extend(best.as_avx2().map(|simd| ("avx2", Level::Avx2(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    levels.extend(best.as_neon().map(|simd| ("neon", Level::Neon(simd))));
    levels.push(("portable", Level::baseline()));
    levels
}

/// `BLINDLINK_SIMD` names a level that this processor lacks.
#[derive(Debug, thiserror::Error)]
#[error("{VARIABLE} is {wanted:?}, but this processor has only: {}", available.join(", "))]
pub struct MissingLevel {
    wanted: String,
    available: Vec<&'static str>,
}

/// The name of the level in use.
pub fn selected() -> Result<&'static str, MissingLevel> {
    choose().map(|(name, _)| name)
}

/// The level in use. A `BLINDLINK_SIMD` that [`selected`] refuses is ignored here.
pub fn level() -> Level {
    static LEVEL: OnceLock<Level> = OnceLock::new();
    *LEVEL.get_or_init(|| choose().map_or_else(|_| Level::new(), |(_, level)| level))
}

fn choose() -> Result<(&'static str, Level), MissingLevel> {
    let levels = available();
    let wanted = std::env::var(VARIABLE).unwrap_or_default();
    let found = levels.iter().find(|(name, _)| wanted.is_empty() || *name == wanted);
    found.copied().ok_or_else(|| MissingLevel { wanted, available: levels.iter().map(|(name, _)| *name).collect() })
}

/// Compiles `$body` once for each level and runs the one for `$level`, with `$simd` bound to its token.
///
/// Whatever `$body` calls must be `#[inline(always)]` to be compiled for that level.
#[macro_export]
#[doc(hidden)]
macro_rules! vectorized {
    ($level:expr, $simd:ident => $body:expr) => {{
        let level: $crate::simd::Level = $level;
        // SSE4.2 is left out: it gains little on the baseline and would be one more copy to compile.
        #[cfg(target_arch = "x86_64")]
        let result = match level {
            $crate::simd::Level::Avx512($simd) => $crate::vectorized!(@run $simd, $body),
            $crate::simd::Level::Avx2($simd) => $crate::vectorized!(@run $simd, $body),
            _ => {
                let $simd = level.as_sse2().expect("x86-64 always has SSE2");
                $crate::vectorized!(@run $simd, $body)
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $crate::simd::dispatch!(level, $simd => $body);
        result
    }};
    (@run $simd:ident, $body:expr) => {
        $crate::simd::Simd::vectorize($simd, #[inline(always)] || $body)
    };
}

#[doc(hidden)]
pub use fearless_simd::dispatch;
