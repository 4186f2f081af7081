//! Asks for the memory of the next tile while this one is filtered. A tile reads short pieces
//! of many rows, which the hardware does not foresee, and a gather waits for each in turn.

use std::ops::Range;

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::warp::TILE_SIDE;

use super::patch::{greater, lesser};
use super::tile::Tile;
use crate::simd::{CACHE_LINE, Vector, prefetch_far, stage};

/// A tile that spans more than this, in texels of the level that it reads, skips most of them.
const LARGEST_AREA: f32 = (64 * TILE_SIDE * TILE_SIDE) as f32;
const MOST_ROWS: f32 = (32 * TILE_SIDE) as f32;

/// A surface of up to this many bytes soon lies in the second cache, and stays there.
const CACHED_BYTES: u64 = 512 << 10;

/// A slanted strip of a surface.
#[derive(Clone, Copy, Default)]
struct Strip {
    /// The address of the next row's first byte, and the step to the one after. Both have [`FRACTION`] bits.
    next: u64,
    step: u64,
    lines: u32,
    rows: u32,
    /// For each row of a tile.
    rows_at_once: u32,
}

const FRACTION: u32 = 4;

/// What the next tile writes, and what it reads of one or two levels.
#[derive(Default)]
pub struct Lookahead([Strip; 3]);

impl Lookahead {
    /// It asks for nothing unless the `next` tile has a reach. That may be another job's, and lack these levels.
    #[inline(always)]
    pub fn new<V: Vector>(next: Option<&Tile>, levels: Range<usize>) -> Self {
        let mut strips = [Strip::default(); 3];
        if let Some(
            tile @ Tile {
                reach: Some(reach),
                job,
                ..
            },
        ) = next
        {
            let (wrap, bytes) = (job.sampler.wrap, job.sampler.format.texel_bytes());
            if !is_cached(&job.output, job.size[1]) {
                strips[0] = Strip::of_output(tile, bytes);
            }
            for (strip, level) in strips[1..]
                .iter_mut()
                .zip(tile.levels.get(levels).unwrap_or_default())
            {
                if !is_cached(&level.surface, level.size[1]) {
                    stage!(V, strip.surround(reach.corners(), level, wrap, bytes));
                }
            }
        }
        Self(strips)
    }

    /// Call it as so many rows of this tile are drawn.
    #[inline(always)]
    pub fn step(&mut self, rows: u32) {
        if self.0[0].rows | self.0[1].rows | self.0[2].rows != 0 {
            self.ask(rows);
        }
    }

    /// It is cold so that the filters' loops keep their constants in registers.
    #[cold]
    #[inline(never)]
    fn ask(&mut self, rows: u32) {
        for strip in self.0.iter_mut().filter(|strip| strip.rows > 0) {
            let Strip {
                next, step, lines, ..
            } = *strip;
            let count = strip.rows.min(rows * strip.rows_at_once);
            for line in 0..lines as u64 {
                let mut place = next.wrapping_add((line * CACHE_LINE as u64) << FRACTION);
                for _ in 0..count {
                    prefetch_far((place >> FRACTION) as *const u8);
                    place = place.wrapping_add(step);
                }
            }
            (strip.next, strip.rows) = (
                next.wrapping_add(step.wrapping_mul(count.into())),
                strip.rows - count,
            );
        }
    }
}

#[inline(always)]
fn is_cached(surface: &Surface, height: u32) -> bool {
    u64::from(surface.pitch) * u64::from(height) <= CACHED_BYTES
}

impl Strip {
    /// The first line of each row is the last of the tile before.
    #[inline(always)]
    fn of_output(tile: &Tile, texel_bytes: u32) -> Self {
        let (output, [left, top]) = (&tile.job.output, tile.start);
        let is_shared = TILE_SIDE * texel_bytes < CACHE_LINE as u32 && left / TILE_SIDE % 2 == 1;
        Self {
            next: (output.address_of(left, top, texel_bytes) + CACHE_LINE as u64 - 1) << FRACTION,
            step: u64::from(output.pitch) << FRACTION,
            lines: (TILE_SIDE * texel_bytes).div_ceil(CACHE_LINE as u32),
            rows: if is_shared { 0 } else { tile.extent[1] },
            rows_at_once: 1,
        }
    }

    /// Lays it over a tile, if that is worthwhile. `corners` are in base texels, in reading order.
    #[inline(always)]
    fn surround(
        &mut self,
        corners: [[f32; 2]; 4],
        level: &Level,
        wrap: [Wrap; 2],
        texel_bytes: u32,
    ) {
        let range = |[a, b, c, d]: [f32; 4]| {
            [
                lesser(lesser(a, b), lesser(c, d)) - 1.0,
                greater(greater(a, b), greater(c, d)) + 1.0,
            ]
        };
        // A tile beyond the edge is moved to the copy that holds its middle.
        let [xs, ys] = [0, 1].map(|axis| {
            let (places, size) = (
                corners.map(|corner| corner[axis] * level.scale[axis]),
                level.size[axis] as f32,
            );
            let copy = ((places[0] + places[3]) * 0.5 * level.per_length[axis].abs()).floor();
            match wrap[axis] {
                _ if copy == 0.0 => places,
                Wrap::Border | Wrap::Clamp => places,
                Wrap::Mirror | Wrap::MirrorOnce | Wrap::Reflect101 if copy as i32 % 2 != 0 => {
                    places.map(|place| (copy + 1.0) * size - place)
                }
                _ => places.map(|place| place - copy * size),
            }
        });
        let ([left, right], [top, bottom]) = (range(xs), range(ys));
        let (top, bottom) = (
            greater(top, 0.0).floor(),
            lesser(bottom, level.size[1] as f32),
        );

        // The strip follows the side of the tile that crosses more rows, unless an upright one is narrower.
        let side = if (ys[1] - ys[0]).abs() > (ys[2] - ys[0]).abs() {
            1
        } else {
            2
        };
        let mut slant = (xs[side] - xs[0]) / (ys[side] - ys[0]);
        let [mut start, mut end] = range([0, 1, 2, 3].map(|i| xs[i] - slant * (ys[i] - top)));
        if !(end - start < right - left && slant.abs() < 64.0) {
            (slant, start, end) = (0.0, left, right);
        }
        let (rows, bytes) = (bottom - top, texel_bytes as f32);
        let is_inside = rows > 0.0 && right > 0.0 && left < level.size[0] as f32;
        if is_inside && rows < MOST_ROWS && rows * (end - start) < LARGEST_AREA {
            let fine = |texels: f32| (texels * bytes * (1 << FRACTION) as f32) as i64;
            *self = Self {
                next: (level.surface.address_of(0, top as u32, 0) << FRACTION)
                    .wrapping_add_signed(fine(start)),
                step: (u64::from(level.surface.pitch) << FRACTION).wrapping_add_signed(fine(slant)),
                lines: ((end - start) * bytes) as u32 / CACHE_LINE as u32 + 2,
                rows: rows as u32,
                rows_at_once: (rows as u32).div_ceil(TILE_SIDE),
            };
        }
    }
}
