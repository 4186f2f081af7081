//! Where the pages of a virtual texture come from.

use crate::{Filter, PixelView, Pixels, Result, Shape};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Page {
    pub level: usize,
    /// In pages.
    pub at: [u32; 2],
}

pub trait PageSource: Send + Sync {
    /// Of all levels. These alone may be larger than an image in memory.
    fn shapes(&self) -> &[Shape];

    /// A square, whose side is a power of two.
    fn page_shape(&self) -> Shape;

    /// What lies beyond the level is zero.
    fn read(&self, page: Page) -> Result<Pixels>;
}

/// A pyramid in host memory, for a device that it does not fit.
pub struct HostPages<'a> {
    levels: Vec<PixelView<'a>>,
    shapes: Vec<Shape>,
    side: u32,
}

impl<'a> HostPages<'a> {
    /// With the largest pages of which a cache of `cache_bytes` holds plenty.
    pub fn new(levels: Vec<PixelView<'a>>, cache_bytes: usize) -> Self {
        const PLENTY: usize = 1024;
        let texels = cache_bytes / PLENTY / levels[0].shape.texel_bytes();
        Self {
            shapes: levels.iter().map(|level| level.shape).collect(),
            side: 1 << texels.isqrt().clamp(16, 256).ilog2(),
            levels,
        }
    }

    /// Whether a cache of this size holds all that the longest footprint reads.
    pub fn hold_any_lookup(&self, filter: Filter, cache_bytes: usize) -> bool {
        // At 64:1 that is a line of so many texels, at most two pages wide, on two levels.
        let length: usize = if filter.is_sharp() { 2200 } else { 600 };
        let pages = 4 * length.div_ceil(self.side as usize) + 16;
        cache_bytes >= pages * self.page_shape().bytes()
    }
}

impl PageSource for HostPages<'_> {
    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn page_shape(&self) -> Shape {
        self.shapes[0].with_size([self.side; 2])
    }

    fn read(&self, Page { level, at }: Page) -> Result<Pixels> {
        let (level, [left, top]) = (self.levels[level], at.map(|at| at * self.side));
        Pixels::from_rows(self.page_shape(), |y, row| {
            if top + y < level.height() {
                let rest = &level.row(top + y)[left as usize * level.shape.texel_bytes()..];
                let length = rest.len().min(row.len());
                row[..length].copy_from_slice(&rest[..length]);
            }
        })
    }
}
