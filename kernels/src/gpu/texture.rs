//! Fetches through the texture unit, at normalised coordinates. Only `texwarp bench` uses them.
//!
//! # Safety
//! For every function here: `texture` is a live 2D texture object that gives floats.

#![allow(clippy::missing_safety_doc)]

use core::arch::asm;

macro_rules! fetch {
    ($mode:literal, $texture:expr, $at:expr, $rest:literal $(, $operand:expr)*) => {{
        let (a, b, c, d): (f32, f32, f32, f32);
        // SAFETY: the caller vouches for the texture, and every coordinate has a texel.
        unsafe {
            asm!(
                concat!("tex", $mode, ".2d.v4.f32.f32 {{{}, {}, {}, {}}}, [{}, {{{}, {}}}]", $rest, ";"),
                out(reg32) a, out(reg32) b, out(reg32) c, out(reg32) d,
                in(reg64) $texture, in(reg32) $at[0], in(reg32) $at[1], $(in(reg32) $operand,)*
                options(pure, readonly, nostack)
            );
        }
        [a, b, c, d]
    }};
}

/// From the first level.
#[inline(always)]
pub unsafe fn fetch(texture: u64, at: [f32; 2]) -> [f32; 4] {
    fetch!("", texture, at, "")
}

#[inline(always)]
pub unsafe fn fetch_level(texture: u64, at: [f32; 2], lod: f32) -> [f32; 4] {
    fetch!(".level", texture, at, ", {}", lod)
}

/// The unit finds the footprint from the coordinates' derivatives.
#[inline(always)]
pub unsafe fn fetch_gradients(texture: u64, at: [f32; 2], dx: [f32; 2], dy: [f32; 2]) -> [f32; 4] {
    fetch!(
        ".grad",
        texture,
        at,
        ", {{{}, {}}}, {{{}, {}}}",
        dx[0],
        dx[1],
        dy[0],
        dy[1]
    )
}
