//! The scalar operations that depend on the machine, as a GPU thread does them.

use core::arch::asm;

pub use super::block::{linear_of_code, srgb_octave};
use super::global;
pub use super::indirect::note_absent;
pub use super::texels::load as load_texel;
pub use super::thread::{compiler_barrier, keep_rolled};
use crate::filter::level::Level;

unsafe extern "C" {
    #[link_name = "llvm.fma.f32"]
    pub safe fn fma(a: f32, b: f32, c: f32) -> f32;
    #[link_name = "llvm.nvvm.sqrt.rn.f"]
    pub safe fn sqrt(x: f32) -> f32;
    #[link_name = "llvm.fma.f64"]
    pub safe fn fma_f64(a: f64, b: f64, c: f64) -> f64;
    #[link_name = "llvm.nvvm.sqrt.rn.d"]
    pub safe fn sqrt_f64(x: f64) -> f64;
    #[link_name = "llvm.floor.f32"]
    pub safe fn floor(x: f32) -> f32;
    #[link_name = "llvm.floor.f64"]
    pub safe fn floor_f64(x: f64) -> f64;
    /// An `as` cast would add compares and selects that the bare instruction does not need.
    #[link_name = "llvm.nvvm.f2i.rn"]
    pub safe fn round_to_int(x: f32) -> i32;
    /// Each hexadecimal digit of `selector` picks one of the eight bytes.
    #[link_name = "llvm.nvvm.prmt"]
    safe fn permute(low: u32, high: u32, selector: u32) -> u32;
}

/// The nearest byte. The conversion clamps, and takes NaN to zero.
#[inline(always)]
pub fn to_byte(number: f32) -> u32 {
    let byte;
    // SAFETY: registers only.
    unsafe {
        asm!("cvt.rni.u8.f32 {}, {};", out(reg32) byte, in(reg32) number, options(pure, nomem, nostack))
    };
    byte
}

#[inline(always)]
pub fn to_bytes(numbers: [f32; 4]) -> u32 {
    let [a, b, c, d] = crate::each!(|i| to_byte(numbers[i]));
    permute(permute(a, b, 0x40), permute(c, d, 0x40), 0x5410)
}

#[inline(always)]
pub fn to_half(x: f32) -> u16 {
    let bits;
    // SAFETY: registers only.
    unsafe {
        asm!("cvt.rn.f16.f32 {}, {};", out(reg16) bits, in(reg32) x, options(pure, nomem, nostack))
    };
    bits
}

#[inline(always)]
pub fn from_half(bits: u16) -> f32 {
    let x;
    // SAFETY: registers only.
    unsafe {
        asm!("cvt.f32.f16 {}, {};", out(reg32) x, in(reg16) bits, options(pure, nomem, nostack))
    };
    x
}

/// Only the fields that are used are read.
///
/// # Safety
/// The level is readable.
#[inline(always)]
pub unsafe fn load_level(level: *const Level) -> Level {
    use global::load_u32x4_at as piece;
    let address = level as u64;
    // SAFETY: a level is 64 aligned bytes of plain numbers, which the host wrote before the launch.
    unsafe {
        core::mem::transmute([
            piece::<0>(address),
            piece::<16>(address),
            piece::<32>(address),
            piece::<48>(address),
        ])
    }
}

/// The remainder and the quotient: the column and the row of an index into rows of this length.
#[inline(always)]
pub fn divided(index: u32, length: u32) -> [u32; 2] {
    let quotient: u32;
    // SAFETY: registers only. Unlike `/`, it has no branch for a length of 0, which gives any number.
    unsafe {
        asm!("div.u32 {}, {}, {};", out(reg32) quotient, in(reg32) index, in(reg32) length, options(pure, nomem, nostack))
    };
    [index.wrapping_sub(quotient.wrapping_mul(length)), quotient]
}

/// The next index of a short loop. LLVM cannot count such a loop, and so does not unroll it.
#[inline(always)]
pub fn next_index(index: i32) -> i32 {
    opaque((index + 1) as u32) as i32
}

/// Hides a number from the compiler, which would otherwise copy code for each of its values.
#[inline(always)]
pub fn opaque(mut count: u32) -> u32 {
    // SAFETY: does nothing.
    unsafe { asm!("// {}", inout(reg32) count, options(nomem, nostack)) };
    count
}
