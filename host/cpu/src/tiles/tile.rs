//! The lookups that one thread draws at a time: a square of pixels, or one row of points.

use std::ops::Range;

use texwarp_core::requests::{FilterRequest, Pattern};
use texwarp_kernels::catalog::Visitor;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::lookups::Map;
use texwarp_kernels::filter::policy::{AnyFormat, FilterPolicy, Select};
use texwarp_kernels::filter::projection::Projection;
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::state::Minification;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::{Int, Word, closure};
use texwarp_kernels::launch::filter::{FilterJob, PatternTag};
use texwarp_kernels::storage::InRows;

use super::reach::Reach;
use crate::simd::{Vector, stage};

/// Its job's address of the levels is that of `levels`.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub request: &'a FilterRequest<'a>,
    pub job: &'a FilterJob,
    pub levels: &'a [Level],
    pub transform: TileTransform,
    pub start: [u32; 2],
    pub extent: [u32; 2],
    /// `None` if it has not been surveyed, or its lookups may lie anywhere.
    pub reach: Option<Reach>,
}

pub const TILE_PIXELS: usize = (TILE_SIDE * TILE_SIDE) as usize;

/// One request, as its tiles share it.
pub struct Tiles<'a> {
    request: &'a FilterRequest<'a>,
    job: FilterJob,
    levels: &'a [Level],
    projection: Option<Projection>,
}

impl<'a> Tiles<'a> {
    pub fn new(request: &'a FilterRequest, levels: &'a [Level]) -> Self {
        Self {
            request,
            job: request.for_kernels(levels.as_ptr() as u64),
            levels,
            projection: match request.pattern {
                Pattern::Warp(plan) => Some(plan.projection()),
                _ => None,
            },
        }
    }

    /// They are numbered row by row.
    #[inline(always)]
    pub fn tile(&self, number: usize) -> Tile<'_> {
        let (size, [width, height]) = (self.job.size, self.request.tile_size());
        let across = size[0].div_ceil(width) as usize;
        let mut start = [
            (number % across) as u32 * width,
            (number / across) as u32 * height,
        ];
        let mut extent = [
            (size[0] - start[0]).min(width),
            (size[1] - start[1]).min(height),
        ];
        let mut transform = TileTransform::default();
        if let Some(projection) = &self.projection {
            transform = projection.tile(start);
            let reads_base = self.request.sampler.filter.row().minification == Minification::Base;
            // Of the base's equal copies, the nearest keeps neighbouring tiles together.
            for axis in (0..2).filter(|_| reads_base) {
                let (period, side) = (
                    projection.periods[axis] as i32,
                    self.levels[0].size[axis] as i32,
                );
                if transform.origin[axis] > period.midpoint(side) {
                    transform.origin[axis] -= period;
                }
            }
        } else if self.job.pattern == PatternTag::Points {
            // Lanes run along the list, and so do the results.
            start.reverse();
            extent.reverse();
        }
        Tile {
            request: self.request,
            job: &self.job,
            levels: self.levels,
            transform,
            start,
            extent,
            reach: None,
        }
    }
}

