//! One pixel of a perspective warp.

use super::footprint::Jacobian;
use super::level::Position;
use super::sampler::Lookup;
use super::texel::{self, Texel};
use crate::lanes::Lanes;

/// w is 1 at the anchor, so at this gradient the horizon is far outside the tile.
const LEAST_STEEPNESS: f32 = 1.0 / 1024.0;

/// In pixels.
const NEAREST_TO_HORIZON: f32 = 1.0 / 8.0;

/// The side of a tile, in output pixels.
pub const TILE_SIDE: u32 = 32;

/// The transform as seen from one tile of the output.
///
/// [`super::projection::Projection`] derives it in `f64`, around the tile's corner that is farthest from the
/// horizon. What is left for `f32` is then small beside the pixel's own footprint, however large the image is.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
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
    /// (`x`, `y`) is measured from the anchor.
    #[inline(always)]
    fn lookup<F: Lanes>(&self, x: F, y: F) -> Lookup<F> {
        let w = dot(self.w, x, y);
        let visible = F::splat(0.0).lt(w);
        let per_w = F::select(visible, w.reciprocal(), F::splat(0.0));
        let (u, v) = (dot(self.u, x, y) * per_w, dot(self.v, x, y) * per_w);
        let jacobian = Jacobian {
            du: self.gradient(self.u, u, per_w),
            dv: self.gradient(self.v, v, per_w),
        };
        Lookup::flat(
            Position {
                origin: self.origin,
                offset: [u, v],
            },
            jacobian,
            visible,
        )
    }

    /// The lookup of the pixel at (`x`, `y`) within the tile, and the share of the pixel that it
    /// stands for. EWA samples a pixel that the horizon cuts in the middle of its visible part.
    #[inline(always)]
    pub fn pixel<F: Lanes>(&self, is_ewa: bool, x: F, y: F) -> (Lookup<F>, Option<F>) {
        let (x, y) = (x - self.anchor[0], y - self.anchor[1]);
        let steepness = self.w[0].fma(self.w[0], self.w[1] * self.w[1]).sqrt();
        if !is_ewa || steepness < LEAST_STEEPNESS {
            return (self.lookup(x, y), None);
        }
        let per_steepness = 1.0 / steepness;
        let distance = dot(self.w, x, y) * per_steepness;
        let share = (distance + 0.5).limit(0.0, 1.0);
        let step = ((share * 0.5).max(F::splat(NEAREST_TO_HORIZON)) - distance).max(F::splat(0.0))
            * per_steepness;
        let mut lookup = self.lookup(
            step.fma(F::splat(self.w[0]), x),
            step.fma(F::splat(self.w[1]), y),
        );
        lookup.valid = lookup.valid & F::splat(0.0).lt(share);
        (lookup, Some(share))
    }

    /// The offset that [`TileTransform::pixel`] gives, for a pixel that is known to be visible.
    #[inline(always)]
    pub fn visible_offset<F: Lanes, const IS_AFFINE: bool>(&self, x: F, y: F) -> [F; 2] {
        let (x, y) = (x - self.anchor[0], y - self.anchor[1]);
        let (u, v) = (dot(self.u, x, y), dot(self.v, x, y));
        if IS_AFFINE {
            return [u, v];
        }
        let per_w = dot(self.w, x, y).reciprocal();
        [u * per_w, v * per_w]
    }

    #[inline(always)]
    pub fn is_affine(&self) -> bool {
        matches!(self.w, [0.0, 0.0, 1.0])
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

/// A pixel's value, when `share` of it lies on this side of the horizon.
#[inline(always)]
pub fn with_background<F: Lanes>(
    border: Texel<f32>,
    value: Texel<F>,
    share: Option<F>,
) -> Texel<F> {
    match share {
        Some(share) => texel::select(
            share.lt(F::splat(1.0)),
            texel::lerp(texel::splat(border), value, share),
            value,
        ),
        None => value,
    }
}
