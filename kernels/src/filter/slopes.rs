//! A loss's derivatives by the positions of lookups, whose footprints are held constant, and by a warp's matrix.

use glam::{DMat3, DVec3};

use super::convert::{Scalar, split};
use super::format::{Component, Format};
use super::level::Surface;
use super::stencil::counts;
use super::texel::each;
use crate::lanes::{Dual, Lanes, Weight, closure};

/// Up to four channels of a source, with the loss's derivatives by their results.
#[derive(Clone, Copy)]
pub struct Upstream<F> {
    format: Format,
    gradient: [F; 4],
    /// What the border's numbers are worth to the loss, negated. Texels are counted from there, so it adds nothing.
    less_border: F,
}

impl<F: Lanes> Upstream<F> {
    /// The format is of floats, and the others are by channel.
    #[inline(always)]
    pub fn new(format: Format, gradient: [F; 4], border: [f32; 4]) -> Self {
        let this = Self {
            format,
            gradient,
            less_border: F::splat(0.0),
        };
        Self {
            less_border: this.worth(each!(|c| F::splat(-border[c]))),
            ..this
        }
    }

    #[inline(always)]
    fn worth(&self, numbers: [F; 4]) -> F {
        let plus = closure!(|worth: F, c: usize| match c < self.format.channels.into() {
            true => numbers[c].fma(self.gradient[c], worth),
            false => worth,
        });
        plus(plus(plus(plus(self.less_border, 0), 1), 2), 3)
    }

    /// Adds a texel's weighted worth to the loss. Unless it `IS_CAREFUL`, one that has no say and is not finite spoils
    /// the sum.
    ///
    /// # Safety
    /// The surface is readable, and has the column and the row.
    #[inline(always)]
    pub unsafe fn with_texel<const IS_CAREFUL: bool>(
        &self,
        sum: Dual<F>,
        surface: &Surface,
        [x, row]: [F::Int; 2],
        weight: Dual<F>,
    ) -> Dual<F> {
        // SAFETY: the caller vouches for the texel.
        let stored = unsafe { F::gather(surface, self.format.texel_bytes(), x, row) };
        let mut worth = self.worth(match self.format.component {
            Component::F16 => each!(|c| Scalar::F16.decode::<F>(split::<F>(stored, 2)[c])),
            _ => each!(|c| F::from_bits(stored[c])),
        });
        if IS_CAREFUL {
            worth = F::select(Weight::<F>::has_say(weight), worth, F::splat(0.0));
        }
        let [by_u, by_v] = weight.slopes;
        Dual {
            value: weight.value.fma(worth, sum.value),
            slopes: [
                by_u.fma(worth, sum.slopes[0]),
                by_v.fma(worth, sum.slopes[1]),
            ],
        }
    }
}

/// Adds a mean's share to a lookup's slopes. `sum` is of all its pairs, and `total` of their weights.
#[inline(always)]
pub fn with_mean<F: Lanes>(slopes: [F; 2], share: F, sum: Dual<F>, total: Dual<F>) -> [F; 2] {
    let (own, zero) = ((sum / total).slopes, F::splat(0.0));
    // The last sum drops the sign of a zero, which depends on how many texels of no weight there were.
    let along =
        closure!(|axis: usize| slopes[axis] + F::select(counts(share), own[axis] * share, zero));
    [along(0), along(1)]
}

/// The sums of a matrix's gradient go down each column of a square of this side, then across it by halves,
/// and then over the squares row by row.
pub const SQUARE_SIDE: u32 = 32;

/// A warp's matrix, as its user gave it.
#[derive(Clone, Copy)]
pub struct UserMatrix {
    to_source: DMat3,
    is_inverse: bool,
    /// The centre of the first pixel.
    center: f64,
}

/// The derivatives by the rows of the matrix that maps output to source.
pub type MatrixSums = [f64; 9];

/// Those of one column of pixels, before its x is multiplied in: plain, and weighted by y.
#[derive(Clone, Copy, Default)]
pub struct ColumnSums([DVec3; 2]);

impl UserMatrix {
    /// The last two are those of its [conventions](super::matrices::Conventions).
    #[inline(always)]
    pub fn new(matrix: DMat3, is_inverse: bool, shift: f64) -> Self {
        Self {
            to_source: if is_inverse { matrix } else { matrix.inverse() },
            is_inverse,
            center: 0.5 - shift,
        }
    }

    /// Adds a pixel that has these slopes.
    #[inline(always)]
    pub fn add_pixel(&self, sums: &mut ColumnSums, [x, y]: [u32; 2], slopes: [f32; 2]) {
        // Such a pixel may lie on the horizon.
        if slopes == [0.0; 2] {
            return;
        }
        let at = DVec3::new(f64::from(x) + self.center, f64::from(y) + self.center, 1.0);
        let source = self.to_source * at;
        let per_w = 1.0 / source.z;
        let (by_u, by_v) = (f64::from(slopes[0]) * per_w, f64::from(slopes[1]) * per_w);
        let by_source = DVec3::new(by_u, by_v, (by_u * source.x + by_v * source.y) * -per_w);
        sums.0 = [sums.0[0] + by_source, sums.0[1] + by_source * at.y];
    }

    #[inline(always)]
    pub fn of_column(&self, ColumnSums([plain, by_y]): ColumnSums, x: u32) -> MatrixSums {
        DMat3::from_cols(plain * (f64::from(x) + self.center), by_y, plain).to_cols_array()
    }

    /// The derivatives by the user's numbers, row by row.
    #[inline(always)]
    pub fn gradient(&self, sums: MatrixSums) -> [[f32; 3]; 3] {
        let (mut gradient, turned) = (DMat3::from_cols_array(&sums), self.to_source.transpose());
        // A matrix that has no inverse has drawn nothing.
        if !self.is_inverse && gradient != DMat3::ZERO {
            gradient = turned * gradient * turned * -1.0;
        }
        let row = closure!(|own: DVec3| [own.x as f32, own.y as f32, own.z as f32]);
        [
            row(gradient.row(0)),
            row(gradient.row(1)),
            row(gradient.row(2)),
        ]
    }
}
