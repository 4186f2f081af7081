//! The scalar operations that depend on the machine, as the host does them.

use half::f16;

use super::{Stored, Word};
use crate::filter::level::Level;
use crate::filter::srgb::LINEAR_OF_CODE;
pub use crate::storage::pages::misses::note_absent;

#[inline(always)]
pub fn fma(a: f32, b: f32, c: f32) -> f32 {
    a.mul_add(b, c)
}

#[inline(always)]
pub fn sqrt(x: f32) -> f32 {
    x.sqrt()
}

#[inline(always)]
pub fn fma_f64(a: f64, b: f64, c: f64) -> f64 {
    a.mul_add(b, c)
}

#[inline(always)]
pub fn sqrt_f64(x: f64) -> f64 {
    x.sqrt()
}

#[inline(always)]
pub fn floor(x: f32) -> f32 {
    x.floor()
}

#[inline(always)]
pub fn floor_f64(x: f64) -> f64 {
    x.floor()
}

#[inline(always)]
pub fn round_to_int(x: f32) -> i32 {
    x.round_ties_even() as i32
}

#[inline]
pub fn to_half(x: f32) -> u16 {
    f16::from_f32(x).to_bits()
}

#[inline]
pub fn from_half(bits: u16) -> f32 {
    f16::from_bits(bits).to_f32()
}

#[inline(always)]
pub fn linear_of_code(code: u8) -> f32 {
    LINEAR_OF_CODE[usize::from(code)].into()
}

/// # Safety
/// The level is readable.
#[inline(always)]
pub unsafe fn load_level(level: *const Level) -> Level {
    // SAFETY: the pointer is to one of a sampler's levels, which outlive its lookups.
    unsafe { *level }
}

/// # Safety
/// `bytes` bytes, at most 16, are readable at `address`.
#[inline(always)]
pub unsafe fn load_texel(address: u64, bytes: u32) -> Stored<f32> {
    let mut words = [Word(0); 4];
    // SAFETY: the caller vouches for the source, and `words` has 16 bytes.
    unsafe {
        core::ptr::copy_nonoverlapping(
            address as *const u8,
            words.as_mut_ptr().cast(),
            bytes as usize,
        );
    }
    words
}

/// What keeps a GPU's compiler from holding on to loaded values. A CPU needs nothing.
#[inline(always)]
pub fn compiler_barrier() {}

/// What keeps ptxas from unrolling a loop.
#[inline(always)]
pub fn keep_rolled() {}

/// The next index of a short loop, which is not to be unrolled for a GPU.
#[inline(always)]
pub fn next_index(index: i32) -> i32 {
    index + 1
}

/// Hides a loop's count from the compiler, which would otherwise copy the loop's body.
#[inline(always)]
pub fn opaque(count: u32) -> u32 {
    core::hint::black_box(count)
}
