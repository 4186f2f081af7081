//! One pixel of a perspective warp.

use super::footprint::Jacobian;
use super::level::Position;
use super::sampler::{Filter, Sampler};
use super::texel;
use crate::lanes::{Lanes, Stored};

/// The side of a tile, in output pixels.
pub const TILE_SIDE: u32 = 32;

/// The transform as seen from one tile of the output.
///
/// The host derives it in `f64`, around the tile's corner that is farthest from the horizon. What is
/// left for `f32` is then small beside the pixel's own footprint, however large the image is.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct TileTransform {
    /// The source texel that offsets start from.
    pub origin: [i32; 2],
    /// That corner, in pixels from the tile's first.
    pub anchor: [f32; 2],
    /// Rows that take (x, y, 1), from the anchor, to the homogeneous offset.
    pub u: [f32; 3],
    pub v: [f32; 3],
    pub w: [f32; 3],
}

impl TileTransform {
    /// The stored value of the pixel at (`x`, `y`) within the tile.
    #[inline(always)]
    pub fn pixel<F: Lanes>(&self, sampler: &Sampler, filter: Filter, x: F, y: F) -> Stored<F> {
        let (x, y) = (x - self.anchor[0], y - self.anchor[1]);
        let w = dot(self.w, x, y);
        let visible = F::splat(0.0).lt(w);
        let per_w = F::select(visible, w.reciprocal(), F::splat(0.0));
        let (u, v) = (dot(self.u, x, y) * per_w, dot(self.v, x, y) * per_w);

        let at = Position {
            origin: self.origin,
            offset: [u, v],
        };
        let jacobian = Jacobian {
            du: self.gradient(self.u, u, per_w),
            dv: self.gradient(self.v, v, per_w),
        };
        let value = sampler.sample(filter, &at, &jacobian);
        sampler
            .format()
            .encode(texel::select(visible, value, sampler.border()))
    }

    /// The quotient rule, for `value` = `row` / w.
    #[inline(always)]
    fn gradient<F: Lanes>(&self, row: [f32; 3], value: F, per_w: F) -> [F; 2] {
        [
            value.fma(F::splat(-self.w[0]), F::splat(row[0])) * per_w,
            value.fma(F::splat(-self.w[1]), F::splat(row[1])) * per_w,
        ]
    }
}

#[inline(always)]
fn dot<F: Lanes>(row: [f32; 3], x: F, y: F) -> F {
    x.fma(F::splat(row[0]), y.fma(F::splat(row[1]), F::splat(row[2])))
}
