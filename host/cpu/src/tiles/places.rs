//! Where in a patch the lookups of a few rows lie. Placing is a stage of its own: in one loop with
//! the filter, a pixel is a chain of some 200 cycles, and few of those overlap.

use std::ops::Range;

use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Int, closure};
use texwarp_kernels::launch::filter::PatternTag;

use super::patch::Patch;
use super::{Reach, Tile};
use crate::simd::{Staged, Vector};

const ROWS: u32 = 8;
pub const PIXELS: usize = (ROWS * TILE_SIDE) as usize;

/// Each row has a tile's side of them. Beyond the tile's width they stay within its reach.
pub struct Places {
    /// In bytes, of the texel before each lookup, or of the nearest.
    pub offsets: Staged<PIXELS>,
    /// Across and down from the texel before.
    pub fractions: [Staged<PIXELS>; 2],
}

impl Places {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            offsets: Staged::new(),
            fractions: [Staged::new(); 2],
        }
    }

    /// The runs of a tile's rows that are placed at once.
    #[inline(always)]
    pub fn batches(tile: &Tile) -> impl Iterator<Item = Range<u32>> + use<> {
        let height = tile.extent[1];
        (0..height)
            .step_by(ROWS as usize)
            .map(move |first| first..height.min(first + ROWS))
    }

    /// For the texels before the lookups if it `INTERPOLATES`, and else for the nearest. It is compiled
    /// once for all formats.
    ///
    /// # Safety
    /// The rows are a batch of this tile.
    #[inline(always)]
    pub unsafe fn fill<V: Vector, const INTERPOLATES: bool>(
        &mut self,
        tile: &Tile,
        reach: &Reach,
        patch: &Patch,
        rows: Range<u32>,
    ) {
        V::out_of_line(
            #[inline(always)]
            // SAFETY: the same contract.
            move || unsafe {
                let (transform, map, [left, top], bounds) =
                    (tile.transform, tile.job.map, tile.start, reach.bounds);
                let (steps, last) = (
                    [patch.stride, patch.pitch].map(|bytes| bytes as i32),
                    (tile.extent[0] - 1) as f32,
                );
                let (origin, first) = (patch.offset_of(reach.origin), rows.start);
                macro_rules! place {
                    (|$x:ident, $y:ident| $position:expr) => {
                        for $y in rows {
                            for vector in 0..TILE_SIDE / V::WIDTH {
                                let $x = vector * V::WIDTH;
                                self.set::<V, INTERPOLATES>(
                                    ($y - first) * TILE_SIDE + $x,
                                    $position,
                                    steps,
                                    origin,
                                );
                            }
                        }
                    };
                }
                let column = closure!(|x: u32| (V::iota() + x as f32).min(V::splat(last)));
                match tile.job.pattern {
                    PatternTag::Warp if transform.is_affine() => {
                        place!(|x, y| transform
                            .visible_offset::<V, true>(column(x), V::splat(y as f32)))
                    }
                    PatternTag::Warp => {
                        place!(|x, y| transform
                            .visible_offset::<V, false>(column(x), V::splat(y as f32)))
                    }
                    _ => place!(|x, y| {
                        let address = map.surface.address_of(left + x, top + y, 8) as *const u8;
                        let numbers =
                            V::load_texels(address, 8, map.size[0].saturating_sub(left + x));
                        let along = closure!(|axis: usize| (V::from_bits(numbers[axis])
                            + map.shift)
                            .limit(bounds[axis][0], bounds[axis][1]));
                        [along(0), along(1)]
                    }),
                }
            },
        )
    }

    #[inline(always)]
    unsafe fn set<V: Vector, const INTERPOLATES: bool>(
        &mut self,
        pixel: u32,
        [u, v]: [V; 2],
        [stride, pitch]: [i32; 2],
        origin: i32,
    ) {
        let (u, v) = if INTERPOLATES {
            (u - 0.5, v - 0.5)
        } else {
            (u, v)
        };
        let (column, row, int) = (u.floor(), v.floor(), V::Int::splat);
        let offsets =
            row.round_to_int() * int(pitch) + (column.round_to_int() * int(stride) + int(origin));
        // SAFETY: the pixel begins a vector of a batch.
        unsafe {
            self.offsets.set(pixel, offsets);
            if INTERPOLATES {
                self.fractions[0].set(pixel, u - column);
                self.fractions[1].set(pixel, v - row);
            }
        }
    }
}
