//! OpenGL's filters, for every kind of texture.

use super::address::Wrap;
use super::level::Coordinate;
use super::state::{Interpolation, Kind};
use super::taps::{Taps, Weighted};
use super::texel::Texel;
use crate::lanes::{Int, Lanes, Mask};

impl Interpolation {
    #[inline(always)]
    fn first<F: Lanes>(self, at: Coordinate<F>) -> F::Int {
        match self {
            Self::Nearest => at.nearest(),
            Self::Linear => at.whole,
            Self::CatmullRom => at.whole - F::Int::splat(1),
        }
    }

    #[inline(always)]
    fn weight<F: Lanes>(self, tap: u32, fraction: F) -> F {
        // The filters are symmetric, so later taps are earlier ones seen from the other side.
        let t = if 2 * tap < self as u32 {
            F::splat(1.0) - fraction
        } else {
            fraction
        };
        match (self, tap) {
            (Self::Nearest, _) => F::splat(1.0),
            (Self::Linear, _) => t,
            (_, 0 | 3) => t * t * t.fma(F::splat(0.5), F::splat(-0.5)),
            _ => t * t.fma(F::splat(-1.5), F::splat(2.0)).fma(t, F::splat(0.5)),
        }
    }

    /// Interpolates on level number `index`. `depth` runs from 0 to 1 through a volume.
    #[inline(always)]
    pub fn at<F: Lanes, const ROUTE: u8>(
        self,
        mut taps: Taps<F, ROUTE>,
        index: u32,
        [u, v]: [Coordinate<F>; 2],
        depth: F,
    ) -> Texel<F> {
        let options = &taps.state.options;
        let (is_volume, slices) = (
            options.kind == Kind::Volume,
            (options.slices >> index).max(1),
        );
        let w = Coordinate::<F>::new(
            F::Int::splat(0),
            depth.fma(F::splat(slices as f32), F::splat(-0.5)),
        );
        let bits = (self as u32).trailing_zeros();
        let (last, count) = (self as u32 - 1, 1 << (bits * if is_volume { 3 } else { 2 }));

        // Differences from the first texel are summed, which keeps a constant exact.
        let (mut anchor, mut sum) = ([F::splat(0.0); 4], Weighted::nothing());
        for tap in 0..count {
            let (i, j, k) = (tap & last, tap >> bits & last, tap >> (2 * bits));
            let (mut weight, mut inside) = (
                self.weight(i, u.fraction) * self.weight(j, v.fraction),
                F::Mask::splat(true),
            );
            if is_volume {
                let slice = self.first(w) + F::Int::splat(k as i32);
                inside = slice.below(slices) | F::Mask::splat(options.wrap_slices != Wrap::Border);
                taps.slice = options.wrap_slices.apply::<F>(slice, slices);
                weight = weight * self.weight(k, w.fraction);
            }
            let (mut x, mut y) = (
                self.first(u) + F::Int::splat(i as i32),
                self.first(v) + F::Int::splat(j as i32),
            );
            if self == Self::Nearest && options.kind == Kind::Cube {
                // A face's far edges belong to it.
                let last = F::Int::splat(taps.level.size[0] as i32 - 1);
                (x, y) = (x.min(last), y.min(last));
            }
            let value = taps.one(x, y);
            let value = taps.or_border(inside, value);
            if tap == 0 {
                anchor = value;
            } else {
                sum.add(&Some(anchor), weight, value);
            }
        }
        Weighted {
            weight: F::splat(1.0),
            ..sum
        }
        .mean(&Some(anchor))
    }
}
