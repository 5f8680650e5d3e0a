//! All that `cargo doc` showed of the six library crates in release 0.1.0, used by path as another program would.
//!
//! The test is that this crate compiles. Its modules are never rewritten: if one stops compiling, so has somebody's
//! program, and it is the library that must be mended. A release that adds items adds modules.

#![allow(dead_code, deprecated, clippy::type_complexity, reason = "the items are only named, exactly as released")]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Pins a struct's public fields and their types. Without a closing `..` it also pins that a literal of them is whole.
macro_rules! fields {
    ($name:path { $($field:ident: $type:ty),+ }, ..) => {
        const _: fn($name) = |value| { $(let _: *const $type = &raw const value.$field;)+ };
    };
    ($name:path { $($field:ident: $type:ty),+ }) => {
        fields!($name { $($field: $type),+ }, ..);
        const _: fn($($type),+) -> $name = |$($field),+| {
            type Literal = $name;
            Literal { $($field),+ }
        };
    };
}

/// Pins a type's traits.
macro_rules! implements {
    ($name:ty: $($bound:path),+) => {
        const _: () = {
            const fn check<T: $($bound +)+>() {}
            check::<$name>()
        };
    };
}

/// The traits that the compiler gives a type, and that a new private field can take away.
trait AutoTraits: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> AutoTraits for T {}

mod channel;
mod figure;
mod mimo;
mod modem;
mod sim;
mod trace;
