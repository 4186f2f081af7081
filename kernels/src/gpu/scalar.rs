//! The scalar operations that depend on the machine, as a GPU thread does them.

use core::arch::asm;

pub use super::block::linear_of_code;
pub use super::texels::load as load_texel;

unsafe extern "C" {
    #[link_name = "llvm.fma.f32"]
    pub safe fn fma(a: f32, b: f32, c: f32) -> f32;
    #[link_name = "llvm.nvvm.sqrt.rn.f"]
    pub safe fn sqrt(x: f32) -> f32;
    #[link_name = "llvm.floor.f32"]
    pub safe fn floor(x: f32) -> f32;
    #[link_name = "llvm.floor.f64"]
    pub safe fn floor_f64(x: f64) -> f64;
    /// An `as` cast would add compares and selects that the bare instruction does not need.
    #[link_name = "llvm.nvvm.f2i.rn"]
    pub safe fn round_to_int(x: f32) -> i32;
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
