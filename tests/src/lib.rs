//! What the tests share: engines, pictures and comparisons.

mod emulator;
mod engines;
mod pictures;

use std::path::{Path, PathBuf};

pub use emulator::{Allocations, Emulator, EmulatorBuilder, Lanes, Launch};
pub use engines::{Runner, agree, cpu, cuda, engine, golden};
pub use pictures::{any_bytes, any_kind, constant, from_fn, noise, numbers};

/// A file of the outside samples. Tests that call this are ignored where there are none.
pub fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../shared")
        .join(name)
}

/// The largest difference between the stored numbers of two images of one size.
pub fn largest_difference(a: &texwarp::Image, b: &texwarp::Image) -> f64 {
    assert_eq!(
        (a.width(), a.height(), a.channels()),
        (b.width(), b.height(), b.channels())
    );
    numbers(a)
        .iter()
        .zip(numbers(b))
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

/// Turns each `fn name(engine: &Engine)` into a test on every back end.
#[macro_export]
macro_rules! on_every_backend {
    ($($(#[$attribute:meta])* fn $name:ident($engine:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            fn run($engine: &texwarp::Engine) $body

            #[test]
            $(#[$attribute])*
            fn cpu() {
                run(&$crate::engine(texwarp::Backend::Cpu));
            }

            #[test]
            $(#[$attribute])*
            fn golden() {
                run(&$crate::golden());
            }

            #[test]
            #[cfg_attr(not(feature = "cuda"), ignore = "needs CUDA: run `cargo xtask test`")]
            $(#[$attribute])*
            fn cuda() {
                run(&$crate::engine(texwarp::Backend::Cuda));
            }
        }
    )*};
}

/// Turns each `fn name(runner: &Runner)` into a test of each instruction set and of CUDA against
/// the portable CPU code, which is itself verified against the golden model.
#[macro_export]
macro_rules! same_bytes_everywhere {
    ($($(#[$attribute:meta])* fn $name:ident($runner:ident) $body:block)*) => {$(
        mod $name {
            use super::*;

            fn run($runner: &$crate::Runner) $body

            #[test]
            $(#[$attribute])*
            fn portable_against_golden() {
                run(&$crate::Runner::verified());
            }

            #[test]
            #[cfg_attr(not(has_avx2), ignore = "this processor lacks AVX2")]
            $(#[$attribute])*
            fn avx2() {
                run(&$crate::Runner::comparing($crate::cpu(texwarp::Simd::Avx2, 3)));
            }

            #[test]
            #[cfg_attr(not(has_avx512), ignore = "this processor lacks AVX-512")]
            $(#[$attribute])*
            fn avx512() {
                run(&$crate::Runner::comparing($crate::cpu(texwarp::Simd::Avx512, 2)));
            }

            #[test]
            #[cfg_attr(not(feature = "cuda"), ignore = "needs CUDA: run `cargo xtask test`")]
            $(#[$attribute])*
            fn cuda() {
                run(&$crate::Runner::comparing($crate::cuda()));
            }
        }
    )*};
}

/// Turns each `fn name()` into a test that is ignored without the emulator.
#[macro_export]
macro_rules! on_emulator {
    ($($(#[$attribute:meta])* fn $name:ident() $body:block)*) => {$(
        #[test]
        #[cfg_attr(not(feature = "emulator"), ignore = "needs the emulator: run `cargo xtask test`")]
        $(#[$attribute])*
        fn $name() $body
    )*};
}
