//! Where the lookups of one tile of a gradient lie.

use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::footprint::Jacobian;
use texwarp_kernels::filter::level::{Level, Position};
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::{Int, Mask};
use texwarp_kernels::launch::filter::PatternTag;
use texwarp_kernels::launch::gradient::GradientJob;

use crate::simd::{Vector, prefetch_lines, stage};
use crate::tiles::{map_lookup, rows_beside};
use crate::transfer::Planes;

pub struct Tile<'a> {
    pub job: &'a GradientJob,
    pub transform: TileTransform,
    pub start: [u32; 2],
    /// The start of the one after it, which may not exist.
    pub next: [u32; 2],
    pub extent: [u32; 2],
}

/// The lookups of a vector of pixels, of which `count` exist.
#[derive(Clone, Copy)]
pub struct Located<V: Vector> {
    pub lookup: Lookup<V>,
    pub share: V,
    pub at: [u32; 2],
    pub count: u32,
}

impl<V: Vector> Located<V> {
    #[inline(always)]
    pub fn nowhere() -> Self {
        let (zero, origin) = ([V::splat(0.0); 2], [0; 2]);
        let (at, jacobian) = (
            Position {
                origin,
                offset: zero,
            },
            Jacobian { du: zero, dv: zero },
        );
        Self {
            lookup: Lookup::flat(at, jacobian, Mask::splat(false)),
            share: zero[0],
            at: [0; 2],
            count: 0,
        }
    }
}

impl Tile<'_> {
    /// Locates its vectors from the pixel `next` on, row by row, and moves that on. It gives as many as there are or
    /// as fit. The pixels are a long chain of instructions each, so this is a stage of its own, in which they overlap.
    ///
    /// # Safety
    /// Any map or points of the job are readable.
    #[inline(always)]
    pub unsafe fn locate<'r, V: Vector, const WITH_DERIVATIVES: bool>(
        &self,
        next: &mut [u32; 2],
        room: &'r mut [Located<V>],
    ) -> &'r [Located<V>] {
        stage!(V, {
            let ([width, height], [mut x, mut y], mut count) = (self.extent, *next, 0);
            while y < height && count < room.len() {
                if x == 0 {
                    self.prefetch_next(y);
                }
                // SAFETY: the tile has the pixel.
                unsafe { self.locate_one::<V, WITH_DERIVATIVES>([x, y], &mut room[count]) };
                (x, count) = (x + V::WIDTH, count + 1);
                if x >= width {
                    (x, y) = (0, y + 1);
                }
            }
            *next = [x, y];
            &room[..count]
        })
    }

    /// Spare lanes repeat the last pixel, and have no share.
    ///
    /// # Safety
    /// The tile has the pixel.
    #[inline(always)]
    unsafe fn locate_one<V: Vector, const WITH_DERIVATIVES: bool>(
        &self,
        [x, y]: [u32; 2],
        located: &mut Located<V>,
    ) {
        let (filter, [left, top], last) = (
            &self.job.filter,
            self.start,
            V::splat((self.extent[0] - 1) as f32),
        );
        let (columns, exists, at) = (
            (V::iota() + x as f32).min(last),
            (V::iota() + x as f32).le(last),
            [left + x, top + y],
        );
        let whole = columns.round_to_int() + Int::splat(left as i32);
        // SAFETY: the map has a position for each pixel, and the list a row.
        let (lookup, visible) = unsafe {
            match filter.pattern {
                PatternTag::Warp => {
                    let is_ewa = WITH_DERIVATIVES && filter.sampler.options.method == Method::Ewa;
                    self.transform
                        .pixel(is_ewa, columns, rows_beside(columns, y))
                }
                PatternTag::Map => (
                    map_lookup::<V>(&filter.map, WITH_DERIVATIVES, at, whole),
                    None,
                ),
                PatternTag::Points => (points_lookup::<V>(self.job, whole, at[1]), None),
            }
        };
        match WITH_DERIVATIVES {
            true => located.lookup = lookup,
            false => located.lookup.at = lookup.at,
        }
        (located.share, located.at, located.count) = (
            lookup.share(visible, exists),
            at,
            V::WIDTH.min(self.extent[0] - x),
        );
    }

    /// Asks for a row of the next tile's map, gradient and slopes, which are too short for the hardware to foresee.
    #[inline(always)]
    fn prefetch_next(&self, y: u32) {
        let (
            GradientJob {
                filter,
                gradient,
                channels,
                ..
            },
            [x, y],
        ) = (self.job, [self.next[0], self.next[1] + y]);
        let row = |address: u64, texel_bytes: u32| {
            prefetch_lines(address as *const u8, (TILE_SIDE * texel_bytes) as usize)
        };
        if filter.pattern == PatternTag::Map {
            row(filter.map.surface.address_of(x, y, 8), 8);
        }
        if filter.output.pitch == 8 * filter.size[0] {
            row(filter.output.address_of(x, y, 8), 8);
        }
        match Planes::of(gradient, (*channels).min(4) as usize) {
            Some(planes) => planes.prefetch([x, y], TILE_SIDE),
            None => row(
                gradient.address_of(x, y),
                gradient.strides[0].clamp(0, 16) as u32,
            ),
        }
    }
}

/// # Safety
/// The job is of points, and its gradient has these pixels.
#[inline(always)]
unsafe fn points_lookup<V: Vector>(job: &GradientJob, columns: V::Int, y: u32) -> Lookup<V> {
    let (filter, rows) = (
        &job.filter,
        columns + Int::splat((y * job.filter.size[0]) as i32),
    );
    // SAFETY: the list has a point for each pixel, and the table of levels begins with the base.
    stage!(V, unsafe {
        (filter.points).lookup(
            &filter.sampler,
            (*(filter.levels as *const Level)).size,
            rows,
        )
    })
}