impl Tile<'_> {
    /// Finds its reach, if it is of a picture and its filter has any use for that.
    #[inline(always)]
    pub fn survey<V: Vector>(&mut self) {
        let filter = self.request.sampler.filter;
        let reads_table = matches!(
            filter.row().minification,
            Minification::RipMap | Minification::SummedArea
        );
        self.reach = match self.job.pattern {
            PatternTag::Warp if !reads_table => {
                Reach::of_warp(&self.transform, self.extent, filter.reads_levels())
            }
            // SAFETY: the request's map holds each of its tiles.
            PatternTag::Map if !reads_table => unsafe {
                Reach::of_map::<V>(
                    &self.job.map,
                    self.start,
                    self.extent,
                    filter.reads_levels(),
                )
            },
            _ => None,
        };
    }

    /// A vector of its columns from `x` on. Spare lanes repeat the last, so that they stray nowhere.
    #[inline(always)]
    pub fn columns<V: Vector>(&self, x: u32) -> V {
        (V::iota() + x as f32).min(V::splat((self.extent[0] - 1) as f32))
    }

    /// The lookups of a vector of its pixels, with their derivatives, for any filter but EWA.
    ///
    /// # Safety
    /// It is a tile of a warp or of a map, and has the pixel (`x`, `y`).
    #[inline(always)]
    pub unsafe fn lookup<V: Vector>(&self, x: u32, y: u32) -> Lookup<V> {
        let (columns, map) = (self.columns::<V>(x), &self.job.map);
        if self.job.pattern == PatternTag::Warp {
            return self
                .transform
                .pixel(false, columns, rows_beside(columns, y))
                .0;
        }
        let columns = columns.round_to_int() + V::Int::splat(self.start[0] as i32);
        // SAFETY: the map has the tile's pixels.
        unsafe { map_lookup(map, true, [self.start[0] + x, self.start[1] + y], columns) }
    }

    /// The levels that its middle pixel reads, if it has a reach and its filter tells.
    #[inline(always)]
    pub fn middle_levels<V: Vector>(&self) -> Range<usize> {
        let lod = stage!(V, {
            self.reach?;
            let (job, [x, y]) = (self.job, self.extent.map(|side| side / 2));
            let [column, row] = [self.start[0] + x, self.start[1] + y].map(|at| Word(at as i32));
            let middle = match job.pattern {
                PatternTag::Warp => self.transform.pixel(false, x as f32, y as f32).0,
                // SAFETY: any other tile with a reach is of a map, which holds this pixel.
                _ => unsafe { job.map.lookup(true, column, row) },
            };
            self.request.sampler.method().visit(LevelRead(job, &middle))
        });
        lod.map_or(0..0, |lod| {
            let lod = lod.min(self.job.sampler.top_level as f32);
            lod as usize..lod.ceil() as usize + 1
        })
    }
}

/// The lookups of a vector of a map's pixels.
///
/// # Safety
/// The map is readable and has these `columns` of the row, which run on from `left` until it ends.
#[inline(always)]
pub unsafe fn map_lookup<V: Vector>(
    map: &Map,
    with_derivatives: bool,
    [left, top]: [u32; 2],
    columns: V::Int,
) -> Lookup<V> {
    // A derivative reads up to two pixels either way.
    let margin = if with_derivatives { 2 } else { 0 };
    let is_interior = left.min(top) >= margin
        && left + V::WIDTH + margin <= map.size[0]
        && top + margin < map.size[1];
    if !is_interior {
        // SAFETY: the map has the pixels, and their neighbours are clamped.
        return unsafe { gathered_lookup(map, with_derivatives, columns, top) };
    }
    // SAFETY: an interior vector has all its neighbours.
    let load = closure!(|_, _, [right, down]: [i32; 2]| unsafe {
        let start = (map.surface).address_of(
            left.wrapping_add_signed(right),
            top.wrapping_add_signed(down),
            8,
        );
        V::load_texels(start as *const u8, 8, V::WIDTH)
    });
    map.lookup_by(
        (with_derivatives, true),
        [columns, V::Int::splat(top as i32)],
        load,
    )
}

/// As [`map_lookup`], for any columns.
///
/// # Safety
/// The map is readable, and has them.
#[inline(always)]
pub unsafe fn gathered_lookup<V: Vector>(
    map: &Map,
    with_derivatives: bool,
    columns: V::Int,
    row: u32,
) -> Lookup<V> {
    // SAFETY: the caller vouches for the pixels.
    stage!(V, unsafe {
        map.lookup(with_derivatives, columns, V::Int::splat(row as i32))
    })
}

/// Row `y` in each lane. Given a plain splat, the compiler works out one lane of what follows, and leaves stray bits
/// in the others. Those may be subnormal, which stalls Intel's cores.
#[inline(always)]
pub fn rows_beside<V: Vector>(columns: V, y: u32) -> V {
    columns.fma(V::splat(0.0), V::splat(y as f32))
}

struct LevelRead<'a>(&'a FilterJob, &'a Lookup<f32>);

impl Visitor for LevelRead<'_> {
    type Output = Option<f32>;

    #[inline(always)]
    fn visit<M: FilterPolicy>(self) -> Option<f32> {
        // SAFETY: a tile's job has its table of levels, and no texel is read.
        M::level_read(
            &unsafe { self.0.sampler::<Select<M, InRows, AnyFormat>>() },
            self.1,
        )
    }
}
