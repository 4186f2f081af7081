//! Where in a patch a tile's lookups lie. They are placed a few rows ahead of the filter, in the same loop: a pixel
//! is a long chain of instructions, and placing is arithmetic while a filter mostly waits for its loads.

use texwarp_kernels::filter::lookups::Map;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::{Int, closure};
use texwarp_kernels::launch::filter::PatternTag;

use super::lookahead::Lookahead;
use super::patch::Patch;
use super::reach::Reach;
use super::tile::{Tile, rows_beside};
use crate::simd::{Staged, Vector};

const ROWS_AHEAD: u32 = 2;

/// The rows that are kept, and that are drawn between two requests for memory.
const ROWS: u32 = 4;
const PIXELS: usize = (ROWS * TILE_SIDE) as usize;

#[derive(Clone, Copy, PartialEq)]
enum Pattern {
    Affine,
    Perspective,
    Map,
}

#[derive(Clone, Copy)]
pub struct Places {
    pattern: Pattern,
    transform: TileTransform,
    map: Map,
    pub start: [u32; 2],
    pub extent: [u32; 2],
    bounds: [[f32; 2]; 2],
    /// In bytes, from the patch's start to the reach's origin, and from one row to the next.
    origin: i32,
    pitch: i32,
}

/// A vector of lookups. Beyond the tile's width they stay within its reach.
#[derive(Clone, Copy)]
pub struct Placed<V> {
    /// The first pixel, within the tile.
    pub at: [u32; 2],
    pub offsets: *const u32,
    /// Across and down from the texel before.
    pub fractions: [V; 2],
}

impl<V> Placed<V> {
    /// In bytes, of the texel before a lane's lookup, or of the nearest.
    ///
    /// # Safety
    /// The vector has this lane.
    #[inline(always)]
    pub unsafe fn offset(&self, lane: usize) -> usize {
        // SAFETY: a vector's offsets last while it is filtered. The read is volatile, or the compiler would gather.
        unsafe { self.offsets.add(lane).read_volatile() as usize }
    }
}

impl Places {
    #[inline(always)]
    pub fn new(tile: &Tile, reach: &Reach, patch: &Patch) -> Self {
        Self {
            pattern: match tile.job.pattern {
                PatternTag::Warp if tile.transform.is_affine() => Pattern::Affine,
                PatternTag::Warp => Pattern::Perspective,
                _ => Pattern::Map,
            },
            transform: tile.transform,
            map: tile.job.map,
            start: tile.start,
            extent: tile.extent,
            bounds: reach.bounds,
            origin: patch.offset_of(reach.origin),
            pitch: patch.pitch as i32,
        }
    }

    /// Calls `filter` for each vector of the tile, in a patch whose texels have so many bytes. The lookups are placed
    /// at the texels before them if it `INTERPOLATES`, and else at the nearest.
    #[inline(always)]
    pub fn for_each<V: Vector, const INTERPOLATES: bool>(
        self,
        texel_bytes: u32,
        lookahead: &mut Lookahead,
        filter: impl FnMut(Placed<V>),
    ) {
        // The usual pattern has a loop of its own, with fewer constants to keep.
        match self.pattern {
            Pattern::Affine if !V::IS_FALLBACK => {
                let pattern = Pattern::Affine;
                Self { pattern, ..self }.sweep::<V, INTERPOLATES>(texel_bytes, lookahead, filter)
            }
            _ => self.sweep::<V, INTERPOLATES>(texel_bytes, lookahead, filter),
        }
    }

    /// [`Places::for_each`] in one loop for all patterns.
    #[inline(always)]
    pub fn sweep<V: Vector, const INTERPOLATES: bool>(
        self,
        texel_bytes: u32,
        lookahead: &mut Lookahead,
        mut filter: impl FnMut(Placed<V>),
    ) {
        let ([width, height], int) = (self.extent, V::Int::splat);
        let (mut offsets, mut fractions) = (Staged::<PIXELS>::new(), [Staged::<PIXELS>::new(); 2]);
        let mut columns = Staged::<{ TILE_SIDE as usize }>::new();
        // SAFETY: each `x` begins a vector of a tile's row, and a row is placed before it is filtered.
        unsafe {
            for x in V::steps(0..TILE_SIDE) {
                columns.set(x, (V::iota() + x as f32).min(V::splat((width - 1) as f32)));
            }
            let mut rows = rows_beside(columns.get::<V>(0), 0);
            for y in 0..height + ROWS_AHEAD {
                if y % ROWS == 0 {
                    lookahead.step(ROWS);
                }
                let mut x = 0;
                loop {
                    if y < height {
                        let [u, v] = self.position([x, y], columns.get::<V>(x), rows);
                        let (u, v) = if INTERPOLATES {
                            (u - 0.5, v - 0.5)
                        } else {
                            (u, v)
                        };
                        let (column, row, pixel) = (u.floor(), v.floor(), y % ROWS * TILE_SIDE + x);
                        let along_row =
                            column.round_to_int() * int(texel_bytes as i32) + int(self.origin);
                        offsets.set(pixel, row.round_to_int() * int(self.pitch) + along_row);
                        if INTERPOLATES {
                            fractions[0].set(pixel, u - column);
                            fractions[1].set(pixel, v - row);
                        }
                    }
                    if let Some(y) = y.checked_sub(ROWS_AHEAD) {
                        let pixel = y % ROWS * TILE_SIDE + x;
                        filter(Placed {
                            at: [x, y],
                            offsets: offsets.at(pixel),
                            fractions: match INTERPOLATES {
                                true => [fractions[0].get(pixel), fractions[1].get(pixel)],
                                false => [V::splat(0.0); 2],
                            },
                        });
                    }
                    x += V::WIDTH;
                    if x >= width {
                        break;
                    }
                }
                rows = rows + 1.0;
            }
        }
    }

    /// From the reach's origin.
    ///
    /// # Safety
    /// The tile has the pixel (`x`, `y`), with which these columns and rows begin.
    #[inline(always)]
    unsafe fn position<V: Vector>(&self, [x, y]: [u32; 2], columns: V, rows: V) -> [V; 2] {
        match self.pattern {
            Pattern::Affine => self.transform.visible_offset::<V, true>(columns, rows),
            Pattern::Perspective => self.transform.visible_offset::<V, false>(columns, rows),
            Pattern::Map => {
                let (map, [left, top], count) = (&self.map, self.start, self.extent[0] - x);
                let address = map.surface.address_of(left + x, top + y, 8) as *const u8;
                let along = closure!(|words: [V::Int; 4], axis: usize| map
                    .units
                    .position(axis, V::from_bits(words[axis]))
                    + map.units.shift);
                // SAFETY: the map has the tile's rows, and neither load passes the end of one.
                unsafe {
                    if count >= V::WIDTH {
                        let words = V::load_texels(address, 8, V::WIDTH);
                        return [along(words, 0), along(words, 1)];
                    }
                    let words = V::load_texels(address, 8, count);
                    let [[left, right], [top, bottom]] = self.bounds;
                    [
                        along(words, 0).limit(left, right),
                        along(words, 1).limit(top, bottom),
                    ]
                }
            }
        }
    }
}
