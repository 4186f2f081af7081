//! The element types of the test programs, with inputs and operators for them.

use crate::device::Plain;
use std::fmt::Debug;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Add;

pub trait Element: Plain + PartialOrd + Debug {
    fn from_noise(bits: u64) -> Self;
    /// The sum, which wraps for integers.
    fn plus(self, other: Self) -> Self;
}

macro_rules! elements {
    ($($type:ty),*: $from_noise:expr, $plus:ident) => {$(
        impl Element for $type {
            fn from_noise(bits: u64) -> Self {
                $from_noise(bits) as Self
            }
            fn plus(self, other: Self) -> Self {
                self.$plus(other)
            }
        }
    )*};
}

elements!(u8, i16, u32, i32: std::convert::identity, wrapping_add);
// An odd scale keeps `compose` invertible, so that no early operand is forgotten.
elements!(u64: |bits: u64| bits | 1 << 32, wrapping_add);
// Eighths below 128 in size, whose sums over a tile are exact in any order.
elements!(f32, f64: |bits: u64| (bits as i64 >> 53) as f64 / 8.0, add);

/// The same well-mixed values on every run.
pub fn noise<T: Element>(length: usize) -> Vec<T> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    (0..length)
        .map(|index| T::from_noise(hasher.hash_one(index)))
        .collect()
}

pub fn least<T: Element>(a: T, b: T) -> T {
    if b < a { b } else { a }
}

pub fn greatest<T: Element>(a: T, b: T) -> T {
    if b > a { b } else { a }
}

/// `Compose` of operators.cuh: the affine map `second` applied after `first`.
pub fn compose(first: u64, second: u64) -> u64 {
    let apply = |map: u64, x: u32| {
        ((map >> 32) as u32)
            .wrapping_mul(x)
            .wrapping_add(map as u32)
    };
    let [at_zero, at_one] = [0, 1].map(|x| apply(second, apply(first, x)));
    u64::from(at_one.wrapping_sub(at_zero)) << 32 | u64::from(at_zero)
}
