//! Where in a patch the lookups of a few rows lie. Placing is a stage of its own: in one loop with
//! the filter, a pixel is a chain of some 200 cycles, and few of those overlap.

use std::ops::Range;

use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Int, closure};
use texwarp_kernels::launch::filter::PatternTag;

use super::patch::Patch;
use super::reach::Reach;
use super::tile::Tile;
use crate::simd::{Staged, Vector, stage};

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

    /// The rows of a tile that are placed at once.
    #[inline(always)]
    pub fn chunks(tile: &Tile) -> impl Iterator<Item = Range<u32>> + use<> {
        let height = tile.extent[1];
        (0..height)
            .step_by(ROWS as usize)
            .map(move |first| first..height.min(first + ROWS))
    }

    /// For the texels before the lookups if it `INTERPOLATES`, and else for the nearest.
    ///
    /// # Safety
    /// The rows are one of the [`Places::chunks`] of this tile.
    #[inline(always)]
    pub unsafe fn fill<V: Vector, const INTERPOLATES: bool>(
        &mut self,
        tile: &Tile,
        reach: &Reach,
        patch: &Patch,
        rows: Range<u32>,
    ) {
        let (transform, map, [left, top]) = (&tile.transform, &tile.job.map, tile.start);
        let steps = [
            patch.stride as i32,
            patch.pitch as i32,
            patch.offset_of(reach.origin),
        ];
        let last = (tile.extent[0] - 1) as f32;
        stage!(V, {
            let (transform, map, bounds) = (*transform, *map, reach.bounds);
            let column = closure!(|x: u32| (V::iota() + x as f32).min(V::splat(last)));
            macro_rules! place {
                (|$x:ident, $y:ident| $position:expr) => {
                    for $y in rows.clone() {
                        for $x in V::steps(0..TILE_SIDE) {
                            let (pixel, position) = (($y - rows.start) * TILE_SIDE + $x, $position);
                            // SAFETY: the pixel begins a vector of a chunk.
                            unsafe { self.set::<V, INTERPOLATES>(pixel, position, steps) };
                        }
                    }
                };
            }
            match tile.job.pattern {
                PatternTag::Warp if transform.is_affine() => {
                    place!(|x, y| transform.visible_offset::<V, true>(column(x), V::splat(y as f32)))
                }
                PatternTag::Warp => {
                    place!(
                        |x, y| transform.visible_offset::<V, false>(column(x), V::splat(y as f32))
                    )
                }
                _ => place!(|x, y| {
                    let address = map.surface.address_of(left + x, top + y, 8) as *const u8;
                    // SAFETY: the map has the tile's rows, and the load stops at the end of one.
                    let numbers =
                        unsafe { V::load_texels(address, 8, map.size[0].saturating_sub(left + x)) };
                    let along = closure!(|axis: usize| {
                        (V::from_bits(numbers[axis]) + map.shift)
                            .limit(bounds[axis][0], bounds[axis][1])
                    });
                    [along(0), along(1)]
                }),
            }
        })
    }

    #[inline(always)]
    unsafe fn set<V: Vector, const INTERPOLATES: bool>(
        &mut self,
        pixel: u32,
        [u, v]: [V; 2],
        [stride, pitch, origin]: [i32; 3],
    ) {
        let (u, v) = if INTERPOLATES {
            (u - 0.5, v - 0.5)
        } else {
            (u, v)
        };
        let (column, row, int) = (u.floor(), v.floor(), V::Int::splat);
        let offsets =
            row.round_to_int() * int(pitch) + (column.round_to_int() * int(stride) + int(origin));
        // SAFETY: the pixel begins a vector of a chunk.
        unsafe {
            self.offsets.set(pixel, offsets);
            if INTERPOLATES {
                self.fractions[0].set(pixel, u - column);
                self.fractions[1].set(pixel, v - row);
            }
        }
    }
}
