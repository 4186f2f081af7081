//! Texels that do not lie in plain rows.

mod blocks;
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
}

/// What all levels of a texture on an indirect route share.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Storage {
    /// Square pages, one below the other.
    pub cache: Surface,
    /// The address of the whole page table.
    pub table: u64,
    /// The log2 of a page's side.
    pub page_shift: u32,
    pub packing: Packing,
}

/// # Safety
/// The level has its storage, and the texel is within it.
#[inline(always)]
pub unsafe fn read<F: Lanes>(
    level: &Level,
    bytes: u32,
    x: F::Int,
    y: F::Int,
    slice: F::Int,
) -> Stored<F> {
    let (surface, height, storage) = (
        level.surface,
        level.size[1],
        level.storage as *const Storage,
    );
    // SAFETY: the same contract.
    F::seldom(
        #[inline(always)]
        move || unsafe {
            match (*storage).packing {
                Packing::Pages => pages::read::<F>(&*storage, &surface, bytes, x, y),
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

/// Where a texel of 4 bytes lies when each memory sector holds 4x2 of them.
#[inline(always)]
pub fn tiled<I: Int>(x: I, y: I) -> [I; 2] {
    [
        x >> 2 << 3 | (y & I::splat(1)) << 2 | x & I::splat(3),
        y >> 1,
    ]
}
