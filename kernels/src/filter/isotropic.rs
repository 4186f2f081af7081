//! OpenGL's filters, for every kind of texture.

use super::accumulator::Weighted;
use super::address::Wrap;
use super::level::Coordinate;
use super::policy::{FilterPolicy, Policy};
use super::ringing::{Floor, KEPT_BY_LOOKUP};
use super::sampler::{Lookup, Sampler, blend_levels};
use super::state::{Interpolation, Kind};
use super::stencil::{Point, TapSink, add_base_tent};
use super::taps::Taps;
use super::texel::Texel;
use crate::lanes::{Int, Lanes, Mask};

/// The texel that the lookup lies in.
#[derive(Clone, Copy)]
pub struct Nearest;

impl FilterPolicy for Nearest {
    const READS_DERIVATIVES: bool = false;

    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        let [x, y] = lookup.at.on_base(0.0);
        sink.add_mean(
            0,
            &sampler.taps(0, lookup),
            share,
            Point([x.whole, y.whole]),
        );
    }

    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        let (base, [x, y]) = (sampler.taps(0, lookup), lookup.at.on_base(0.0));
        base.one(x.whole, y.whole)
    }

    #[inline(always)]
    fn level_read<P: Policy>(_: &Sampler<P>, _: &Lookup<f32>) -> Option<f32> {
        Some(0.0)
    }
}

/// The four texels around the lookup.
#[derive(Clone, Copy)]
pub struct Bilinear;

impl FilterPolicy for Bilinear {
    const READS_DERIVATIVES: bool = false;

    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        add_base_tent(sampler, lookup, share, sink);
    }

    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        sampler.taps(0, lookup).bilinear(lookup.at.on_base(0.5))
    }

    #[inline(always)]
    fn level_read<P: Policy>(_: &Sampler<P>, _: &Lookup<f32>) -> Option<f32> {
        Some(0.0)
    }
}

/// Four texels on each of the two levels around the level of detail.
#[derive(Clone, Copy)]
pub struct Trilinear;

impl FilterPolicy for Trilinear {
    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        blend_levels(
            sampler.lod(lookup),
            sampler.state().top_level,
            #[inline(always)]
            |index, _| {
                // SAFETY: the level of detail is not negative, and the blend stops at the top level.
                let taps = unsafe { sampler.taps_unchecked(index, lookup) };
                taps.bilinear(lookup.at.between_centers(taps.level()))
            },
        )
    }

    #[inline(always)]
    fn level_read<P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<f32>) -> Option<f32> {
        Some(sampler.lod(lookup))
    }
}

impl Interpolation {
    #[inline(always)]
    fn first<F: Lanes>(self, at: Coordinate<F>) -> F::Int {
        match self {
            Self::Nearest => at.nearest(),
            Self::Linear => at.whole,
            _ => at.whole - F::Int::splat(1),
        }
    }

    #[inline(always)]
    pub(super) fn weight<F: Lanes>(self, tap: u32, fraction: F) -> F {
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

    /// Interpolates on a level. `depth` runs from 0 to 1 through a volume, of which the level has
    /// this many slices.
    ///
    /// # Safety
    /// A volume's level has those slices.
    #[inline(always)]
    pub(super) unsafe fn at<F: Lanes, P: Policy>(
        self,
        mut taps: Taps<F, P>,
        slices: u32,
        [u, v]: [Coordinate<F>; 2],
        depth: F,
    ) -> Texel<F> {
        let options = &taps.state().options;
        let is_volume = options.kind == Kind::Volume;
        let w = Coordinate::<F>::new(
            F::Int::splat(0),
            depth.fma(F::splat(slices as f32), F::splat(-0.5)),
        );
        let bits = (self as u32).trailing_zeros();
        let (last, count) = (self as u32 - 1, 1 << (bits * if is_volume { 3 } else { 2 }));

        // Differences from the first texel are summed, which keeps a constant exact.
        let (mut anchor, mut sum) = ([F::splat(0.0); 4], Weighted::nothing());
        let (mut floor, has_floor) = (
            Floor::default(),
            self == Self::CatmullRom && options.is_light,
        );
        for tap in 0..count {
            let (i, j, k) = (tap & last, tap >> bits & last, tap >> (2 * bits));
            let (mut weight, mut inside) = (
                self.weight(i, u.fraction) * self.weight(j, v.fraction),
                F::Mask::splat(true),
            );
            if is_volume {
                let slice = self.first(w) + F::Int::splat(k as i32);
                inside = slice.below(slices) | F::Mask::splat(options.wrap_slices != Wrap::Border);
                // SAFETY: a wrapped slice is one of those that the caller vouches for.
                unsafe { taps.set_slice(options.wrap_slices.apply::<F>(slice, slices)) };
                weight = weight * self.weight(k, w.fraction);
            }
            let (mut x, mut y) = (
                self.first(u) + F::Int::splat(i as i32),
                self.first(v) + F::Int::splat(j as i32),
            );
            if self == Self::Nearest {
                [x, y] = taps.kept_on_face([x, y]);
            }
            let value = taps.one(x, y);
            let value = taps.or_border(inside, value);
            if has_floor {
                floor.add(taps.format(), weight, value);
            }
            if tap == 0 {
                anchor = value;
            } else {
                sum.add(&Some(anchor), weight, value);
            }
        }
        sum.weight = F::splat(1.0);
        let mean = sum.mean(&Some(anchor));
        match has_floor {
            true => floor.raise(mean, KEPT_BY_LOOKUP, sum.weight),
            false => mean,
        }
    }
}
