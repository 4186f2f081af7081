//! The lookups that one thread draws at a time: a square of pixels, or one row of points.

use std::ops::Range;

use texwarp_core::requests::FilterRequest;
use texwarp_kernels::catalog::Visitor;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::policy::{AnyFormat, FilterPolicy, Select};
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::state::Minification;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::Word;
use texwarp_kernels::launch::filter::{FilterJob, PatternTag};
use texwarp_kernels::storage::InRows;

use super::reach::Reach;
use crate::simd::{CACHE_LINE, Vector, prefetch_lines, stage};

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

impl<'a> Tile<'a> {
    pub fn new(
        request: &'a FilterRequest,
        job: &'a FilterJob,
        levels: &'a [Level],
        number: usize,
    ) -> Self {
        let (mut start, transform) = request.tile(number);
        let mut extent =
            [0, 1].map(|axis| (job.size[axis] - start[axis]).min(request.tile_size()[axis]));
        if job.pattern == PatternTag::Points {
            // Lanes run along the list, and so do the results.
            start.reverse();
            extent.reverse();
        }
        Self {
            request,
            job,
            levels,
            transform,
            start,
            extent,
            reach: None,
        }
    }

    /// Finds its reach, if it is of a picture and its filter has any use for that.
    #[inline(always)]
    pub fn survey<V: Vector>(&mut self) {
        let filter = self.request.sampler.filter;
        let reads_table = matches!(
            filter.row().minification,
            Minification::RipMap | Minification::SummedArea
        );
        self.reach = match self.job.pattern {
            PatternTag::Warp if !reads_table => Reach::of_warp(&self.transform, self.extent),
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

    /// Asks for the memory that some rows of this tile will be written to.
    #[inline(always)]
    pub fn ask_for_output(&self, rows: Range<u32>) {
        let (output, [left, top]) = (&self.job.output, self.start);
        let bytes = self.job.sampler.format.texel_bytes();
        let mut row = output.address_of(left, top + rows.start, bytes) as *const u8;
        for _ in rows {
            prefetch_lines(
                row.wrapping_add(CACHE_LINE - 1),
                (TILE_SIDE * bytes) as usize,
            );
            row = row.wrapping_add(output.pitch as usize);
        }
    }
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
