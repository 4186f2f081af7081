//! Asks for the memory of a warp's next tile while this one is filtered. A tile reads short pieces
//! of many rows, which the hardware does not foresee, and a gather waits for each in turn.

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::sampler::Sampler;
use texwarp_kernels::filter::state::SamplerState;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};

use texwarp_kernels::filter::policy::{AnyFormat, FilterPolicy, Policy, Select};
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::filter::FilterJob;
use texwarp_kernels::storage::InRows;

use super::simd::{CACHE_LINE, Vector, prefetch_far};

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

#[derive(Default)]
pub struct Lookahead([Strip; 2]);

impl Lookahead {
    /// # Safety
    /// The job's levels are as a sampler with this filter needs them, in rows.
    #[inline(always)]
    pub unsafe fn new<V: Vector, M: FilterPolicy>(job: &FilterJob, tile: &TileTransform) -> Self {
        V::out_of_line(
            #[inline(always)]
            || {
                // SAFETY: the same contract.
                let sampler = unsafe { job.sampler::<Select<M, InRows, AnyFormat>>() };
                Self::of_tile(&sampler, tile)
            },
        )
    }

    /// For a tile of the base whose corners lie there, in reading order.
    #[inline(always)]
    pub fn over(corners: [[f32; 2]; 4], base: &Level, state: &SamplerState) -> Self {
        let strip = Strip::around(corners, base, state.wrap, state.format.texel_bytes());
        Self([strip.unwrap_or_default(), Strip::default()])
    }

    #[inline(always)]
    fn of_tile<P: Policy>(sampler: &Sampler<P>, tile: &TileTransform) -> Self {
        let (near, far) = (-1.0, TILE_SIDE as f32);
        let lookup = closure!(|x: f32, y: f32| tile.pixel(false, x, y).0);
        let corners = [
            lookup(near, near),
            lookup(far, near),
            lookup(near, far),
            lookup(far, far),
        ];
        let mut this = Self::default();
        if corners.iter().all(|corner| corner.valid) {
            let positions = corners
                .map(|corner| [0, 1].map(|axis| tile.origin[axis] as f32 + corner.at.offset[axis]));
            for (strip, level) in this
                .0
                .iter_mut()
                .zip(sampler.levels_read(&lookup(far / 2.0, far / 2.0)))
            {
                *strip = Strip::around(
                    positions,
                    &level,
                    sampler.state().wrap,
                    sampler.format().texel_bytes(),
                )
                .unwrap_or_default();
            }
        }
        this
    }

    /// Call it as this many rows of this tile are drawn.
    #[inline(always)]
    pub fn step(&mut self, rows: i32) {
        for strip in &mut self.0 {
            let end = strip.rows[1].min(strip.rows[0] + rows * strip.rows_per_step);
            for y in strip.rows[0]..end {
                let row = strip.surface.address_of(
                    0,
                    (if strip.repeats && y >= strip.height {
                        y - strip.height
                    } else {
                        y
                    }) as u32,
                    0,
                );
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
