//! The patch of texture that one output pixel covers.

use super::elementary::log2;
use crate::lanes::Lanes;

/// The derivatives of a position in base texels, by output x and y.
#[derive(Clone, Copy)]
pub struct Jacobian<F> {
    pub du: [F; 2],
    pub dv: [F; 2],
}

/// Larger than any image, while its fourth power still fits an `f32`.
const LONGEST_DERIVATIVE: f32 = (1 << 30) as f32;

impl<F: Lanes> Jacobian<F> {
    #[inline(always)]
    fn bounded(&self) -> [F; 4] {
        let (low, high) = (-LONGEST_DERIVATIVE, LONGEST_DERIVATIVE);
        let ([ux, uy], [vx, vy]) = (self.du, self.dv);
        [
            ux.limit(low, high),
            uy.limit(low, high),
            vx.limit(low, high),
            vy.limit(low, high),
        ]
    }

    /// The squares of how far a pixel extends along u and along v, each at least 1.
    #[inline(always)]
    pub fn extents2(&self) -> [F; 2] {
        let [ux, uy, vx, vy] = self.bounded();
        [
            ux.fma(ux, uy * uy).max(F::splat(1.0)),
            vx.fma(vx, vy * vy).max(F::splat(1.0)),
        ]
    }

    /// The level of detail of the longer derivative, at least 0.
    #[inline(always)]
    pub fn isotropic_lod(&self) -> F {
        let [ux, uy, vx, vy] = self.bounded();
        let rho2 = ux.fma(ux, vx * vx).max(uy.fma(uy, vy * vy));
        log2(rho2.max(F::splat(1.0))) * 0.5
    }
}

/// A pixel's ellipse, split into a disc that a pyramid level provides and a line to probe along.
#[derive(Clone, Copy)]
pub struct Footprint<F: Lanes> {
    /// The level of the minor axis, at least 0.
    pub lod: F,
    /// The line runs more along v than along u.
    pub steep: F::Mask,
    /// The square of the line's extent along the texture axis that it is nearer to.
    pub along2: F,
    /// That extent times its extent along the other axis.
    pub along_across: F,
}

/// Exact diagonals are common, so the choice of axis tips over just beside them, where rounding
/// does not decide it.
pub const STEEP_MARGIN: f32 = 1.0 / 1024.0;

impl<F: Lanes> Footprint<F> {
    /// The minor axis is at least a texel, and at least the major over `max_anisotropy`. Beyond
    /// `top_level` only the ellipse's shape is kept, which bounds the number of probes.
    #[inline(always)]
    pub fn new(jacobian: &Jacobian<F>, max_anisotropy: f32, top_level: u32) -> Self {
        let [ux, uy, vx, vy] = jacobian.bounded();
        let (one, tiny) = (F::splat(1.0), F::splat(f32::MIN_POSITIVE));

        // The axes are the singular values of J: roots of the eigenvalues of J J^T = [a b; b c].
        let (a, b, c) = (
            ux.fma(ux, uy * uy),
            ux.fma(vx, uy * vy),
            vx.fma(vx, vy * vy),
        );
        let half_difference = (a - c) * 0.5;
        let half_gap = half_difference.fma(half_difference, b * b).sqrt();
        let major2 = (a + c).fma(F::splat(0.5), half_gap).max(one);
        let determinant = ux.fma(vy, F::splat(0.0) - uy * vx);
        let minor2 = (determinant * determinant / major2)
            .max(major2 * (1.0 / (max_anisotropy * max_anisotropy)))
            .max(one)
            .min(major2);

        let top_texel2 = (1u64 << (2 * top_level)) as f32;
        let disc2 = minor2.min(F::splat(top_texel2));
        let line2 = (major2 - minor2) * (disc2 / minor2);

        // The major direction times its transpose is [g + h, b; b, g - h] / 2g.
        let steep = half_difference.lt(half_gap * -STEEP_MARGIN);
        let toward_axis = F::select(
            steep,
            half_gap - half_difference,
            half_gap + half_difference,
        );
        let per_gap = (half_gap + half_gap).max(tiny).reciprocal();
        Self {
            lod: log2(disc2) * 0.5,
            steep,
            along2: line2 * (toward_axis * per_gap).min(one),
            along_across: line2 * (b * per_gap).limit(-0.5, 0.5),
        }
    }
}
