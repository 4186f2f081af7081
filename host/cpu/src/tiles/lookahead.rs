//! Asks for the memory of the next tile while this one is filtered. A tile reads short pieces
//! of many rows, which the hardware does not foresee, and a gather waits for each in turn.

use std::ops::Range;

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::warp::TILE_SIDE;

use super::tile::Tile;
use crate::simd::{CACHE_LINE, Vector, prefetch_far, stage};

/// A tile that spans more than this, in texels of the level that it reads, skips most of them.
const LARGEST_AREA: f32 = (64 * TILE_SIDE * TILE_SIDE) as f32;
const MOST_ROWS: f32 = (32 * TILE_SIDE) as f32;

/// A slanted strip of a surface, in texels.
#[derive(Clone, Copy, Default)]
struct Strip {
    surface: Surface,
    rows: [i32; 2],
    rows_per_step: i32,
    height: i32,
    repeats: bool,
    /// Of the next row, in bytes.
    left: i32,
    slant: i32,
    width: i32,
    bounds: [i32; 2],
}

/// `Strip::left` and `Strip::slant` have this many fraction bits.
const FRACTION: u32 = 4;

pub struct Lookahead<'a> {
    next: Option<&'a Tile<'a>>,
    strips: [Strip; 2],
}

impl<'a> Lookahead<'a> {
    /// For what the `next` tile writes, and what it reads of one or two levels, if it has a reach.
    #[inline(always)]
    pub fn new<V: Vector>(next: Option<&'a Tile<'a>>, levels: Range<usize>) -> Self {
        stage!(V, {
            let (next, mut strips) = (
                next.filter(|next| next.reach.is_some()),
                [Strip::default(); 2],
            );
            if let Some(Tile {
                reach: Some(reach),
                job,
                levels: all,
                ..
            }) = next
            {
                let (wrap, bytes) = (job.sampler.wrap, job.sampler.format.texel_bytes());
                for (strip, level) in strips.iter_mut().zip(&all[levels]) {
                    *strip = Strip::around(reach.corners(), level, wrap, bytes).unwrap_or_default();
                }
            }
            Self { next, strips }
        })
    }

    /// Call it as these rows of this tile are drawn.
    #[inline(always)]
    pub fn step(&mut self, rows: Range<u32>) {
        let Some(next) = self.next else { return };
        next.ask_for_output(rows.clone());
        for strip in &mut self.strips {
            let end = strip.rows[1].min(strip.rows[0] + rows.len() as i32 * strip.rows_per_step);
            for y in strip.rows[0]..end {
                let is_beyond = strip.repeats && y >= strip.height;
                let y = if is_beyond { y - strip.height } else { y };
                let row = strip.surface.address_of(0, y as u32, 0);
                let left = strip.left >> FRACTION;
                let [mut line, last] = [
                    left.max(strip.bounds[0]),
                    (left + strip.width).min(strip.bounds[1]),
                ]
                .map(|x| row.wrapping_add(x as u64) as usize);
                line &= !(CACHE_LINE - 1);
                while line <= last {
                    prefetch_far(line as *const u8);
                    line += CACHE_LINE;
                }
                strip.left += strip.slant;
            }
            strip.rows[0] = end;
        }
    }
}

impl Strip {
    /// `corners` are in base texels, in reading order.
    #[inline(always)]
    fn around(
        corners: [[f32; 2]; 4],
        level: &Level,
        wrap: [Wrap; 2],
        texel_bytes: u32,
    ) -> Option<Self> {
        let size = level.size.map(|side| side as f32);
        let mut corners = corners.map(|[x, y]| [x * level.scale[0], y * level.scale[1]]);
        let range = |values: [f32; 4]| {
            [
                values.into_iter().fold(f32::MAX, f32::min) - 1.0,
                values.into_iter().fold(f32::MIN, f32::max) + 1.0,
            ]
        };
        for axis in (0..2).filter(|&axis| wrap[axis] == Wrap::Repeat) {
            let [low, high] = range(corners.map(|corner| corner[axis]));
            let shift = ((if axis == 0 { (low + high) / 2.0 } else { low })
                * level.per_length[axis])
                .floor()
                * size[axis];
            corners.iter_mut().for_each(|corner| corner[axis] -= shift);
        }
        let repeats = wrap[1] == Wrap::Repeat;
        let ([left, right], [top, bottom]) = (
            range(corners.map(|[x, _]| x)),
            range(corners.map(|[_, y]| y)),
        );
        let (top, bottom) = (
            top.max(0.0).floor(),
            bottom.min(if repeats { top + size[1] } else { size[1] }),
        );

        // The strip follows the side of the tile that crosses more rows.
        let [across, down] = [1, 2].map(|corner| {
            [
                corners[corner][0] - corners[0][0],
                corners[corner][1] - corners[0][1],
            ]
        });
        let side = if across[1].abs() > down[1].abs() {
            across
        } else {
            down
        };
        let slant = side[0] / side[1];
        let [start, end] = range(corners.map(|[x, y]| x - slant * (y - top)));
        let (rows, width) = (bottom - top, (end - start).min(right - left));
        let is_worthwhile = rows > 0.0
            && rows < MOST_ROWS
            && rows * width < LARGEST_AREA
            && slant.abs() < 64.0
            && right > 0.0
            && left < size[0];
        let (bytes, fine) = (
            |x: f32| (x * texel_bytes as f32) as i32,
            (1 << FRACTION) as f32,
        );
        (is_worthwhile && size[0] < (1 << 20) as f32).then(|| Self {
            surface: level.surface,
            rows: [top as i32, bottom as i32],
            rows_per_step: (rows as u32).div_ceil(TILE_SIDE) as i32,
            height: level.size[1] as i32,
            repeats,
            left: bytes(start * fine),
            slant: bytes(slant * fine),
            width: bytes(end - start),
            bounds: [bytes(left.max(0.0)), bytes(right.min(size[0]))],
        })
    }
}
