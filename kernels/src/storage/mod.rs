//! How one texel is read: from rows, tiles, compressed blocks or pages.

mod bc;
mod blocks;
pub mod etc;
pub mod pages;

use crate::filter::level::{Level, Surface};
use crate::lanes::{Int, Lanes, Stored};

/// What a level's surface holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Packing {
    Bc1,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    /// Its part of the page table.
    Pages,
    /// Its colours alone, which is also ETC1.
    Etc2,
    Etc2PunchThrough,
    Etc2Alpha,
}

/// What all levels of a texture with [`Indirect`] access share.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Indirection {
    /// Square pages, one below the other.
    pub cache: Surface,
    /// The address of the whole page table.
    pub table: u64,
    /// The log2 of a page's side.
    pub page_shift: u32,
    pub packing: Packing,
}

/// Selects how texels lie in a level's surface.
pub trait AccessPolicy: Copy {
    /// Neighbours in a row lie side by side.
    const IS_IN_ROWS: bool = false;
    const IS_INDIRECT: bool = false;
    /// The texels have been wrapped and decoded, and all that are asked for are there.
    const IS_PATCH: bool = false;

    /// # Safety
    /// The level is readable and laid out in this way, and the texel of `bytes` bytes is within it.
    unsafe fn read<F: Lanes>(
        level: &Level,
        bytes: u32,
        x: F::Int,
        y: F::Int,
        slice: F::Int,
    ) -> Stored<F>;
}

/// Plain rows, with each slice below the one before.
#[derive(Clone, Copy)]
pub struct InRows;

/// Texels of 4 bytes in [tiles](tiled), one to a memory sector.
#[derive(Clone, Copy)]
pub struct InTiles;

/// Compressed blocks or pages, as the level's [`Indirection`] says.
#[derive(Clone, Copy)]
pub struct Indirect;

impl AccessPolicy for InRows {
    const IS_IN_ROWS: bool = true;

    #[inline(always)]
    unsafe fn read<F: Lanes>(
        level: &Level,
        bytes: u32,
        x: F::Int,
        y: F::Int,
        slice: F::Int,
    ) -> Stored<F> {
        let row = slice * F::Int::splat(level.size[1] as i32) + y;
        // SAFETY: the slices are stacked in the surface, and the position is within one of them.
        unsafe { F::gather(&level.surface, bytes, x, row) }
    }
}

impl AccessPolicy for InTiles {
    #[inline(always)]
    unsafe fn read<F: Lanes>(
        level: &Level,
        bytes: u32,
        x: F::Int,
        y: F::Int,
        slice: F::Int,
    ) -> Stored<F> {
        let [x, y] = tiled(x, slice * F::Int::splat(level.size[1] as i32) + y);
        // SAFETY: the position is within the level, and the surface holds whole tiles that cover it.
        unsafe { F::gather(&level.surface, bytes, x, y) }
    }
}

impl AccessPolicy for Indirect {
    const IS_INDIRECT: bool = true;

    #[inline(always)]
    unsafe fn read<F: Lanes>(
        level: &Level,
        bytes: u32,
        x: F::Int,
        y: F::Int,
        slice: F::Int,
    ) -> Stored<F> {
        let (surface, height) = (level.surface, level.size[1]);
        let indirection = level.indirection as *const Indirection;
        // SAFETY: the position is within the level, whose indirection says how its surface is packed.
        F::seldom(
            #[inline(always)]
            move || unsafe {
                match (*indirection).packing {
                    Packing::Pages => pages::read::<F>(&*indirection, &surface, bytes, x, y),
                    packing => blocks::read::<F>(
                        packing,
                        &surface,
                        x,
                        y,
                        slice * F::Int::splat(height.div_ceil(4) as i32),
                    ),
                }
            },
        )
    }
}

/// Where a texel of 4 bytes lies when each memory sector holds 4x2 of them.
#[inline(always)]
pub fn tiled<I: Int>(x: I, y: I) -> [I; 2] {
    [
        x >> 2 << 3 | (y & I::splat(1)) << 2 | x & I::splat(3),
        y >> 1,
    ]
}
