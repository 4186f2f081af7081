//! Lookups in a texture.

use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::lookups::{Map, Points};
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::launch::filter;

use super::{Pattern, Plane, Rows, Storage};
use crate::{Few, ResolvedSampler};

/// A source as one filter reads it.
pub struct Filterable<'a> {
    /// The source first, then its pyramid or its RIP map.
    pub levels: Few<&'a Plane<'a>>,
    /// The levels came with the texture, so there are no others to build.
    pub is_stored: bool,
    /// The levels after the source have not been filled: see [`super::Session::fills_levels`].
    pub is_blank: bool,
    pub table: Option<&'a Rows<'a>>,
    /// The same levels in tiles, if those are to be read.
    pub tiled: Option<&'a [Rows<'a>]>,
    pub storage: &'a Storage<'a>,
}

pub struct FilterRequest<'a> {
    pub sampler: &'a ResolvedSampler,
    pub source: Filterable<'a>,
    pub pattern: Pattern<'a>,
    pub output: &'a Rows<'a>,
}

impl FilterRequest<'_> {
    pub fn size(&self) -> [u32; 2] {
        self.pattern.size()
    }

    /// The size of the tiles, or of the runs of points, that the job is cut into.
    pub fn tile_size(&self) -> [u32; 2] {
        match self.pattern {
            Pattern::Points { .. } => [1, filter::BLOCK_POINTS],
            _ => [TILE_SIDE; 2],
        }
    }

    pub fn tile_count(&self) -> usize {
        (0..2)
            .map(|axis| self.size()[axis].div_ceil(self.tile_size()[axis]) as usize)
            .product()
    }

    /// A tile's first pixel, and its transform if this is a warp. They are numbered row by row.
    pub fn tile(&self, index: usize) -> ([u32; 2], TileTransform) {
        let [width, height] = self.tile_size();
        let across = self.size()[0].div_ceil(width) as usize;
        let start = [
            (index % across) as u32 * width,
            (index / across) as u32 * height,
        ];
        match self.pattern {
            Pattern::Warp(plan) => (start, plan.projection().tile(start)),
            _ => (start, TileTransform::default()),
        }
    }

    /// A table is followed by its image.
    pub fn level_count(&self) -> usize {
        self.source.levels.len() + usize::from(self.source.table.is_some())
    }

    pub fn level_table(&self) -> impl Iterator<Item = Level> {
        let (source, layout) = (&self.source, self.sampler.layout);
        let wrap = self.sampler.outside.wrap.map(crate::Wrap::for_kernels);
        (0..self.level_count()).map(move |index| {
            let plane = source.levels[index % source.levels.len()];
            let size = match layout.is_flat() {
                true => plane.shape.size,
                false => layout.level(index).size,
            };
            let tiles = source.tiled.map(|tiled| &tiled[index]);
            let rows = tiles.or(source.table.filter(|_| index == 0));
            Level::new(rows.unwrap_or(plane).surface, size, layout.size, wrap)
        })
    }

    /// `storage` is the address of a copy of [`Storage::for_kernels`].
    pub fn indirect_level_table(&self, storage: u64) -> impl Iterator<Item = Level> {
        self.level_table().map(move |mut level| {
            level.indirection = storage;
            level
        })
    }

    /// `levels` is the address of a copy of [`FilterRequest::level_table`].
    pub fn for_kernels(&self, levels: u64) -> filter::FilterJob {
        let (mut map, mut points) = Default::default();
        let pattern = match self.pattern {
            Pattern::Warp(_) => filter::PatternTag::Warp,
            Pattern::Map { map: plane, units } => {
                map = Map {
                    surface: plane.surface,
                    size: plane.shape.size,
                    units,
                };
                filter::PatternTag::Map
            }
            Pattern::Points { plan, address } => {
                let pitch = 4 * plan.columns;
                points = Points {
                    surface: Surface::new(address, pitch as u32, pitch * plan.count()),
                    coordinates: plan.coordinates as u8,
                    axes: plan.axes as u8,
                    projective: plan.projective,
                    detail: plan.detail,
                };
                filter::PatternTag::Points
            }
        };
        let top_level = self.level_count() as u32 - 1;
        filter::FilterJob {
            sampler: self.sampler.state(&self.source.levels[0].shape, top_level),
            output: self.output.surface,
            size: self.size(),
            levels,
            map,
            points,
            pattern,
        }
    }
}
